"""Lists, pipes, the options of an rspecifier, and reading by key."""

import gzip
import os
import select
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from samples import ark_bytes, assert_same, htk_bytes, matrices, noise, read, wav_bytes, write
from support import run

from kaldi_voicing import InputError, OptionError, VoicingError, VoicingWarning
from kaldi_voicing.formats import (
    KeyedReader,
    TableOptions,
    read_lines,
    read_table,
    write_matrix,
)

TABLE = matrices(4)


@pytest.fixture(autouse=True)
def _archive(_in_scratch_directory):
    write("ark,scp:a.ark,a.scp", TABLE)


@pytest.mark.parametrize(
    "rspecifier",
    [
        "ark:a.ark",
        "scp:a.scp",
        "ark:cat a.ark |",
        "scp:cat a.scp|",
        "b,ark,t,o,s,cs,p,bg:a.ark",
        "scp,no,ns,ncs,np:a.scp",
        "ark:dd bs=1 status=none if=a.ark |",
    ],
)
def test_ways_to_read(rspecifier):
    assert_same(read(rspecifier), TABLE)
    with KeyedReader(rspecifier) as reader:
        assert_same({key: reader.get(key) for key in TABLE}, TABLE)
        assert reader.get("zzz") is None


SAVED_AS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "tabs": lambda text: text.replace(" my", "\t \tmy").encode(),
    "blank-lines": lambda text: ("\n" + text.replace("\n", " \n\t\n  ")).encode(),
    "no-final-newline": lambda text: text.rstrip().encode(),
    "joined": lambda text: b"".join(line.encode("utf-8-sig") for line in text.splitlines(True)),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_lists_as_editors_save_them(save):
    table = {"cafe": TABLE["u000"], "日本\u00a0語": TABLE["u001"]}
    write("ark,scp:my données.ark,clean.scp", table)
    Path("saved.scp").write_bytes(save(Path("clean.scp").read_text("utf-8")))
    assert_same(read("scp:saved.scp"), table)
    assert_same(read("scp:dd bs=1 status=none if=saved.scp |"), table)


def test_keys_and_paths_keep_their_bytes_in_the_c_locale():
    write("ark,scp:é.ark,b.scp", {"ключ": TABLE["u000"]})
    line = Path("b.scp").read_bytes()
    Path("b.scp").write_bytes(line + b"latin\xe9 " + line.split()[1])
    Path("c.scp").write_bytes(line.decode().encode("utf-16"))
    env = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    entry = ark_bytes({"ключ": TABLE["u000"]})
    assert run("convert-feats", "scp:c.scp", "ark:-", env=env).stdout == entry
    both = entry + entry.replace("ключ".encode(), b"latin\xe9")
    assert run("convert-feats", "scp:b.scp", "ark:-", env=env).stdout == both


def test_lines_across_buffers():
    lines = [f"{i} {'x' * (i % 97)}".strip() for i in range(5000)]
    Path("list").write_bytes("\r\n".join(lines).encode())
    assert list(read_lines("list")) == lines


def test_duplicate_keys_are_reported():
    with pytest.warns(VoicingWarning, match="duplicate key u00"):
        assert len(list(read_table("scp:cat a.scp a.scp |"))) == 8
    for rspecifier in ("scp:cat a.scp a.scp |", "ark:cat a.ark a.ark |", "scp,s:sed p a.scp |"):
        with (
            pytest.raises(InputError, match="duplicate key u000"),
            KeyedReader(rspecifier) as table,
        ):
            table.get("zzz")


FAILING = "cat {}; echo disk on fire >&2; exit 3 |"


@pytest.mark.parametrize("rspecifier", ["ark:" + FAILING.format("a.ark"), "scp:b.scp"])
def test_a_command_that_fails_after_whole_output(rspecifier, capfd):
    write_matrix("m", TABLE["u003"])
    Path("b.scp").write_text("u003 " + FAILING.format("m"))
    expected = r"`cat .*exit 3` exited with status 3; its stderr: disk on fire"
    with pytest.raises(InputError, match=expected) as caught:
        read(rspecifier)
    assert "u003" in str(caught.value)
    with pytest.raises(InputError, match=expected), KeyedReader(rspecifier) as table:
        table.get("u003")
    assert "disk on fire" in capfd.readouterr().err


def test_a_failed_command_explains_its_cut_output():
    with pytest.raises(InputError, match=r"killed by signal 9.*key u001 .*truncated"):
        read("ark:head -c 300 a.ark; kill -9 $$ |")


def test_a_command_that_is_left_early_is_not_blamed():
    with KeyedReader("ark:while cat a.ark; do :; done |") as table:
        assert table.get("u001").shape == (11, 5)


def test_p_skips_each_kind_of_bad_entry():
    good = Path("a.scp").read_text().splitlines()
    bad = ["b1 missing", "b2 a.ark:3", "b3 a.ark:99999", "b4 false |", "b5", "b6 a.ark:5[90:99]"]
    Path("b.scp").write_text("\n".join([good[0], *bad, *good[1:]]))
    table = read_table("scp,p:b.scp")
    with pytest.warns(VoicingWarning) as caught:
        assert_same(dict(table), TABLE)
    assert table.num_skipped == 6
    assert all(f"b{i + 1}" in str(warning.message) for i, warning in enumerate(caught))
    with pytest.raises(InputError, match=r"key b1 \(missing\): cannot be opened"):
        read("scp,p,np:b.scp")
    with pytest.warns(VoicingWarning), KeyedReader("scp,p:b.scp") as keyed:
        assert keyed.get("b4") is None


def test_p_keeps_the_start_of_a_truncated_archive():
    with pytest.warns(VoicingWarning, match="key u001 .*truncated"):
        assert list(read("ark,p:head -c 300 a.ark |")) == ["u000"]


@pytest.mark.parametrize(
    ("table", "line", "kind"),
    [
        ("scp", "a touch ran |", "matrix"),
        ("scp", "a touch ran |[0:1]", "matrix"),
        ("scp", "a touch ran |", "wave"),
        ("htk", "a touch ran |", "matrix"),
        ("htk", "a=touch ran |[0,1]", "wave"),
    ],
)
def test_allow_pipes_false_runs_nothing(table, line, kind):
    Path("list").write_text(line)
    with pytest.raises(InputError, match="--allow-pipes=false"):
        read(f"{table}:cat list |", kind, TableOptions(allow_pipes=False))
    assert not Path("ran").exists()


@pytest.mark.parametrize("line", ["a touch ran |:0", "a $(touch ran)", "$(touch${IFS}ran) x"])
def test_only_a_final_bar_makes_a_command(line):
    Path("list").write_text(line)
    with pytest.raises(InputError, match="cannot be opened"):
        read("scp:list")
    assert not Path("ran").exists()


@pytest.mark.parametrize("rspecifier", ["ark:a.ark", "ark,s:cat a.ark |", "scp,s,cs:a.scp"])
def test_keys_in_any_order_and_twice(rspecifier):
    with KeyedReader(rspecifier) as table:
        for key in ("u002", "u000", "u003", "u002"):
            np.testing.assert_array_equal(table.get(key), TABLE[key])
        assert table.get("u0015") is None


@pytest.mark.parametrize(
    ("rspecifier", "keys", "advice"),
    [
        ("ark,s,cs:a.ark", ["u002", "u000"], "drop the option cs"),
        ("ark,o:a.ark", ["u002", "u002"], "drop the option o"),
        ("scp,s:reversed.scp", ["u003"], "drop the option s"),
        ("ark,s:reversed.ark", ["zzz"], "drop the option s"),
    ],
)
def test_broken_promises(rspecifier, keys, advice):
    write("ark,scp:reversed.ark,reversed.scp", dict(reversed(TABLE.items())))
    with pytest.raises(InputError, match=advice), KeyedReader(rspecifier) as table:
        for key in keys:
            table.get(key)


@pytest.mark.parametrize(
    ("rspecifier", "is_bounded"),
    [("ark,s,cs:cat big.ark |", True), ("ark:big.ark", True), ("ark:cat big.ark |", False)],
)
def test_memory_while_skipping_entries(rspecifier, is_bounded):
    write("ark:big.ark", {f"u{i:04d}": np.full((100, 100), i) for i in range(300)})
    tracemalloc.start()
    try:
        with KeyedReader(rspecifier) as table:
            assert [table.get(f"u{i:04d}")[0, 0] for i in (5, 150, 299)] == [5, 150, 299]
        assert (tracemalloc.get_traced_memory()[1] < 2e6) == is_bounded
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("rspecifier", "advice"),
    [
        ("a.ark", "type ark:a.ark"),
        ("a.scp", "type scp:a.scp"),
        ("absent.scp", "type scp:absent.scp"),
        ("a.htk", "type htk:a.htk"),
        ("ark:a.scp", "type scp:a.scp"),
        ("scp:a.ark", "type ark:a.ark"),
        ("scp:text.ark", "type ark:text.ark"),
        ("htk:a.ark", "type ark:a.ark"),
        ("htk:a.scp", "as scp:, not htk:"),
        ("ark:a.htk", "type htk:a.htk"),
        ("scp:echo a.htk |", "type htk: in place of scp:"),
        ("scp:echo a a.htk |", "read the list as htk:"),
        ("ark:vector.ark", "found a vector of 2. Give a table of matrices"),
        ("ark:bare", "no key: type 'scp:echo utt1 bare |'"),
        ("ark:bare.txt", "no key: type 'scp:echo utt1 bare.txt |'"),
        ("a.wav", "audio file, not a table: type 'scp:echo utt1 a.wav |'"),
        ("ark:a.wav", "audio file, not a table"),
        ("scp:a.wav", "audio file, not a table"),
        ("scp:echo a a.wav |", "This is an audio file"),
        ("ark:a.gz", "type 'ark:gunzip -c a.gz |'"),
        ("ark:| cat a.ark", "ends with |"),
        ("ark,x:a.ark", "'x' is not an option"),
        ("ark,scp:a.ark,a.scp", "not from two"),
    ],
)
def test_slips_get_advice(rspecifier, advice):
    write("ark,t:text.ark", TABLE)
    write("ark:vector.ark", {"v": [1, 2]}, "vector")
    write_matrix("bare", TABLE["u000"])
    write_matrix("bare.txt", TABLE["u000"], binary=False)
    Path("a.wav").write_bytes(wav_bytes(noise()))
    Path("a.htk").write_bytes(htk_bytes(TABLE["u000"]))
    Path("a.gz").write_bytes(gzip.compress(ark_bytes(TABLE), mtime=0))
    with pytest.raises(VoicingError) as caught:
        read(rspecifier)
    assert advice in str(caught.value)


def test_an_unknown_kind():
    with pytest.raises(OptionError, match="must be one of"):
        read("ark:a.ark", "tensor")


def test_bg_reads_the_next_entry_while_this_one_is_in_use():
    write_matrix("m", TABLE["u000"])
    os.mkfifo("started")
    Path("b.scp").write_text("a m\nb echo yes > started; cat m |\nc missing\n")
    with read_table("scp,bg:b.scp") as table:
        assert next(table)[0] == "a"
        ready = os.open("started", os.O_RDONLY | os.O_NONBLOCK)
        assert select.select([ready], [], [], 30)[0] and os.read(ready, 3) == b"yes"
        os.close(ready)
        assert next(table)[0] == "b"
        with pytest.raises(InputError, match="key c"):
            next(table)


def test_an_input_that_is_never_read_stays_quiet():
    done = run("convert-feats", "ark:exit 3 |", "no-table", status=255)
    assert done.stderr.count("ERROR") == 1 and "type ark:no-table" in done.stderr


def test_an_htk_file_on_a_pipe_takes_the_first_key_asked_for():
    Path("a.htk").write_bytes(htk_bytes(TABLE["u000"]))
    with KeyedReader("htk:cat a.htk |") as table:
        assert (table.get("x").shape, table.get("y")) == ((10, 5), None)
