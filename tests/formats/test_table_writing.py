"""Nothing is lost: failures, kills, full disks, links, FIFOs, and reading what is written."""

import os
import resource
import select
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from samples import ark_bytes, assert_same, matrices, read, shell_command, write
from support import command, heed_signals, run

from kaldi_voicing import InputError, OptionError, VoicingError, VoicingWarning
from kaldi_voicing.formats import (
    OutputOptions,
    TableOptions,
    TableWriter,
    atomic_output,
    read_matrix,
)

OLD, NEW = matrices(3, seed=1), matrices(40, seed=2, cols=40)


@pytest.fixture(autouse=True)
def _earlier_output(_in_scratch_directory):
    write("ark,scp:out.ark,out.scp", OLD)
    Path("new.ark").write_bytes(ark_bytes(NEW))


def assert_untouched():
    assert_same(read("scp:out.scp"), OLD)
    assert sorted(os.listdir()) == ["new.ark", "out.ark", "out.scp"]


@pytest.mark.parametrize("flags", ["", ",f"])
@pytest.mark.parametrize("source", ["head -c 9000 new.ark |", "cat new.ark; exit 1 |"])
def test_a_failure_keeps_the_earlier_output(flags, source):
    run("convert-feats", f"ark:{source}", f"ark,scp{flags}:out.ark,out.scp", status=255)
    assert_untouched()


def test_no_entries_keep_the_earlier_output():
    done = run("convert-feats", "ark:/dev/null", "ark,scp:out.ark,out.scp", status=1)
    assert "the table is empty" in done.stderr and "nothing to write" in done.stderr
    assert_untouched()


@pytest.mark.parametrize("limit", [1000, len(ark_bytes(NEW)) - 1])
def test_a_full_disk_keeps_the_earlier_output(limit):
    def cap_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    arguments = "ark:new.ark", "ark,scp:out.ark,out.scp"
    done = run("convert-feats", *arguments, status=255, preexec_fn=cap_files)
    assert "Cannot write to out.ark: File too large" in done.stderr
    assert_untouched()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("wspecifier", ["ark:/dev/full", "ark,scp:out.ark,/dev/full"])
def test_a_full_device_is_reported(wspecifier):
    with pytest.raises(OSError, match="Cannot write to /dev/full: No space left"):
        write(wspecifier, OLD)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_kill_keeps_the_earlier_output(number):
    arguments = command("convert-feats", "ark:-", "ark,scp:out.ark,out.scp")
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(arguments, **pipes, preexec_fn=heed_signals) as process:
        process.stdin.write(ark_bytes(NEW))
        process.stdin.flush()
        deadline = time.monotonic() + 60
        while not any(path.stat().st_size for path in Path().glob(".out.ark*")):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        process.send_signal(number)
        assert process.wait(60) in (-signal.SIGKILL, 128 + number)
        assert b"Traceback" not in process.stderr.read()
    assert_same(read("scp:out.scp"), OLD)
    if number != signal.SIGKILL:
        assert_untouched()


def test_links_are_written_through_and_modes_kept():
    os.mkdir("storage")
    os.symlink("storage/1.ark", "1.ark")  # dangling, as create_data_link.pl leaves it
    write("ark,scp:1.ark,1.scp", OLD)
    os.chmod("1.ark", 0o640)
    write("ark,scp:1.ark,1.scp", NEW)
    assert Path("1.ark").is_symlink() and os.stat("1.ark").st_mode & 0o777 == 0o640
    assert Path("storage/1.ark").read_bytes() == ark_bytes(NEW)
    assert Path("1.scp").read_text().startswith("u000 1.ark:5\n")


def test_fifos_and_devices_are_written_in_place():
    os.mkfifo("fifo")
    with subprocess.Popen("cat fifo > copy", shell=True):
        write("ark:fifo", NEW)
    assert Path("fifo").is_fifo() and Path("copy").read_bytes() == ark_bytes(NEW)
    for wspecifier in ("ark:/dev/null", "ark,scp:/dev/null,/dev/null", "htk:/dev/null"):
        write(wspecifier, NEW)
    assert Path("/dev/null").is_char_device()


def test_dev_stdout_appends_to_a_redirection():
    tool = shell_command("convert-feats", "ark:new.ark", "ark:/dev/stdout")
    subprocess.run(f"{tool} >> out.ark", shell=True, check=True)
    assert Path("out.ark").read_bytes() == ark_bytes(OLD) + ark_bytes(NEW)


def test_output_commands():
    write("ark:| cat > copy", NEW)
    assert Path("copy").read_bytes() == ark_bytes(NEW)
    for reader in ("cat > /dev/null", "true"):
        with pytest.raises(OSError, match="exited with status 4; its stderr: no room"):
            write(f"ark:| {reader}; echo no room >&2; exit 4", NEW)


def test_a_list_on_a_pipe_comes_after_its_archive():
    write(f"ark,scp:out.ark,| {shell_command('convert-feats', 'scp:-', 'ark:copy')}", NEW)
    assert Path("copy").read_bytes() == ark_bytes(NEW)


def test_f_shows_a_new_file_as_it_grows():
    with TableWriter("ark,scp,f:f.ark,f.scp") as writer:
        writer.write("u000", OLD["u000"])
        assert_same(read("scp:f.scp"), {"u000": OLD["u000"]})


def test_scp_names_the_file_for_each_key():
    Path("files.scp").write_text("u000 first.mat\nu002 | cat > last.mat\n")
    write("scp,p:files.scp", OLD)
    assert_same({"u000": read_matrix("first.mat")}, {"u000": OLD["u000"]})
    assert_same({"u002": read_matrix("last.mat")}, {"u002": OLD["u002"]})
    with pytest.raises(InputError, match=r"key u001 .*names no file"):
        write("scp:files.scp", OLD)
    with pytest.raises(InputError, match="--allow-pipes=false"):
        write("scp,p:files.scp", OLD, "matrix", None, TableOptions(allow_pipes=False))


@pytest.mark.parametrize(
    ("wspecifier", "advice"),
    [
        ("out.ark", "type ark:out.ark"),
        ("scp,ark:out.scp,out.ark", "type ark,scp:"),
        ("ark,scp:out.ark", "type ark,scp:"),
        ("scp:absent.scp", "type ark,scp:feats.ark,absent.scp"),
        ("scp:out.scp", "an offset is for reading"),
        ("ark,scp:-,out.scp", "not a file"),
        ("ark,scp:out.ark,./out.ark", "are both"),
        ("ark,scp:out.ark,absent/out.scp", "absent/out.scp: No such file"),
        ("ark:gzip -c |", "starts with |"),
        ("ark,s:out.ark", "not an option"),
        ("htk:out.ark", "Cannot make the directory"),
    ],
)
def test_bad_wspecifiers(wspecifier, advice):
    with pytest.raises(VoicingError) as caught:
        write(wspecifier, NEW)
    assert advice in str(caught.value)
    assert_untouched()


def test_reading_and_writing_one_file_is_safe():
    run("convert-feats", "scp:out.scp", "ark,scp,t:out.ark,out.scp")
    assert_same(read("scp:out.scp"), OLD, rtol=1e-6)
    run("convert-feats", "ark:out.ark", "ark:out.ark")
    assert_same(read("ark:out.ark"), OLD, rtol=1e-6)


def test_unsafe_overlaps_are_refused():
    done = run("convert-feats", "scp,p:out.scp", "ark,t:out.ark", status=255)
    assert "replace both with ark,scp:out.ark,out.scp" in done.stderr
    tool = shell_command("convert-feats", "ark:out.ark", "ark:-")
    assert subprocess.run(f"ulimit -f 999; {tool} >> out.ark", shell=True).returncode == 255
    assert Path("out.ark").read_bytes() == ark_bytes(OLD)
    assert_untouched()
    write("htk:d", OLD)
    Path("parts.scp").write_text("u000=d/u000.htk[0,1]\nb=d/u000.htk[2,3]\n")
    run("convert-feats", "htk:parts.scp", "htk:d", status=255)
    run("convert-feats", "htk:d", "htk:d")
    assert_same(read("htk:d"), OLD)


@pytest.mark.parametrize("key", ["../x", "a/../../x", "{}/x", ".."])
def test_a_key_never_leaves_the_htk_directory(key, tmp_path):
    with pytest.raises(InputError, match="cannot be a path"):
        write(
            "htk:d", {key.format(tmp_path): OLD["u000"]}, "matrix", OutputOptions(htk_extension="")
        )
    with pytest.raises(OptionError, match="must not hold a /"):
        write("htk:d", OLD, "matrix", OutputOptions(htk_extension="/../../x"))
    assert_untouched()


def test_odd_keys_are_plain_file_names():
    table = dict.fromkeys(["-", "a:1", "x|", "|touch${IFS}ran"], OLD["u000"])
    write("htk:d", table, "matrix", OutputOptions(htk_extension=""))
    assert sorted(os.listdir("d")) == list(table)
    assert_same(read("htk:d"), table)


def test_atomic_output():
    with pytest.raises(KeyError), atomic_output("out.ark") as stream:
        stream.write(b"half")
        raise KeyError
    assert_untouched()
    with atomic_output("out.ark") as stream:
        stream.write(b"whole")
    assert Path("out.ark").read_bytes() == b"whole"


def test_waves_are_rounded_and_turned_down_rather_than_clipped():
    with pytest.warns(VoicingWarning, match="key b: turned down by 6.0 dB"):
        waves = {"a": [0.6, -1.4, -32768], "b": [600, -1400, 65534.0]}
        write("ark:w.ark", {key: (np.array(x), 8000) for key, x in waves.items()}, "wave")
    found = [audio.read().tolist() for audio in read("ark:w.ark", "wave").values()]
    assert found == [[1, -1, -32768], [300, -700, 32767]]


@pytest.mark.parametrize("as_text", [False, True])
def test_each_entry_flows_before_the_next_is_needed(as_text):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command("convert-feats", "ark:-", "ark:-"), **pipes) as process:
        for key in "abc":
            entry = ark_bytes({key: np.ones((1, 1), "f4")})
            process.stdin.write(f"{key} [\n 1 ]\n".encode() if as_text else entry)
            assert select.select([process.stdout], [], [], 60)[0]
            assert process.stdout.read(1000) == entry
    assert process.returncode == 0


def test_head_ends_an_endless_pipe_quietly():
    endless = 'ark:i=0; while printf "u$i [\\n 1 ]\\n"; do i=$((i+1)); done |'
    tool = shell_command("convert-feats", "--print-args=false", endless, "ark,t:-")
    script = f"{{ {tool}; echo $? > status; }} | head -n 2"
    done = subprocess.run(script, shell=True, capture_output=True, timeout=60)
    assert (done.stdout, done.stderr) == (b"u0  [\n  1 ]\n", b"")
    assert Path("status").read_text() == "141\n"
