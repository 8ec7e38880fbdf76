"""What the tests need from outside: shared data, PyPI oracles, Kaldi and HTK, our own tools."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def _missing(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason, allow_module_level=True)


def shared(relative=""):
    """Return a path under ../shared. Without it the test skips, or fails in CI."""
    if not (SHARED / relative).exists():
        _missing(f"needs ../shared/{relative}")
    return SHARED / relative


def oracle(name):
    """Import a PyPI oracle. Without it the test skips, or fails in CI."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        _missing(f"needs the PyPI package {name}: {error}")


def oracle_path(name):
    """The same, for one that only another process may import."""
    found = importlib.util.find_spec(name)
    if found is None:
        _missing(f"needs the PyPI package {name}")
    return Path(found.origin)


def need_binaries(*names):
    """Skip unless these programs are on PATH. In CI, Kaldi's must be."""
    for name in names:
        if shutil.which(name) is None:
            is_kaldis = "-" in name and name not in (
                "espeak-ng",
                "pkg-config",
                "compute-voicing-feats",
            )
            (_missing if is_kaldis else pytest.skip)(f"needs {name} on PATH")


def command(name, *args):
    """Return the argument list that runs one of our tools."""
    return [sys.executable, "-m", "kaldi_voicing", name, *map(str, args)]


def run(name, *args, status=0, **kwargs):
    """Run one of our tools and check its exit status. stdout is bytes and stderr is text."""
    done = subprocess.run(command(name, *args), capture_output=True, timeout=300, **kwargs)
    done.stderr = done.stderr.decode(errors="replace")
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def heed_signals():
    """A `preexec_fn`: background jobs inherit an ignored SIGINT, and those of nohup a SIGHUP."""
    for number in signal.SIGINT, signal.SIGHUP:
        signal.signal(number, signal.SIG_DFL)
