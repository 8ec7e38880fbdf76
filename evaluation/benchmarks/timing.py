"""Time whole processes. Imports no NumPy: a child's peak memory starts from its parent's."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def tool(name: str, *arguments: object) -> list[str]:
    """Return the command line of one of our tools, as installed beside this Python."""
    return [str(Path(sys.executable).with_name(name)), *map(str, arguments)]


def measure(command: Sequence[str], work: Path) -> Cost:
    """Run a command in `work`. Peers are held to one BLAS thread; our tools must see to it."""
    environment = {name: value for name, value in os.environ.items() if name not in ONE_THREAD}
    if Path(command[0]).parent != Path(sys.executable).parent or command[0] == sys.executable:
        environment |= ONE_THREAD
    (work / "out.ark").unlink(missing_ok=True)  # freeing the last output is not this run's work
    shutil.rmtree(work / "out", ignore_errors=True)
    (work / "out").mkdir()
    with open(work / "log", "w+b") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=work, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{(work / 'log').read_text()[-2000:]}")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def race(commands: Mapping[str, Sequence[str]], work: Path, repeats: int) -> dict[str, Cost]:
    """Run the commands in turn, `repeats` times over, and keep each one's fastest run."""
    rounds = [{name: measure(c, work) for name, c in commands.items()} for _ in range(repeats)]
    return {name: min(costs[name] for costs in rounds) for name in commands}


def print_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table; floats get three significant digits."""
    print()
    for row in [head, ["---"] * len(head), *rows]:
        cells = (f"{c:#.3g}".rstrip(".") if isinstance(c, float) else str(c) for c in row)
        print("| " + " | ".join(cells) + " |", flush=True)
