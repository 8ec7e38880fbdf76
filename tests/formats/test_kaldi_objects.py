"""Kaldi's objects against files from real Kaldi, kaldi-native-io and the real programs."""

import pickle
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from samples import ark_bytes, assert_same, matrices, program, read, write
from support import need_binaries, oracle, shared

from kaldi_voicing import InputError, VoicingWarning
from kaldi_voicing.formats import OutputOptions, read_matrix, read_table, write_matrix


@pytest.fixture
def tables(monkeypatch):
    monkeypatch.chdir(shared("reference/kaldi"))
    return Path("tables")


@pytest.mark.parametrize("method", [1, 2, 3, 5])
def test_compression_equals_kaldi_in_both_directions(tables, tmp_path, method):
    expected = tables / f"compressed-{method}.expected.ark"
    for rspecifier in (
        f"ark:tables/compressed-{method}.ark",
        f"scp:tables/compressed-{method}.scp",
    ):
        assert ark_bytes(read(rspecifier)) == expected.read_bytes()
    options = OutputOptions(compress=True, compression_method=method)
    write(f"ark:{tmp_path}/c.ark", read("scp:tables/float.scp"), "matrix", options)
    assert (tmp_path / "c.ark").read_bytes() == (tables / f"compressed-{method}.ark").read_bytes()


@pytest.mark.parametrize(
    ("kind", "binary", "text"),
    [
        ("matrix", "tables/float.ark", "tables/text.ark"),
        ("int-vector", "model/ali.ark", "model/ali.txt"),
        ("double-matrix", "tables/double.ark", None),
    ],
)
def test_binary_and_text_equal_kaldi(tables, tmp_path, kind, binary, text):
    table = read(f"ark:{binary}", kind)
    write(f"ark:{tmp_path}/b", table, kind)
    assert (tmp_path / "b").read_bytes() == Path(binary).read_bytes()
    if text:
        write(f"ark,t:{tmp_path}/t", table, kind)
        assert (tmp_path / "t").read_bytes() == Path(text).read_bytes()
        assert_same(read(f"ark:{text}", kind), table, rtol=1e-6)


@pytest.mark.parametrize("form", ["ark", "ark,t"])
@pytest.mark.parametrize("precision", ["Float", "Double"])
def test_vectors_from_kaldi_native_io(form, precision):
    table = {"a": np.array([0, 0.5, -3]), "b": np.zeros(0)}
    with getattr(oracle("kaldi_native_io"), f"{precision}VectorWriter")(f"{form}:theirs") as writer:
        for key, value in table.items():
            writer.write(key, value.astype("f4" if precision == "Float" else "f8"))
    assert_same(read("ark:theirs", "vector"), table)
    if precision == "Float":
        write(f"{form}:ours", table, "vector")
        assert Path("ours").read_bytes() == Path("theirs").read_bytes()


def test_ranges_equal_kaldi(tables):
    assert ark_bytes(read("scp:tables/ranges.scp")) == (tables / "ranges.expected.ark").read_bytes()


def test_every_encoding_in_one_archive(tables, tmp_path):
    names = ["float", "compressed-1", "double", "text", "compressed-3", "compressed-5"]
    data = b"".join((tables / f"{name}.ark").read_bytes() for name in names)
    (tmp_path / "all.ark").write_bytes(data)
    reader = oracle("kaldi_native_io").SequentialFloatMatrixReader(f"ark:{tmp_path}/all.ark")
    expected = [(key, np.array(value)) for key, value in reader]
    with pytest.warns(VoicingWarning, match="duplicate key"):
        found = list(read_table(f"ark:cat {tmp_path}/all.ark |"))
    assert len(found) == len(expected) > 15
    for ours, theirs in zip(found, expected, strict=True):
        assert_same(dict([ours]), dict([theirs]))


def awkward_matrices():
    rng = np.random.default_rng(1)
    table = {}
    for i in range(150):
        shape = rng.integers(1, (12, 60)[i % 2]), rng.integers(1, 6)
        values = rng.normal(size=shape) * 10.0 ** rng.integers(-5, 4, shape[1])
        table[f"u{i:03d}"] = [
            values,
            values + 1000,  # knots that float32 cannot tell apart
            np.full(shape, values[0, 0]),
            rng.integers(0, 2, shape),
            rng.integers(-300, 300, shape) / 2,
        ][i % 5].astype("f4")
    return table


@pytest.mark.parametrize("method", range(1, 8))
@pytest.mark.parametrize("form", ["ark", "ark,t"])
def test_awkward_matrices_compress_as_in_copy_feats(method, form):
    need_binaries("copy-feats")
    table = awkward_matrices()
    Path("in.ark").write_bytes(ark_bytes(table))
    write(f"{form}:ours", table, "matrix", OutputOptions(compress=True, compression_method=method))
    flags = "--compress", f"--compression-method={method}"
    assert Path("ours").read_bytes() == program("copy-feats", *flags, "ark:in.ark", f"{form}:-")
    assert ark_bytes(read("ark:ours")) == program("copy-feats", "ark:ours", "ark:-")


@pytest.mark.parametrize("form", ["ark,scp", "ark,scp,t"])
@pytest.mark.parametrize(
    ("kind", "reader", "value"),
    [
        ("matrix", "FloatMatrix", np.array([[1.5, -2], [3, 4e-9]])),
        ("double-matrix", "DoubleMatrix", np.array([[0.1, 0.2]])),
        ("vector", "FloatVector", np.array([0, 1.5, -2])),
        ("int-vector", "Int32Vector", np.array([0, -7, 2**31 - 1])),
        ("int-vector", "Int32Vector", np.zeros(0)),
        ("float", "Float", 2.25),
        ("int", "Int32", 398),
        ("token", "Token", "speaker"),
        ("tokens", "TokenVector", ["a", "b"]),
    ],
)
def test_kaldi_native_io_and_we_read_what_we_write(form, kind, reader, value):
    write(f"{form}:a.ark,a.scp", {"x": value, "y": value}, kind)
    theirs = getattr(oracle("kaldi_native_io"), f"Sequential{reader}Reader")
    for rspecifier in ("ark:a.ark", "scp:a.scp"):
        for table in ({k: np.array(v) for k, v in theirs(rspecifier)}, read(rspecifier, kind)):
            if kind.startswith("token"):
                assert {k: np.array(v).tolist() for k, v in table.items()} == {
                    "x": value,
                    "y": value,
                }
            else:
                assert_same(table, {"x": value, "y": value}, rtol=1e-6)


@pytest.mark.parametrize("options", [None, OutputOptions(compress=True)])
@pytest.mark.parametrize("form", ["ark", "ark,t"])
def test_empty_matrices(form, options):
    write(f"{form}:a", {"a": np.zeros((0, 9)), "b": np.ones((2, 1))}, "matrix", options)
    theirs = oracle("kaldi_native_io").SequentialFloatMatrixReader("ark:a")
    assert [value.shape for _, value in theirs] == [(0, 0), (2, 1)]
    assert [value.shape for value in read("ark:a").values()] == [(0, 0), (2, 1)]


def test_the_empty_compressed_matrix_that_kaldi_writes():
    need_binaries("copy-feats")
    program("copy-feats", "--compress", "ark:-", "ark:a", input=b"a [ ]\nb [\n 1\n 2 ]\n")
    assert_same(read("ark:a"), {"a": np.zeros((0, 0)), "b": [[1], [2]]})


def test_text_as_people_type_it():
    Path("a").write_bytes(b"\xef\xbb\xbf\na\t[1 2; 3 4]\r\n\r\nb\r\n[\r\n 0 -inf\r\n]\r\nc []")
    assert_same(read("ark:a"), {"a": [[1, 2], [3, 4]], "b": [[0, -np.inf]], "c": np.zeros((0, 0))})
    Path("v").write_text("v [ 0 0.5 ]\n")
    assert read("ark:v", "vector")["v"].tolist() == [0, 0.5]
    with pytest.warns(VoicingWarning, match="written as a vector"):
        assert read("ark:v")["v"].shape == (1, 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2\n3", "differ in length"),
        ("1,5 2\n3 4", "expected numbers"),
        ("1_0\n2", "expected numbers"),
    ],
)
def test_bad_text_is_an_error_and_p_goes_on(text, cause):
    Path("a").write_text(f"bad [\n{text} ]\ngood [\n 1 ]\n")
    with pytest.raises(InputError, match=f"key bad .*{cause}"):
        read("ark:a")
    with pytest.warns(VoicingWarning, match=cause):
        assert list(read("ark,p:a")) == ["good"]


@pytest.mark.parametrize(
    ("part", "rows", "cols"),
    [
        ("0:0", slice(1), slice(5)),
        (":,4:4", slice(10), slice(4, 5)),
        ("8:9,:", slice(8, 10), slice(5)),
    ],
)
def test_ranges_are_inclusive(part, rows, cols):
    write_matrix("m", matrix := matrices()["u000"])
    Path("a.scp").write_text(f"a m[{part}]\nb cat m |[{part}]\n")
    assert_same(read("scp:a.scp"), dict.fromkeys("ab", matrix[rows, cols]))


def test_a_range_may_overshoot_by_three_rows_and_no_more():
    write_matrix("m", matrix := matrices()["u000"], binary=False)
    assert_same({"m": read_matrix("m")}, {"m": matrix}, rtol=1e-6)
    with pytest.warns(VoicingWarning, match="cut to the 10 rows"):
        assert read("scp:echo 'a m[8:12]' |")["a"].shape == (2, 5)
    for part in ("8:13", "10:11", "3:2", "0:1,0:5", "1", "0:", "-1:2", "0:1,0:1,0:1"):
        with pytest.raises(InputError, match=r"key a .*range"):
            read(f"scp:echo 'a m[{part}]' |")


def test_a_pickle_is_never_loaded():
    class MakesAFile:
        def __reduce__(self):
            return open, ("unpickled", "w")

    for prefix in (b"a PKL", b"a \0BPKL"):
        Path("a").write_bytes(prefix + pickle.dumps(MakesAFile()))
        with pytest.raises(InputError, match=r"expected a matrix|never loaded"):
            read("ark:a")
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("rspecifier", ["ark:a", "ark:cat a |"])
@pytest.mark.parametrize(
    ("header", "cause"),
    [
        (struct.pack("<3sbibi", b"FM ", 4, 2**31 - 1, 4, 2**31 - 1), "past the limit"),
        (struct.pack("<3sbibi", b"FM ", 4, -1, 4, -1), "damaged"),
        (struct.pack("<3sbibi", b"DM ", 4, 2**20, 4, 1000), "truncated"),
        (struct.pack("<3sffii", b"CM ", 0, 1, 2**20, 1000), "truncated"),
        (struct.pack("<4sffii", b"CM2 ", 0, np.nan, 1, 1), "damaged"),
    ],
)
def test_a_damaged_header_takes_no_memory(rspecifier, header, cause):
    Path("a").write_bytes(b"a \0B" + header + bytes(100))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"key a .*{cause}"):
            read(rspecifier)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("key", "value", "kind", "cause"),
    [
        ("a b", [[1]], "matrix", "cannot be a key"),
        ("", [[1]], "matrix", "cannot be a key"),
        ("a", [1], "matrix", "expected a matrix"),
        ("a", [1.5], "int-vector", "32-bit integers"),
        ("a", [2**31], "int-vector", "32-bit integers"),
        ("a", [[np.nan]], "matrix", "cannot be compressed"),
    ],
)
def test_what_kaldi_could_not_read_is_not_written(key, value, kind, cause):
    with pytest.raises(InputError, match=cause):
        write("ark:a", {key: value}, kind, OutputOptions(compress=True))
    assert not list(Path().iterdir())
