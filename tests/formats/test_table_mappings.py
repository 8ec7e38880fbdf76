"""Tables as Python has them: `write_table`, keyed tables as mappings, and kaldiio's files."""

from pathlib import Path

import kaldiio
import numpy as np
import pytest
from samples import assert_same, matrices, noise, read

from kaldi_voicing import InputError, VoicingWarning
from kaldi_voicing.formats import HtkHeader, KeyedReader, OutputOptions, read_table, write_table

TABLE = matrices()


def test_write_table_takes_a_mapping_or_pairs():
    assert write_table("ark:a", TABLE) == write_table("ark:b", iter(TABLE.items())) == 3
    assert_same(read("ark:a"), TABLE)
    assert Path("a").read_bytes() == Path("b").read_bytes()
    with pytest.raises(InputError, match="bad key"):
        write_table("ark:a", {"good": TABLE["u000"], "bad key": TABLE["u000"]})
    assert_same(read("ark:a"), TABLE)


def test_write_table_copies_what_read_table_gives():
    write_table("htk:a", TABLE, options=OutputOptions(htk_kind="MFCC_E", htk_period=50000))
    write_table("htk:b", read_table("htk:a"))
    assert_same(dict(copy := read_table("htk:b")), TABLE)
    assert copy.htk == HtkHeader("MFCC_E", 50000)
    write_table("ark:a.ark", {"a": (noise(channels=2), 8000)}, "wave")
    write_table("ark:b.ark", read_table("ark:a.ark", "wave"), "wave")
    assert Path("a.ark").read_bytes() == Path("b.ark").read_bytes()


@pytest.mark.parametrize(
    "rspecifier", ["ark:a", "scp:b", "scp,p:b", "ark,s,cs,o:cat a |", "ark,o,p:cat a |", "htk:c"]
)
def test_a_keyed_table_is_a_mapping(rspecifier):
    write_table("ark,scp:a,b", TABLE)
    write_table("htk:c", TABLE)
    with KeyedReader(rspecifier) as table:
        assert "u001" in table and "u001" in table and 1 not in table
        np.testing.assert_array_equal(table["u001"], TABLE["u001"])
        assert "u001x" not in table and table.get("u001x", 7) == 7
        np.testing.assert_array_equal(table.get("u002", 7), TABLE["u002"])
        with pytest.raises(KeyError, match="z"):
            table["z"]
        with pytest.raises(TypeError, match="read_table"):
            list(table)


def test_a_bad_entry_is_absent_only_under_p():
    assert "a" in KeyedReader("scp:echo a missing |")
    with pytest.warns(VoicingWarning, match="cannot be opened"):
        assert "a" not in KeyedReader("scp,p:echo a missing |")
    assert KeyedReader("ark:echo a 0 |", "int")["a"] == 0


VALUES = {
    "matrix": TABLE,
    "double-matrix": {key: value.astype(float) / 3 for key, value in TABLE.items()},
    "vector": {key: value[0] for key, value in TABLE.items()},
    "int-vector": {"a": np.array([3, -1, 70000], np.int32), "b": np.array([5, 6, 7], np.int32)},
}


@pytest.mark.parametrize("form", ["ark,scp", "ark,scp,t"])
@pytest.mark.parametrize("kind", VALUES)
def test_kaldiio_and_we_read_each_other(kind, form):
    table, tolerance = VALUES[kind], 1e-6 * form.endswith("t")
    write_table(f"{form}:ours.ark,ours.scp", table, kind)
    assert_same(dict(kaldiio.load_ark("ours.ark")), table, rtol=tolerance)
    assert_same(dict(kaldiio.load_scp("ours.scp")), table, rtol=tolerance)
    kaldiio.save_ark("theirs.ark", table, scp="theirs.scp", text=form.endswith("t"))
    for rspecifier in ("ark:theirs.ark", "scp:theirs.scp"):
        assert_same(read(rspecifier, kind), table, rtol=tolerance)


@pytest.mark.parametrize("method", [1, 2, 3, 5])
def test_kaldiio_and_we_decompress_alike(method):
    write_table("ark:ours", TABLE, options=OutputOptions(True, method))
    kaldiio.save_ark("theirs", TABLE, compression_method=method)
    for name in ("ours", "theirs"):
        assert_same(read(f"ark:{name}"), dict(kaldiio.load_ark(name)), atol=1e-5)
        assert_same(read(f"ark:{name}"), TABLE, atol=0.05)


def test_kaldiio_and_we_read_each_others_waves():
    write_table("ark:ours", {"a": (noise(), 8000), "b": (noise(seed=1), 16000)}, "wave")
    theirs = dict(kaldiio.load_ark("ours"))
    kaldiio.save_ark("theirs", theirs)
    ours = {
        key: (audio.sample_rate, audio.read()) for key, audio in read_table("ark:theirs", "wave")
    }
    for table in (ours, theirs):
        np.testing.assert_equal(table, {"a": (8000, noise()), "b": (16000, noise(seed=1))})


@pytest.mark.parametrize("table", ["ark:theirs.ark", "scp:theirs.scp", "ark:cat theirs.ark |"])
def test_kaldiios_numpy_and_flac_entries(table):
    kaldiio.save_ark("theirs.ark", TABLE, scp="theirs.scp", write_function="numpy")
    assert_same(read(table), TABLE)
    samples = np.random.default_rng(0).integers(-32768, 32768, (900, 2), np.int16)
    waves = {"a": (8000, samples), "b": (16000, samples[:, 0].copy())}
    flac = {"write_function": "soundfile", "write_kwargs": {"format": "flac"}}
    kaldiio.save_ark("theirs.ark", waves, scp="theirs.scp", **flac)
    for key, audio in read_table(table, "wave"):
        assert audio.sample_rate == waves.pop(key)[0]
        np.testing.assert_array_equal(audio.read(0), samples[:, 0])
    assert not waves


@pytest.mark.parametrize(
    ("function", "value", "cause"),
    [
        ("pickle", np.ones((2, 2)), "pickled"),
        ("numpy", np.array([[{}]]), "not plain numbers"),
        ("numpy", np.ones((2, 2, 2)), "expected a matrix"),
    ],
)
def test_kaldiios_other_entries_are_refused(function, value, cause):
    kaldiio.save_ark("theirs.ark", {"a": value}, write_function=function)
    with pytest.raises(InputError, match=f"key a .*{cause}"):
        read("ark:theirs.ark")
