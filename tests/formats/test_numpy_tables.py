"""npy:DIR, .npz files, and .npy files in an scp, against NumPy itself."""

import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from samples import assert_same, matrices, read, write
from support import run

from kaldi_voicing import InputError
from kaldi_voicing.formats import KeyedReader

TABLE = matrices() | {"z": np.zeros((0, 5), "f4")}


def test_numpy_reads_what_is_written():
    write("ark:in.ark", TABLE := matrices())
    Path("files.scp").write_text("".join(f"{key} {key}.NPY\n" for key in TABLE))
    for target in "npy,scp:arrays,arrays.scp", "all.npz", "scp:files.scp":
        run("convert-feats", "ark:in.ark", target)
    with np.load("all.npz") as archive:
        assert_same(dict(archive), TABLE)
    for pattern in "arrays/{}.npy", "{}.NPY":
        assert_same({key: np.load(pattern.format(key)) for key in TABLE}, TABLE)
    assert_same(read("scp:arrays.scp"), TABLE)


@pytest.mark.parametrize("change", [np.float64, np.asfortranarray, lambda x: x.astype(">f4")])
def test_what_numpy_wrote_is_read(change):
    os.mkdir("arrays")
    for key, matrix in TABLE.items():
        np.save(f"arrays/{key}", change(matrix))
    np.savez_compressed("all.NPZ.npz", **{key: change(matrix) for key, matrix in TABLE.items()})
    for name in "npy:arrays", "all.NPZ.npz":
        assert_same(read(name), TABLE)
        with KeyedReader(name) as table:
            assert table["u001"].dtype == np.float32 and "x" not in table
    Path("a.scp").write_text("a arrays/u001.npy[1:2]\n")
    assert_same(read("scp:a.scp"), {"a": TABLE["u001"][1:3]})


def test_nothing_is_unpickled_and_no_size_is_believed():
    class Bomb:
        def __reduce__(self):
            return os.mkdir, ("unpickled",)

    np.savez("a.npz", a=np.array([[Bomb()]]))
    with pytest.raises(InputError, match=r"key a .*nothing is unpickled"):
        read("a.npz")
    assert not os.path.exists("unpickled")
    with zipfile.ZipFile("a.npz", "w") as archive, archive.open("a.npy", "w") as member:
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<f4", "fortran_order": False, "shape": (1 << 20, 1 << 9)}
        )
    with pytest.raises(InputError, match="truncated"):
        read("a.npz")
    Path("a.npz").write_text("text")
    with pytest.raises(InputError, match=r"not an \.npz file"):
        read("a.npz")


@pytest.mark.parametrize("target", ["npy:out", "out.npz"])
@pytest.mark.parametrize("key", ["../x", "/x", ".."])
def test_a_key_never_picks_a_directory(target, key):
    with pytest.raises(InputError, match="cannot be a path"):
        write(target, {key: TABLE["u000"]})
    assert not os.listdir()
