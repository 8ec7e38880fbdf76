"""The rows of docs/research/paper-experiments.md. A run is `task/system`."""

from __future__ import annotations

from typing import NamedTuple


class Row(NamedTuple):
    """`paper` is the change that a paper reports for this very method, on its own data."""

    title: str
    run: str
    against: str = ""
    paper: str = ""


_MFCC, _FF, _MULTI = "clean/mfcc", "clean/ff", "multi/mfcc"
_PLAIN, _FIRST, _SECOND = "mlp/mfcc-sift", "appended/mfcc-sift", "observed/mfcc-sift"


def _on_an4(title: str, system: str) -> list[Row]:
    return [
        Row(f"{title}; AN4, {task}phones", f"{task}/{system}", f"{task}/mfcc" * (system != "mfcc"))
        for task in ("mono", "tri")
    ]


def _classes(title: str, system: str, paper: str) -> list[Row]:
    rows = []
    for n in 1, 3, 5:
        plain, voiced = f"best{n}/{system}", f"best{n}/{system}-voicing-ungated"
        rows.append(Row(f"{title}, {n}-best", plain))
        rows.append(Row("With the voicing model", voiced, plain, paper if n == 5 else ""))
    return rows


TABLES = {
    "baselines": [
        Row("MFCC", _MFCC),
        Row("MFCC, on the alignments of `train_mono.sh`", "flat/mfcc", _MFCC),
        Row("MFCC, multi-condition", _MULTI, _MFCC),
        Row("HCopy's `MFCC_0_D_A_Z`, in HTK", "htk/htk-mfcc"),
        *_on_an4("MFCC", "mfcc"),
    ],
    "thomson": [
        Row("LPC cepstra, maximum likelihood", "ml/lpcc"),
        Row("With periodicity and jitter", "ml/lpcc-thomson", "ml/lpcc", "−5"),
        Row("LPC cepstra, minimum string error", "mse/lpcc", "ml/lpcc", "−39"),
        Row("With periodicity and jitter", "mse/lpcc-thomson", "mse/lpcc", "−37"),
    ],
    "thomson-ours": [
        Row("MFCC + periodicity, jitter", "clean/mfcc-thomson", _MFCC),
        *_on_an4("The same", "mfcc-thomson"),
    ],
    "freitag": [
        Row("12 MFCCs", "htk-small/htk-static"),
        Row("With alphas", "htk-stream/htk-static-alphas", "htk-small/htk-static", "−8, clean"),
        Row("12 MFCCs and their deltas", "htk-small/htk-delta"),
        Row("With alphas", "htk-stream/htk-delta-alphas", "htk-small/htk-delta", "−6, clean"),
        Row("Ours: MFCC + alphas in one stream, in Kaldi", "clean/mfcc-alphas", _MFCC),
    ],
    "jancovic": [
        Row("FF", _FF, _MFCC),
        Row("With a voicing model of whole frames", "clean/ff-voicing-frames", _FF),
        Row("With the voicing model", "clean/ff-voicing-foreground", _FF, "−25"),
        Row("FF, oracle reliability mask", "clean/ff-oracle", _FF),
        Row(
            "With the voicing model", "clean/ff-oracle-voicing-foreground", "clean/ff-oracle", "−27"
        ),
        Row("FF, multi-condition", "multi/ff", _FF),
        Row("With the voicing model", "multi/ff-voicing-foreground", "multi/ff", "−21"),
    ],
    "jancovic-phones": [
        *_classes("FF", "ff-raw", "−19"),
        *_classes("FF, oracle reliability mask", "ff-oracle-raw", "−13"),
    ],
    "jancovic-ours": [
        Row("FF, 10 dB gate", "clean/ff-voicing-10dB", _FF),
        Row("FF, peak gate", "clean/ff-voicing", _FF),
        Row("Its control", "clean/ff-voicing-control", "clean/ff-voicing"),
        Row("FF, oracle reliability mask, peak gate", "clean/ff-oracle-voicing", "clean/ff-oracle"),
        Row("FF, reliable by SNR, no voicing model", "clean/ff-snr", _FF),
        Row("With the peak gate", "clean/ff-snr-voicing", "clean/ff-snr"),
        Row("MFCC, whole frames, foreground gate", "clean/mfcc-voicing-frames", _MFCC),
        Row("MFCC, no gate", "clean/mfcc-voicing-ungated", _MFCC),
        Row("MFCC, foreground gate", "clean/mfcc-voicing-foreground", _MFCC),
        Row("MFCC, 10 dB gate", "clean/mfcc-voicing-10dB", _MFCC),
        Row("MFCC, peak gate", "clean/mfcc-voicing", _MFCC),
        Row("Its control", "clean/mfcc-voicing-control", "clean/mfcc-voicing"),
        Row("MFCC, peak gate; multi-condition", "multi/mfcc-voicing", _MULTI),
        Row("MFCC, peak gate; folded, in HTK", "htk/htk-mfcc-voicing", "htk/htk-mfcc"),
        *_on_an4("MFCC, peak gate", "mfcc-voicing"),
    ],
    "ishizuka": [
        Row("MFCC with log energy, no CMN", "clean/mfcc-energy", _MFCC),
        Row("SPADE", "clean/spade-plain", "clean/mfcc-energy", "−18"),
        Row("Ours: SPADE with floors", "clean/spade", "clean/mfcc-energy"),
    ],
    "magimai-doss": [
        Row("A network on MFCC", _PLAIN),
        Row("System 1: pitch appended", _FIRST, _PLAIN),
        Row("Tested on random pitch", "appended/random-test", _FIRST),
        Row("Trained on random pitch", "appended/random-training", _FIRST),
        Row("System 2: pitch observed", _SECOND, _PLAIN),
        Row("Tested on random pitch", "observed/random-test", _SECOND),
        Row("Trained on random pitch", "observed/random-training", _SECOND),
        Row("With each region's own priors", "own-priors/mfcc-sift", _PLAIN),
        Row("System 2: pitch hidden", "hidden/mfcc-sift", _PLAIN),
    ],
    "magimai-doss-ours": [
        Row("MFCC + `nccf` pitch", "clean/mfcc-nccf", _MFCC),
        Row("MFCC + Kaldi's pitch", "clean/mfcc-pitch", _MFCC),
        *_on_an4("The same", "mfcc-pitch"),
    ],
    "pwcc": [
        Row("MFCC + `pwcc`", "clean/mfcc-pwcc", _MFCC),
        Row("Its control", "clean/mfcc-pwcc-control", "clean/mfcc-pwcc"),
        Row("With the peak gate", "clean/mfcc-pwcc-voicing", "clean/mfcc-pwcc"),
        Row("`pwcc` alone", "clean/pwcc", _MFCC),
        Row("With the peak gate", "clean/pwcc-voicing", "clean/pwcc"),
        Row("The control of both", "clean/pwcc-control-voicing", "clean/pwcc-voicing"),
        Row("MFCC + `pwcc`; multi-condition", "multi/mfcc-pwcc", _MULTI),
        Row("With the peak gate", "multi/mfcc-pwcc-voicing", "multi/mfcc-pwcc"),
        Row("MFCC + `pwcc`; in HTK", "htk/htk-mfcc-pwcc", "htk/htk-mfcc"),
        *_on_an4("MFCC + `pwcc`", "mfcc-pwcc"),
    ],
}
ROWS = [row for rows in TABLES.values() for row in rows]
