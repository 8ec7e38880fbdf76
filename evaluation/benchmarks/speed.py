"""Whole-process speed and memory beside the peers. Each function prints one section."""

from __future__ import annotations

import itertools
import shlex
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from evaluation.benchmarks.timing import measure, print_table, race, tool

HERE = Path(__file__).resolve().parent
DEFAULT = "periodicity,jitter,alphas"
TOGETHER = f"{DEFAULT},pitch,mask,spade"
FEATURE_SETS = [DEFAULT, "masked-mfcc", "kaldi-pitch", "pitch", "mask", "spade", "pwcc"]
PEERS = {"SwiftF0": "swift", "RAPT": "rapt", "Praat": "praat", "kaldi-native-fbank": "fbank"}
KALDI_PITCH, KALDI_LIKES = "compute-kaldi-pitch-feats", "gmm-compute-likes"
MASKER = "apply-speech-mask"
HIRES = ["--use-energy=false", "--num-mel-bins=40", "--num-ceps=40", "--high-freq=-400"]
HCOPY_CONFIG = (
    "SOURCEFORMAT = WAV\nTARGETRATE = 100000\nWINDOWSIZE = 250000\nNUMCHANS = 26\nSAVEWITHCRC = F\n"
)


def extract(features: str, *flags: str, script: str = "an4") -> list[str]:
    arguments = [f"--features={features}", *flags, f"scp:{script}.scp", "ark:out.ark"]
    return tool("compute-voicing-feats", *arguments)


def peers(work: Path, repeats: int, _shared: Path) -> None:
    others = {
        title: [sys.executable, str(HERE / "peer.py"), name, "an4.scp", "out.ark"]
        for title, name in PEERS.items()
    }
    costs = race({features: extract(features) for features in FEATURE_SETS} | others, work, repeats)
    print_table(
        ["`--features`", *(f"× {name}" for name in others)],
        [[name, *(costs[o].seconds / costs[name].seconds for o in others)] for name in FEATURE_SETS]
        + [["the peer's seconds", *(costs[name].seconds for name in others)]],
    )


def _piped(*commands: str) -> list[str]:
    return ["sh", "-c", " | ".join(commands)]


def _supported_sets() -> list[str]:
    ask = "from kaldi_voicing.features import instruction_sets as s; print(*s())"
    return subprocess.check_output([sys.executable, "-c", ask], text=True).split()


def like_kaldi(work: Path, repeats: int, _shared: Path) -> None:
    """Our features beside the Kaldi tools that they replace, on each wide instruction set."""
    mfcc, process = "compute-mfcc-feats", "process-kaldi-pitch-feats"
    if not all(map(shutil.which, (mfcc, KALDI_PITCH, process))):
        print(f"\nSkipped: needs {mfcc}, {KALDI_PITCH} and {process} on PATH")
        return
    plp, spectrogram = "compute-plp-feats", "compute-spectrogram-feats"
    tables = ["scp:an4.scp", "ark:out.ark"]

    def features(names: str, *flags: str) -> dict[str, list[str]]:
        return {f"`{name}`": extract(name, *flags) for name in names.split()}

    def cepstra(*flags: str) -> dict[str, list[str]]:
        return features("kaldi-mfcc", *flags) | features("masked-mfcc", *flags)

    audio = {f"`{MASKER}`": tool(MASKER, *tables)}
    groups = {
        f"`{mfcc}`": ([mfcc, *tables], cepstra() | audio),
        "The same, 40 cepstra": ([mfcc, *HIRES, *tables], cepstra(*HIRES)),
        "The same, `--dither=0`": ([mfcc, "--dither=0", *tables], cepstra("--dither=0")),
        f"`{plp}`": ([plp, *tables], features("kaldi-plp masked-plp")),
        "PLP, `--dither=0`": ([plp, "--dither=0", *tables], features("kaldi-plp", "--dither=0")),
        f"`{spectrogram}`": ([spectrogram, *tables], features("kaldi-spectrogram")),
        "Its two pitch tools, piped": (
            _piped(f"{KALDI_PITCH} scp:an4.scp ark:-", f"{process} ark:- ark:out.ark"),
            features("kaldi-pitch pitch tone"),
        ),
    }
    supported = _supported_sets()
    sets, rows = supported[1:] or supported, []
    for title, (theirs, ours) in groups.items():
        commands = {
            f"{name} {isa}": [program, f"--instruction-set={isa}", *arguments]
            for name, (program, *arguments) in ours.items()
            for isa in sets
        }
        costs = race({title: theirs} | commands, work, repeats)
        kaldi = costs[title].seconds
        for name in ours:
            rows.append([title, kaldi, name, *(kaldi / costs[f"{name} {i}"].seconds for i in sets)])
    print_table(["Kaldi", "seconds", "ours", *(f"times as fast, {isa}" for isa in sets)], rows)


def like_hcopy(work: Path, repeats: int, _shared: Path) -> None:
    """The feature htk beside HCopy, both writing a file for each recording."""
    if not shutil.which("HCopy"):
        print("\nSkipped: needs HCopy on PATH")
        return
    keys = [line.split()[0] for line in (work / "an4.scp").read_text().splitlines()]
    (work / "hcopy.scp").write_text("".join(f"{key}.wav out/{key}.mfc\n" for key in keys))
    sets, rows = _supported_sets(), []
    for kind, more in {"MFCC_0_D_A": "", "PLP_0_D_A_Z": "USEPOWER = T\n"}.items():
        (work / "config").write_text(f"{HCOPY_CONFIG}TARGETKIND = {kind}\n{more}")
        ours = partial(tool, "compute-voicing-feats", "--features=htk", "--htk-config=config")
        commands = {"HCopy": ["HCopy", "-C", "config", "-S", "hcopy.scp"]} | {
            f"{table} {isa}": ours(f"--instruction-set={isa}", "scp:an4.scp", table)
            for table in ("htk:out", "ark:out.ark")
            for isa in sets[1:] or sets
        }
        theirs, *costs = race(commands, work, repeats).values()
        rows.append([kind, theirs.seconds, *(theirs.seconds / cost.seconds for cost in costs)])
    print_table(
        ["kind", "HCopy's seconds", *(f"times as fast, {c}" for c in [*commands][1:])], rows
    )


def folders(work: Path, _repeats: int, _shared: Path) -> None:
    """Masking folders of short files, on one core and on two."""
    sources, rows = sorted(work.glob("an*.wav")), []
    for count, cores in (2000, 2), (20000, 2), (20000, 1):
        for number in range(count):
            link = work / f"folder-{count}/{number // 500}/{number}.wav"
            if not link.exists():
                link.parent.mkdir(parents=True, exist_ok=True)
                link.hardlink_to(sources[number % len(sources)])
        cost = measure(tool(MASKER, f"--num-threads={cores}", f"folder-{count}", "out"), work)
        rows.append([count, cores, cost.seconds, round(cost.megabytes)])
    print_table(["files", "cores", "seconds", "peak MB"], rows)


def instruction_sets(work: Path, repeats: int, _shared: Path) -> None:
    names = _supported_sets()
    rows = []
    for features in FEATURE_SETS:
        costs = race({n: extract(features, f"--instruction-set={n}") for n in names}, work, repeats)
        baseline = costs["baseline"].seconds
        rows.append([features, *(baseline / costs[name].seconds for name in names[1:])])
    print_table(["`--features`", *(f"{name}, × baseline" for name in names[1:])], rows)


def likelihoods(work: Path, repeats: int, shared: Path) -> None:
    """The reference model over AN4's 39 MFCC columns, with a voicing mask."""
    needed = (KALDI_LIKES, "compute-mfcc-feats", "apply-cmvn", "compute-cmvn-stats", "add-deltas")
    if not all(map(shutil.which, needed)):
        print(f"\nLikelihoods skipped: needs {', '.join(needed)} on PATH")
        return
    reference = shared / "reference/kaldi/model"
    model, ali = reference / "final.mdl", f"ark:{reference / 'ali.ark'}"
    aligned = f"ark:{reference / 'feats.ark'}"
    # The voicing model's values do not affect speed, so it is trained on a made-up mask.
    with open(work / "made-up.ark", "w") as ark:
        for key, *pdfs in map(str.split, (reference / "pdfs.txt").read_text().splitlines()):
            print(f"{key} [", *(f"{int(pdf) % 2} " * 20 for pdf in pdfs), "]", sep=" \n", file=ark)
    for step in (
        ["compute-mfcc-feats", "--dither=0", "scp:an4.scp", "ark:mfcc.ark"],
        ["compute-cmvn-stats", "ark:mfcc.ark", "ark:cmvn.ark"],
        ["apply-cmvn", "ark:cmvn.ark", "ark:mfcc.ark", "ark:normal.ark"],
        ["add-deltas", "ark:normal.ark", "ark:feats.ark"],
        tool("compute-voicing-feats", "--features=mask", "scp:an4.scp", "ark,scp:m.ark,m.scp"),
        tool("gmm-acc-voicing-stats", model, aligned, "ark:made-up.ark", ali, "stats"),
        tool("gmm-est-voicing", "voicing", "stats"),
    ):
        measure(step, work)
    tables = [str(model), "ark:feats.ark", "ark:out.ark"]
    masking = ["--voicing-model=voicing", "--voicing-mask=scp:m.scp"]
    commands = {
        KALDI_LIKES: [KALDI_LIKES, *tables],
        "gmm-compute-masked-likes, with a voicing mask": tool(
            "gmm-compute-masked-likes", *masking, *tables
        ),
        "gmm-compute-masked-likes, with none": tool("gmm-compute-masked-likes", *tables),
    }
    costs = race(commands, work, repeats)
    theirs = costs[KALDI_LIKES].seconds
    rows = [[name, cost.seconds, theirs / cost.seconds] for name, cost in costs.items()]
    print_table(["tool", "seconds", f"× {KALDI_LIKES}"], rows)


def threads(work: Path, repeats: int, _shared: Path) -> None:
    rows = []
    for features, script, job in (
        (DEFAULT, "ten", "AN4 ten times"),
        (DEFAULT, "10h", "one 10 h recording"),
        (TOGETHER, "an4", "AN4"),
    ):
        commands = {n: extract(features, f"--num-threads={n}", script=script) for n in "12"}
        alone = shlex.join(commands["1"])
        commands["pair"] = ["sh", "-c", f"{alone.replace('out.ark', '/dev/null')} & {alone}; wait"]
        one, two, pair = race(commands, work, repeats).values()
        gains = [one.seconds / two.seconds, 2 * one.seconds / pair.seconds]
        rows.append([features, job, one.cpu_seconds / one.seconds, *gains])
    head = ["cores busy, one thread", "speed-up, two threads", "speed-up, two processes"]
    print_table(["`--features`", "job", *head], rows)


def start_up(work: Path, repeats: int, _shared: Path) -> None:
    commands = {
        '`python -c "import numpy"`': [sys.executable, "-c", "import numpy"],
        "compute-voicing-feats, one utterance": extract(DEFAULT, script="one"),
    }
    costs = race(commands, work, 10 * repeats)
    base = next(iter(costs.values())).seconds
    rows = [[name, cost.seconds, cost.seconds / base] for name, cost in costs.items()]
    print_table(["command", "seconds", "ratio"], rows)


def scale(work: Path, _repeats: int, _shared: Path) -> None:
    pairs = (
        {"an4": "AN4", "ten": "AN4 ten times"},
        {"1h": "one 1 h recording", "10h": "one 10 h recording"},
    )
    rows = []
    for features, jobs in itertools.product((DEFAULT, TOGETHER), pairs):
        first = None
        for script, job in jobs.items():
            cost = measure(extract(features, script=script), work)
            first = first or cost
            matrix = (work / "out.ark").stat().st_size / 2**20 if script.endswith("h") else 0
            memory = [round(matrix), round(cost.megabytes - matrix)]
            rows.append([features, job, cost.seconds / first.seconds, *memory])
    head = ["time, × the shorter job's", "output matrix, MB", "peak MB beyond it"]
    print_table(["`--features`", "job", *head], rows)


def in_one_process(script: str, work: Path, _repeats: int, _shared: Path) -> None:
    measure([sys.executable, str(HERE / script)], work)
    print((work / "log").read_text(), end="")
