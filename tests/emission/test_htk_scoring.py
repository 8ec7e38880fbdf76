"""What real HVite loads and scores, we score alike."""

import re
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from emission_support import load, random_mask, random_voicing, save, segment_errors, write_htk
from numpy.testing import assert_allclose
from support import need_binaries, run

from kaldi_voicing import InputError, VoicingWarning
from kaldi_voicing.emission import MaskedScorer
from kaldi_voicing.formats.htk.kinds import kind_code
from kaldi_voicing.formats.models import read_model, write_model, write_voicing_model

TRANSITIONS = "<TRANSP> 3 0 1 0 0 0.9 0.1 0 0 0\n"


@pytest.fixture(autouse=True)
def _in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("names").write_text("a\nb\n")
    Path("dict").write_text("a a\nb b\n")
    Path("conf").touch()


def gaussian(width, seed):
    rng = np.random.default_rng(seed)
    mean, variance = (" ".join(f"{x:.2f}" for x in rng.uniform(a, 2, width)) for a in (-2, 0.5))
    return f"<MEAN> {width} {mean}\n<VARIANCE> {width} {variance}\n"


def hmm(name, state):
    return f'~h "{name}"\n<BEGINHMM> <NUMSTATES> 3 <STATE> 2\n{state}{TRANSITIONS}<ENDHMM>\n'


def mmf(kind, *widths):
    options = f"~o <STREAMINFO> {len(widths)} {' '.join(map(str, widths))} <{kind}>\n"
    states = (
        "".join(f"<STREAM> {n + 1} {gaussian(width, seed + n)}" for n, width in enumerate(widths))
        for seed in (0, 10)
    )
    return options + "".join(map(hmm, "ab", states))


def features(kind, columns):
    matrix = np.random.default_rng(5).normal(0.5, 2, (40, columns))
    write_htk(Path("u.htk"), matrix, kind_code(kind))
    return matrix


def hvite(*arguments, config="conf", file="u.htk"):
    need_binaries("HVite", "HBuild")
    subprocess.run(["HBuild", "names", "net"], check=True)
    flags = "-C", config, "-f", "-w", "net", "-i", "out.mlf"
    subprocess.run(["HVite", *flags, *arguments, "dict", "names", file], check=True)
    return Path("out.mlf")


def assert_scores(model, likes, mlf, constant=0):
    errors, frames = segment_errors(model, mlf, {"u": likes})
    assert frames.sum() == len(likes)
    assert_allclose(errors / frames, constant, atol=2e-3)


@pytest.mark.parametrize(
    ("stored", "columns", "kind", "widths"),
    [
        ("MFCC_0_D_Z", 8, "MFCC_D_N_Z_0", [7]),
        ("MFCC_0_D", 8, "MFCC_0_D_N_Z", [7]),
        ("MFCC_E", 4, "MFCC_E_D_A_N_Z", [11]),
        ("MFCC_E", 4, "MFCC_E_D_N", [6, 1]),
        ("MFCC_E", 4, "MFCC_E_D_N", [2, 5]),
        ("MFCC_E", 4, "MFCC_E_D_A_N", [3, 4, 4]),
        ("MFCC_E", 4, "MFCC_E_D_A_N", [3, 3, 3, 2]),
        ("MFCC_0", 4, "MFCC_0_D_A", [12]),
    ],
)
def test_features_take_the_models_kind(stored, columns, kind, widths):
    Path("mmf").write_text(mmf(kind, *widths))
    Path("conf").write_text(f"TARGETKIND = {kind}\nDELTAWINDOW = 3\n")
    features(stored, columns)
    mlf = hvite("-H", "mmf")
    run("gmm-compute-masked-likes", "--htk-train-config=conf", "mmf", "htk:u.htk", "ark:l")
    assert_scores(read_model("mmf"), load("l")["u"], mlf)


def test_a_null_energy_model_needs_no_config():
    Path("mmf").write_text(mmf("MFCC_D_N_Z_0", 7))
    matrix = features("MFCC_0_D_Z", 8)
    expected = MaskedScorer(read_model("mmf").gmms).score(np.delete(matrix, 3, axis=1))
    for table in ("htk:u.htk", save("u.ark", {"u": matrix})):
        assert "WARNING" not in run("gmm-compute-masked-likes", "mmf", table, "ark:l").stderr
        assert_allclose(load("l")["u"], expected, rtol=1e-6)


def test_a_null_energy_model_is_trained_and_folded():
    Path("mmf").write_text(mmf("MFCC_0_D_N_Z", 7))
    Path("conf").write_text("TARGETKIND = MFCC_0_D_N_Z\n")
    features("MFCC_0", 4)
    masks = save("mask", {"u": random_mask(np.random.default_rng(0), 40)})
    done = run("gmm-acc-voicing-stats", "mmf", "htk:u.htk", masks, f"mlf:{hvite('-H', 'mmf')}", "s")
    assert "default delta windows" in done.stderr
    run("gmm-est-voicing", "v", "s")
    flags = "--voicing-model=v", f"--voicing-mask={masks}"
    run("gmm-compute-masked-likes", *flags, "mmf", "htk:u.htk", "ark:l")
    constant = float(run("gmm-fold-voicing", "mmf", "v", "folded").stderr.split()[-1])
    run("paste-voicing-mask", "--model=mmf", "htk:u.htk", masks, "htk:pasted")
    mlf = hvite("-H", "folded", config="/dev/null", file="pasted/u.htk")
    assert_scores(read_model("mmf"), load("l")["u"], mlf, constant)


@pytest.mark.parametrize(
    ("stored", "columns", "status", "said"),
    [
        ("MFCC_E_D", 8, 0, "only their sizes agree"),
        ("FBANK", 5, 255, "FBANK is not converted to MFCC_D_0"),
        ("MFCC_0", 5, 255, "10 columns, where 8 are needed"),
    ],
)
def test_features_of_another_kind(stored, columns, status, said):
    Path("mmf").write_text(mmf("MFCC_0_D", 8))
    features(stored, columns)
    assert (
        said in run("gmm-compute-masked-likes", "mmf", "htk:u.htk", "ark:l", status=status).stderr
    )


OPTIONS, ONE, TWO = "~o <VECSIZE> 2 <USER>\n", gaussian(2, 1), gaussian(2, 2)
PAIR = f"<NUMMIXES> 2 <MIXTURE> 1 0.4 {ONE} <MIXTURE> 2 0.6 {TWO}"
DEAD = "<MEAN> 2 nan 0 <VARIANCE> 2 0 0 <GCONST> -inf\n"


def with_state(state):
    return OPTIONS + hmm("a", state) + hmm("b", state)


IRREGULAR = {
    "no <MIXTURE>": (with_state(f"<NUMMIXES> 3 {ONE}"), None),
    "a dead component": (with_state(PAIR.replace("2", "3", 1) + f"<MIXTURE> 3 0 {DEAD}"), None),
    "signs with no blank": (with_state("<MEAN> 2 1e-1-2.0 <VARIANCE> 2 1+2\n"), None),
    "HTK 1": (
        OPTIONS
        + re.sub('~h "a"', "#!MMF!#\na", hmm("a", ONE)).replace("<NUM", '<USE> "m" <NUM')
        + hmm("b", TWO).replace("~h", ".\n")
        + ".\n",
        None,
    ),
    "an HMM twice": (with_state(ONE) + f'~s "s" {TWO}' + hmm("a", '~s "s"\n'), "twice"),
    "a state twice": (with_state(f"{ONE}<STATE> 2 {TWO}"), "twice"),
    "a component twice": (with_state(f"{PAIR}<MIXTURE> 2 0.6 {gaussian(2, 3)}"), "twice"),
    "another kind": ("~o <VECSIZE> 2 <MFCC>\n" + with_state(ONE), "USER replaces MFCC"),
    "a stale <GCONST>": (with_state(f"{ONE}<GCONST> 9.5\n"), "GCONST"),
    "a stale <GCONST> in a mixture": (with_state(f"{PAIR}<GCONST> -3\n"), "GCONST"),
}


@pytest.mark.parametrize("case", IRREGULAR)
def test_what_htk_forgives(case):
    text, warning = IRREGULAR[case]
    Path("mmf").write_text(text)
    with pytest.warns(VoicingWarning, match=warning) if warning else warnings.catch_warnings():
        warnings.simplefilter("always" if warning else "error")
        model = read_model("mmf")
    likes = MaskedScorer(model.gmms).score(features("USER", 2))
    assert_scores(model, likes, hvite("-H", "mmf"))
    for copy in (model, model.with_gmms(model.gmms)):
        write_model("copy", copy)
        assert_scores(model, likes, hvite("-H", "copy"))


def test_a_zero_variance_that_is_scored_is_refused():
    Path("mmf").write_text(with_state("<MEAN> 2 0 0 <VARIANCE> 2 1 0\n"))
    with pytest.raises(InputError, match="a variance is not positive"):
        read_model("mmf")


def test_a_little_endian_model_stays_so():
    need_binaries("HHEd")
    Path("mmf").write_text(with_state(PAIR))
    Path("conf").write_text("NATURALWRITEORDER = T\nHSHELL: NATURALREADORDER = T\n")
    subprocess.run(
        ["HHEd", "-C", "conf", "-B", "-H", "mmf", "-w", "little", "/dev/null", "names"], check=True
    )
    model, matrix = read_model("little"), features("USER", 2)
    likes = MaskedScorer(model.gmms).score(matrix)
    assert_allclose(likes, MaskedScorer(read_model("mmf").gmms).score(matrix), rtol=1e-6)
    write_voicing_model("v", random_voicing(np.random.default_rng(0), model.gmms))
    run("gmm-fold-voicing", "little", "v", "folded")
    subprocess.run(
        ["HHEd", "-C", "conf", "-H", "folded", "-w", "text", "/dev/null", "names"], check=True
    )
    assert read_model("text").gmms.dim == 7
    Path("cut").write_bytes(Path("little").read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_model("cut")


def test_a_directory_with_a_file_for_each_hmm():
    Path("hmm0").mkdir()
    Path("hmm0/a").write_text(OPTIONS + hmm("a", ONE))
    Path("hmm0/b").write_text(OPTIONS + hmm("b", TWO).partition("\n")[2])
    Path("hmm0/log").write_text("not a model")
    model = read_model("hmm0", hmm_list="names")
    assert_scores(model, MaskedScorer(model.gmms).score(features("USER", 2)), hvite("-d", "hmm0"))
