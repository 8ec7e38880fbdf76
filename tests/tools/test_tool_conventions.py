"""Kaldi's conventions for flags, config files, log lines and exit statuses."""

import dataclasses
import os
import pty
import subprocess
import warnings

import pytest
from support import command, need_binaries, run

from kaldi_voicing import InputError, OptionError, VoicingWarning
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import TableOptions, Tool, log


@dataclasses.dataclass(frozen=True)
class Grid:
    frame_shift: float = option(10.0, "Shift in ms", low=1, high=100)
    snip_edges: bool = option(True, "Keep whole frames only")
    order: int | None = option(None, "Order")
    window: str = option("hamming", "Window", choices=("hamming", "hann"))


@dataclasses.dataclass(frozen=True)
class Both(Grid, TableOptions):
    pass


TOOL = Tool("demo", "Usage: demo <in> [<out>]", [Both], (1, 2), ignored_in_config={"num-ceps"})


@pytest.mark.parametrize(
    ("flags", "values"),
    [
        ("--frame-shift=1.25e1 --order=-3", {"frame_shift": 12.5, "order": -3}),
        ("--Frame_Shift=5 --frame-shift=6", {"frame_shift": 6}),
        ("--snip-edges=false --snip-edges", {"snip_edges": True}),
        ("--snip-edges=F --allow-pipes=0", {"snip_edges": False, "allow_pipes": False}),
        ("--order=2 --order=none", {"order": None}),
        ("--window=hann --", {"window": "hann"}),
    ],
)
def test_flags(flags, values):
    call = TOOL.parse([*flags.split(), "-", "b"])
    assert (call.options(Both), call.given, call.args) == (Both(**values), set(values), ["-", "b"])


def test_after_two_dashes_all_is_an_argument():
    assert TOOL.parse(["--", "--order=1", "--"]).args == ["--order=1", "--"]


@pytest.mark.parametrize(
    ("argv", "cause"),
    [
        ("--frame-shfit=5 a", "did you mean --frame-shift"),
        ("--num-ceps=13 a", "Invalid option --num-ceps=13"),
        ("--frame-shift 5 a", "write --frame-shift=VALUE"),
        ("--frame-shift=nan a", "expected a number"),
        ("--frame-shift=1,5 a", "expected a number"),
        ("--frame-shift=0 a", "must be at least 1"),
        ("--order=1.5 a", "expected a whole number"),
        ("--snip-edges= a", "expected true or false"),
        ("--window=box a", "must be one of hamming, hann"),
        ("a --order=1", "options go before the arguments"),
    ],
)
def test_bad_flags(argv, cause):
    with pytest.raises(OptionError, match=cause):
        TOOL.parse(argv.split()).options(Grid)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_config_files_apply_in_order_and_flags_win(tmp_path, encoding):
    text = (
        "# für MFCC\r\n\r\n\t--order=1 # one\r\n--num-ceps=13\r\n--frame-shift=7\r\n--window=hann"
    )
    (tmp_path / "a").write_bytes(text.encode(encoding))
    (tmp_path / "b").write_text("--order=2\n")
    call = TOOL.parse(["--frame-shift=5", f"--config={tmp_path}/a", f"--config={tmp_path}/b"])
    assert call.options(Grid) == Grid(frame_shift=5, order=2, window="hann")


def test_what_kaldis_parser_takes_in_a_config(tmp_path):
    lines = [b"--config=other", b"--help", b"--Frame_Shift=\t+.5E1# \x1b[0m \xe9", b"--order=+02"]
    (tmp_path / "a").write_bytes(b"\n".join(lines))
    with pytest.warns(VoicingWarning, match="line 1: as in Kaldi, --config=other has no effect"):
        options = TOOL.parse([f"--config={tmp_path}/a"]).options(Both)
    assert (options.frame_shift, options.order) == (5, 2)
    assert TOOL.parse(["--frame-shift=Inf"]).given == {"frame_shift"}


@pytest.mark.parametrize("line", ["order=1", "--ordre=1", "--order=x"])
def test_a_bad_config_line_is_named(tmp_path, line):
    (tmp_path / "a").write_text(f"\n{line}\n")
    with pytest.raises(OptionError, match="/a, line 2: "):
        TOOL.parse([f"--config={tmp_path}/a"])


def test_log_lines_go_to_stderr_only(capfd):
    def body(call):
        log.verbose(1, "shown")
        log.verbose(2, "hidden")
        for _ in range(2):
            warnings.warn("odd", VoicingWarning, stacklevel=1)
        log.info("done")
        raise InputError("bad")

    assert TOOL.run(["--verbose=1", "ark:a b |"], body) == 255
    assert capfd.readouterr() == (
        "",
        "demo --verbose=1 'ark:a b |'\nVLOG[1] (demo) shown\nWARNING (demo) odd\n"
        "WARNING (demo) odd\nLOG (demo) done\nERROR (demo) bad\n",
    )
    assert TOOL.run(["--print-args=false", "a"], lambda call: 0) == 0
    assert capfd.readouterr() == ("", "")


def test_help_shows_type_range_and_default(capfd):
    assert TOOL.run(["--help"], None) == 0
    assert ": Shift in ms (float, 1 to 100, default = 10)\n" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("argv", "status"),
    [
        ("--help", 0),
        ("", 1),
        ("ark:-", 1),
        ("ark:/dev/null ark:-", 1),
        ("--bad ark:- ark:-", 255),
        ("ark:/no/such/file ark:-", 255),
    ],
)
def test_exit_statuses_are_those_of_copy_feats(argv, status):
    assert run("convert-feats", *argv.split(), status=status).stdout == b""
    need_binaries("copy-feats")
    assert subprocess.run(["copy-feats", *argv.split()], capture_output=True).returncode == status


def test_a_bar_on_a_terminal_and_only_there(tmp_path):
    (tmp_path / "m").write_text("[\n 1 ]\n")
    (tmp_path / "a.scp").write_text("a m\nb m\nc m\n")
    arguments = "convert-feats", "scp:a.scp", "ark:/dev/null"
    assert "\r" not in run(*arguments, cwd=tmp_path).stderr
    screen, terminal = pty.openpty()
    subprocess.run(command(*arguments), cwd=tmp_path, stderr=terminal, check=True)
    os.write(terminal, b"END")
    shown = b""
    while not shown.endswith(b"END"):
        shown += os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert b" 0/3 " in shown and b"Copied 3" in shown
