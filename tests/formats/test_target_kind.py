"""TARGETKIND on loading, against real HList."""

from pathlib import Path

import numpy as np
import pytest
from samples import htk_bytes, program, read
from support import need_binaries, run

from kaldi_voicing import InputError
from kaldi_voicing.formats import HtkHeader, TargetKind, read_table, read_target_kind
from kaldi_voicing.formats.htk.kinds import kind_code


@pytest.mark.parametrize(
    ("source", "columns", "text"),
    [
        ("MFCC_0", 4, "MFCC_0_D_A"),
        ("MFCC_0", 4, "MFCC_0_D_A_T_Z DELTAWINDOW=3 ACCWINDOW=1 THIRDWINDOW=4"),
        ("MFCC_0", 4, "MFCC_0_D_N_Z"),
        ("MFCC_E", 4, "MFCC_E_D_A_Z"),
        ("MFCC_E", 4, "MFCC_E_N_D_A SIMPLEDIFFS=T HPARM:DELTAWINDOW=3 DELTAWINDOW=1"),
        ("MFCC_E", 4, "MFCC_E_D_A V1COMPAT=T"),
        ("MFCC_E_0", 5, "MFCC_E_0_Z"),
        ("MFCC_E_0", 5, "MFCC_E_D_Z"),
        ("MFCC_E_0", 5, "MFCC_0_D"),
        ("MFCC_0_D", 8, "MFCC_0_D_A_Z"),
        ("MFCC_0_D_Z", 8, "MFCC_0_D_N_Z"),
        ("PLP_E_D_A", 12, "PLP_D"),
        ("PLP_E_D_A", 12, "PLP_E_D"),
        ("USER", 3, "USER_D_A_Z"),
    ],
)
@pytest.mark.parametrize("frames", [1, 4, 5, 30])
def test_the_vectors_are_hlists(source, columns, text, frames):
    need_binaries("HList")
    matrix = np.random.default_rng(0).normal(3, 2, (frames, columns)).astype("f4")
    Path("a").write_bytes(htk_bytes(matrix, kind_code(source)))
    Path("conf").write_text(f"TARGETKIND={text}\n")
    theirs = np.array(program("HList", "-r", "-C", "conf", "a").split(), float).reshape(frames, -1)
    np.testing.assert_allclose(read_target_kind("conf").convert(matrix, source), theirs, atol=1e-5)


def test_the_tool_on_a_ramp():
    ramp = np.arange(9.0)[:, None] * [1, 2]
    Path("a").write_bytes(htk_bytes(ramp, kind_code("MFCC_E")))
    Path("conf").write_text("TARGETKIND = ANON_E_D_Z")
    run("convert-feats", "--htk-train-config=conf", "htk:a", "htk:out")
    table = read_table("htk:out")
    slopes = np.array([0.5, 0.8, 1, 1, 1, 1, 1, 0.8, 0.5])[:, None] * [1, 2]
    np.testing.assert_allclose(dict(table)["a"], np.c_[ramp - [4, 0], slopes], atol=1e-6)
    assert table.htk == HtkHeader("MFCC_E_D_Z")
    run("convert-feats", "htk:a", "ark:a.ark")
    Path("a.ark.htk_kinds").unlink()
    done = run("convert-feats", "--htk-train-config=conf", "ark:a.ark", "ark:b.ark", status=255)
    assert "needs an htk: table" in done.stderr and list(read("ark:a.ark")) == ["a"]


@pytest.mark.parametrize("kind", ["FBANK_0", "MFCC_E", "MFCC_0_A", "MFCC_0_N", "MFCC_0_V"])
def test_kinds_that_cannot_be_made(kind):
    with pytest.raises(InputError, match=r"is not converted|is impossible"):
        TargetKind(kind).convert(np.ones((5, 4), "f4"), "MFCC_0")


@pytest.mark.parametrize(
    "line", ["CMEANDIR = a", "VARSCALEFN = a", "MATTRANFN = a", "HIGHDIFF = T", "TARGETKIND = MFC"]
)
def test_settings_that_are_not_applied_are_refused_by_name(line):
    Path("conf").write_text(line)
    with pytest.raises(InputError, match=f"conf, line 1: {line}"):
        read_target_kind("conf")
