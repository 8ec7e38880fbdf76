"""convert-labels, with HVite's files and with Praat."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from samples import program
from support import need_binaries, oracle, run, shared

from kaldi_voicing.formats.labels.files import read_labels, write_labels
from kaldi_voicing.formats.labels.tiers import Annotation, Label, Losses

ALIGNED = """#!MLF!#
"*/a.rec"
0 1000000 sil -5.5 SENT-START
1000000 1300001 \\303\\261 -7.0 "\\303\\221U" -9.0
1300001 2000000 u -8.1
2000000 2000000 sp -0.1
2000000 2500000 t -1.0 "1"
.
"""
ODD = ["ñ", "你好", "'em", '"', "a\\b", "12", "-1.5", "a.b", ".", "///", "=x", "#"]


def labels(name):
    return {key: each.tiers for key, each in read_labels(name, Losses()).items()}


def test_hvites_levels_become_tiers_that_praat_reads():
    Path("a.mlf").write_text(ALIGNED)
    said = run("convert-labels", "a.mlf", "textgrid:grids").stderr
    assert "scores are left out" in said and "labels of no length are left out" in said
    praat = oracle("parselmouth").praat.call
    grid = praat("Read from file", str(Path("grids/a.TextGrid").absolute()))[0]
    assert [praat(grid, "Get tier name", n) for n in (1, 2)] == ["words", "phones"]
    assert [praat(grid, "Get label of interval", 1, n) for n in (1, 2, 3)] == [
        "SENT-START",
        "ÑU",
        "1",
    ]
    assert praat(grid, "Get end time of interval", 2, 2) == 0.1300001


@pytest.mark.parametrize("saving", ["Save as text file", "Save as short text file"])
def test_praats_own_files(saving):
    praat = oracle("parselmouth").praat.call
    grid = praat("Create TextGrid", 0, 2, "Word Phone bell", "bell")
    for time in 0.00005, 1 / 3:
        praat(grid, "Insert boundary", 1, time)
    praat(grid, "Set interval text", 1, 2, 'ʃ "x"')
    praat(grid, saving, str(path := Path("my take.TextGrid").absolute()))
    assert path.read_bytes()[:2] in (b"\xfe\xff", b"\xff\xfe")
    said = run("convert-labels", path, "out.ctm").stderr
    assert Path("out.ctm").read_text() == 'my_take 1 0.00005 0.3332833333333333 ʃ_"x"\n'
    assert all(what in said for what in ("point tier bell", "tier Phone is left", "blanks"))
    run("convert-labels", path, "copy.TextGrid")
    assert labels("copy.TextGrid")["copy"] == labels(str(path))["my_take"]
    text = path.read_text("utf-16")
    for newline in "\r\n", "\r":
        Path("other.TextGrid").write_text(text, "utf-16", newline=newline)
        assert labels("other.TextGrid")["other"] == labels("copy.TextGrid")["copy"]
    path.write_text(text[: text.index("0.333")], "utf-16")
    assert "my take.TextGrid" in run("convert-labels", path, "out.ctm", status=255).stderr


@pytest.mark.parametrize("name", ["a.mlf", "lab:labs", "textgrid:grids", "a.ctm", "text"])
@pytest.mark.parametrize("seed", range(5))
def test_times_and_labels_survive(name, seed):
    random = np.random.default_rng(seed)
    times = [
        Decimal(int(n)) / 10**7
        for n in np.cumsum(random.integers(1, 10 ** random.integers(2, 10), 25))
    ]
    phones = [Label(ODD[random.integers(len(ODD))], *times[n : n + 2]) for n in range(24)]
    words = [
        Label(str(text), times[2 * n], times[2 * n + 1 + n % 2])
        for n, text in enumerate(random.permutation(ODD))
    ]
    tiers = {"words": words} if name in ("a.ctm", "text") else {"words": words, "phones": phones}
    write_labels(name, {"ü-1": Annotation(tiers)}, Losses())
    wanted = {"words": [Label(word.text) for word in words]} if name == "text" else tiers
    assert labels(name) == {"ü-1": wanted}


def test_htk_reads_our_mlf():
    need_binaries("HLEd")
    Path("text").write_text(f"a {' '.join(ODD[:-4])}\n")
    Path("none.led").write_text("DE nothing\n")
    run("convert-labels", "text", "a.mlf")
    program("HLEd", "-l", "*", "-i", "b.mlf", "none.led", "a.mlf")
    assert labels("b.mlf") == labels("text")


def test_an_alignment_of_states():
    source = shared("reference/htk/model/tied.align.mlf")
    run("convert-labels", source, "lab:labs")
    assert labels("lab:labs") == labels(str(source))
    assert labels(str(source))["an208-mdmc-b"]["words"][0] == ("SIL", 0, Decimal("0.28"))


def test_two_ctm_files_and_plain_transcripts():
    Path("w.ctm").write_text(";; made by hand\r\ns/a 1 0.10 0.20 HI 0.9\r\n")
    Path("p.CTM").write_text("s/a 1 0.2 0.1 ay\ns/a 1 0 0.1 sil\ns/a 1 0.1 0.1 h\n")
    run("convert-labels", "w.ctm", "p.CTM", "both.mlf")
    assert (
        Path("both.mlf").read_text()
        == '#!MLF!#\n"*/s/a.lab"\n0 1000000 sil\n1000000 2000000 h HI\n2000000 3000000 ay\n.\n'
    )
    assert run("convert-labels", "--tier=phones", "both.mlf", "text:-").stdout == b"s/a sil h ay\n"
    Path("in/s").mkdir(parents=True)
    Path("in/s/a.TXT").write_text("10 of 'em\nwent\n", "utf-16")
    assert run("convert-labels", "lab:in", "text:-").stdout == b"s/a 10 of 'em went\n"


@pytest.mark.parametrize(
    ("name", "content", "target", "cause"),
    [
        ("text", "a one", "a.ctm", "utterance a: the label 'one' has no times"),
        ("text", "a one\na two", "a.mlf", "a comes twice"),
        ("text", "../a one", "lab:out", "cannot be a path"),
        ("text", "a one", "text", "would be written over"),
        ("text", "a one", "out.doc", "shows no format"),
        ("a.ctm", "a 1 0 2 x\na 1 1 2 y", "textgrid:out", "overlap"),
        ("a.ctm", "a 1 0 x", "text", "a.ctm: line 1"),
        ("a.mlf", '#!MLF!#\n"a.lab"\nx', "text", "ends inside the utterance a"),
        ("a.TextGrid", "hello", "text", "not a TextGrid"),
    ],
)
def test_what_cannot_be_done_is_said(name, content, target, cause):
    Path(name).write_text(content)
    assert cause in run("convert-labels", name, target, status=255).stderr
    assert [path.name for path in Path().iterdir()] == [name]
