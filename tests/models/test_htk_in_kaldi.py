"""convert-htk-model: Kaldi aligns and decodes the result as HVite does."""

import itertools
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from samples import program, read, write
from support import ROOT, need_binaries, oracle, run, shared

from kaldi_voicing.formats.labels.files import read_labels
from kaldi_voicing.formats.labels.tiers import Losses
from kaldi_voicing.formats.models import read_model

SCALES = "--transition-scale=1", "--self-loop-scale=1"
PHONES = "abc"
DICTIONARY = """\
AB [ab] a b sp
AB [ab] 0.3 a c sp
\\303\\221 c sp
\\'EM b a c a sp
TWIN 0.01 b a c a sp
GAP c sp b sp
START [] sil
"""
WORDS = {"AB": "a b", "Ñ": "c", "'EM": "b a c a", "GAP": "c b"}
TRANSITIONS = {
    "sil": "0 1 0 0 0  0 .5 .3 .2 0  0 0 .6 .4 0  0 .2 0 .5 .3  0 0 0 0 0",
    "sp": "0 .4 .6  0 .7 .3  0 0 0",
    "a": "0 0 1 0  0 .6 0 .4  0 .5 .5 0  0 0 0 0",  # entered at its second state
    "b": "0 1 0 0 0  0 .6 .3 .1 0  0 0 .5 .3 .2  0 0 0 .7 .3  0 0 0 0 0",
    "c": "0 1 0 0 0  0 .8 0 .2 0  0 0 .5 .5 0  0 0 0 .4 .6  0 0 0 0 0",  # one is never reached
}


@pytest.fixture(autouse=True)
def _kaldifst():
    oracle("kaldifst")


def phone_ends(labels):
    return [round(100 * label.end) for label in labels if label.end > label.start]


def aligned_by_kaldi(features, transcripts):
    need_binaries("gmm-align", "ali-to-phones")
    ids = dict(map(str.split, Path("out/lang/words.txt").read_text().splitlines()))
    write(
        "ark:text.int",
        {k: [int(ids[w]) for w in words] for k, words in transcripts.items()},
        "int-vector",
    )
    files = "out/tree", "out/final.mdl", "out/lang/L.fst", features, "ark:text.int", "ark:ali.ark"
    program("gmm-align", *SCALES, "--acoustic-scale=1", "--beam=5000", *files)
    program("ali-to-phones", "--ctm-output", "out/final.mdl", "ark:ali.ark", "phones.ctm")
    return {k: phone_ends(a.tiers["words"]) for k, a in read_labels("phones.ctm", Losses()).items()}


def test_kaldi_repeats_hvites_alignment_of_speech():
    model = shared("reference/htk/model")
    theirs = {
        k: a.tiers["words"] for k, a in read_labels(str(model / "tied.align.mlf"), Losses()).items()
    }
    names = [line.split()[0] for line in (model / "hmmlist").read_text().splitlines()]
    Path("dict").write_text("".join(f"{name} {name}\n" for name in names))
    run("convert-htk-model", model / "tied.binary.mmf", model / "hmmlist", "dict", "out")
    source = read_model(model / "tied.mmf")
    assert read_model("out/final.mdl").gmms.num_pdfs == source.gmms.num_pdfs
    Path("config").write_text(f"TARGETKIND = {source.kind}\n")
    Path("files.scp").write_text("".join(f"{model / key}.mfc\n" for key in theirs))
    run("convert-feats", "--htk-train-config=config", "htk:files.scp", "ark:feats.ark")
    ours = aligned_by_kaldi("ark:feats.ark", {k: [x.text for x in a] for k, a in theirs.items()})
    assert ours == {key: phone_ends(labels) for key, labels in theirs.items()}


def write_model(context, random):
    """Each HMM has means of its own near its phone's. A fifth of the names are tied to others."""
    sides = {"none": [""], "word-internal": ["", *PHONES], "cross-word": ["sil", *PHONES]}[context]
    names = {
        f"{a}-" * bool(a) + p + f"+{b}" * bool(b): p
        for p, a, b in itertools.product(PHONES, sides, sides)
    }
    centres = {phone: random.normal(0, 2, 3) for phone in TRANSITIONS}
    text, listed, last = "~o <VECSIZE> 3 <USER>\n", [], {}
    for name, phone in (names | {"sil": "sil", "sp": "sp"}).items():
        if phone in last and random.random() < 0.2:
            listed.append(f"{name} {last[phone]}")
            continue
        size = round(len(TRANSITIONS[phone].split()) ** 0.5)
        text += f'~h "{name}" <BEGINHMM> <NUMSTATES> {size}\n'
        for state in range(2, size):
            text += f"<STATE> {state} <NUMMIXES> 2\n"
            for mixture, weight in (1, 0.3), (2, 0.7):
                mean = " ".join(map(str, centres[phone] + random.normal(size=3)))
                text += f"<MIXTURE> {mixture} {weight} <MEAN> 3 {mean} <VARIANCE> 3 1 2 1.5\n"
        text += f"<TRANSP> {size} {TRANSITIONS[phone]} <ENDHMM>\n"
        listed.append(last.setdefault(phone, name) and name)
    Path("hmmdefs").write_text(text)
    Path("list").write_text("\n".join([*listed, ""]))
    Path("dict").write_text(DICTIONARY)
    Path("config").write_text(
        f"FORCECXTEXP = {'FT'[context != 'none']}\nALLOWXWRDEXP = {'FT'[context == 'cross-word']}\n"
    )
    return centres


def write_speech(centres, random):
    transcripts, features = {}, {}
    for key in map("u{:02}".format, range(30)):
        transcripts[key] = ["START", *random.choice(list(WORDS), 4).tolist(), "START"]
        spoken = " ".join(
            WORDS.get(word, "sil") + " sp" * random.integers(2) for word in transcripts[key]
        )
        means = np.repeat(
            [centres[p] for p in spoken.split()], random.integers(3, 8, len(spoken.split())), axis=0
        )
        features[key] = np.float32(means + random.normal(size=means.shape))
    write("ark:feats.ark", features)
    write("htk,scp:feats,feats.scp", features)
    Path("text").write_text(
        "".join(f"{key} {' '.join(words)}\n" for key, words in transcripts.items())
    )
    return transcripts


def decoded_by_kaldi():
    """A loop of words between two silences, through Kaldi's own script for graphs."""
    if "KALDI_ROOT" not in os.environ:
        pytest.skip("needs KALDI_ROOT")
    arcs = [
        "0 1 START START",
        *(f"{s} 2 {w} {w}" for s in (1, 2) for w in [*WORDS, "TWIN"]),
        "2 3 START START",
        "3",
    ]
    symbols = (f"--{side}symbols=out/lang/words.txt" for side in "io")
    grammar = program("fstcompile", *symbols, input="\n".join([*arcs, ""]).encode())
    Path("out/lang/G.fst").write_bytes(program("fstarcsort", input=grammar))
    program(
        Path(os.environ["KALDI_ROOT"], "egs/wsj/s5/utils/mkgraph.sh"),
        "--self-loop-scale",
        "1.0",
        "out/lang",
        "out",
        "graph",
    )
    program(
        "gmm-decode-faster",
        "--acoustic-scale=1",
        "--beam=500",
        "out/final.mdl",
        "graph/HCLG.fst",
        "ark:feats.ark",
        "ark:words.ark",
    )
    names = Path("out/lang/words.txt").read_text().split()[::2]
    outputs = {
        word: rest
        for word, *rest in map(
            str.split, Path("out/lang/output_symbols.txt").read_text().splitlines()
        )
    }
    return {
        key: [x for n in ids for x in outputs[names[n]]]
        for key, ids in read("ark:words.ark", "int-vector").items()
    }


@pytest.mark.parametrize("context", ["none", "word-internal", "cross-word"])
def test_against_real_hvite(context):
    random = np.random.default_rng(0)
    transcripts = write_speech(write_model(context, random), random)
    assert (
        f"--context={context}" in run("convert-htk-model", "hmmdefs", "list", "dict", "out").stderr
    )
    ours = aligned_by_kaldi("ark:feats.ark", transcripts)
    program("linear-to-nbest", "ark:ali.ark", "ark:text.int", "", "", "ark:lat")
    program(
        "lattice-align-words",
        "out/lang/phones/word_boundary.int",
        "out/final.mdl",
        "ark:lat",
        "ark:words.lat",
    )
    assert len(program("nbest-to-ctm", "ark:words.lat", "-").splitlines()) == 6 * len(transcripts)

    need_binaries("HVite", "HParse")
    run("convert-labels", "text", "words.mlf")
    hvite = "HVite", "-C", "config", "-H", "hmmdefs", "-S", "feats.scp", "-l", "*"
    program(*hvite, "-a", "-m", "-o", "W", "-I", "words.mlf", "-i", "aligned.mlf", "dict", "list")
    assert ours == {
        k: phone_ends(a.tiers["words"]) for k, a in read_labels("aligned.mlf", Losses()).items()
    }

    words = ["START", "AB", "\\303\\221", "\\'EM", "GAP", "TWIN", "START"]
    links = [(0, n) for n in range(1, 6)] + list(itertools.product(range(1, 6), range(1, 7)))
    nodes = "".join(f"I={n} W={word}\n" for n, word in enumerate(words))
    Path("net").write_text(
        f"N=7 L={len(links)}\n{nodes}"
        + "".join(f"J={n} S={a} E={b}\n" for n, (a, b) in enumerate(links))
    )
    program(*hvite, "-w", "net", "-i", "decoded.mlf", "dict", "list")
    theirs = {
        k: [x.text for x in a.tiers["words"]]
        for k, a in read_labels("decoded.mlf", Losses()).items()
    }
    assert decoded_by_kaldi() == theirs


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("hmmdefs", "0 0 1 0  0 .6", "0 .5 .5 0  0 .6", "the HMM a: it can be entered at 2 states"),
        ("dict", "AB [ab] 0.3", "AB [x] 0.3", "AB has two output symbols"),
        ("dict", "0.3", "30", "line 2: the probability of AB"),
        ("dict", "GAP", '"G P"', "'G P' cannot be one of Kaldi's words"),
    ],
)
def test_what_kaldi_cannot_hold_is_refused(file, old, new, cause):
    write_model("none", np.random.default_rng(0))
    Path(file).write_text(Path(file).read_text().replace(old, new))
    assert cause in run("convert-htk-model", "hmmdefs", "list", "dict", "out", status=255).stderr
    assert not os.path.exists("out")


def test_streams_are_refused_and_so_is_another_models_directory():
    model = shared("reference/htk/model")
    Path("dict").write_text("A SIL\nB nothing\n")
    inputs = model / "hmmlist", "dict", "out"
    assert (
        "3 streams"
        in run("convert-htk-model", model / "three-stream.mmf", *inputs, status=255).stderr
    )
    for _ in range(2):
        assert (
            "left out: B (nothing)" in run("convert-htk-model", model / "tied.mmf", *inputs).stderr
        )
    os.unlink("out/htk_kind")
    assert (
        "would be lost" in run("convert-htk-model", model / "tied.mmf", *inputs, status=255).stderr
    )


def test_the_script_from_audio_and_transcripts_to_textgrids():
    need_binaries("gmm-align")
    model = shared("reference/htk/model")
    theirs = read_labels(str(model / "tied.align.mlf"), Losses())["an208-mdmc-b"].tiers["words"]
    Path("in/s 1").mkdir(parents=True)
    Path("in/s 1/a.flac").symlink_to(next(shared("corpora/an4/wav").glob("*/*/an208-mdmc-b.flac")))
    spoken = [label for label in theirs if label.text != "SIL"]
    Path("in/s 1/a.lab").write_text("first rest\n")
    Path("dict.txt").write_text(
        f"first {spoken[0].text}\nrest {' '.join(x.text for x in spoken[1:])}\n"
    )
    macros, mark, hmmdefs = (model / "tied.mmf").read_text().partition("~t ")
    state = re.search(r'(?s)~h "SIL".*?<STATE> 3(.*?)<STATE>', hmmdefs)[1]
    pause = f'~h "sp" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 {state} <TRANSP> 3 '
    pause += f"{TRANSITIONS['sp']} <ENDHMM>\n"
    Path("macros").write_text(macros)
    Path("hmmdefs").write_text(mark + hmmdefs + pause)
    Path("list").write_text((model / "hmmlist").read_text() + "sil SIL\nsp\n")
    kind = read_model(model / "tied.mmf").kind
    Path("config").write_text(
        shared("reference/htk/params/plain.conf").read_text() + f"TARGETKIND = {kind}\n"
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    arguments = "16000", "config", "macros", "hmmdefs", "list", "dict.txt", "in", "grids"
    subprocess.run(
        [ROOT / "egs/htk/align.sh", *arguments], env=os.environ | {"PATH": path}, check=True
    )
    tiers = read_labels("textgrid:grids", Losses())["s_1_a"].tiers
    assert [label.text for label in tiers["words"]] == ["first", "rest"]
    assert abs(tiers["words"][1].start - spoken[1].start) <= 0.02
    assert [x.text for x in tiers["phones"] if x.text not in ("sil", "sp")] == [
        x.text for x in spoken
    ]
