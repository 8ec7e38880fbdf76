"""Draw some systems' errors against the SNR, in a panel for each task."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from evaluation.yardstick.catalogue import TASKS
from evaluation.yardstick.conditions import SNRS
from evaluation.yardstick.intervals import error_rate
from evaluation.yardstick.report import at_snr, of_kind
from evaluation.yardstick.results import Result


def plot(results: Sequence[Result], tasks: Sequence[str], path: Path) -> None:
    """Write an image. A system keeps its colour and marker in every panel that it is in."""
    from matplotlib.figure import Figure

    points = {"clean": of_kind("clean"), **{str(snr): at_snr(snr) for snr in reversed(SNRS)}}
    figure = Figure(figsize=(3.4 * len(tasks), 3.6), layout="constrained")
    lines = {}
    for task, axes in zip(tasks, figure.subplots(1, len(tasks), squeeze=False)[0], strict=True):
        for n, result in enumerate(results):
            if task in result.outcomes:
                errors = [error_rate(result.outcomes[task], select) for select in points.values()]
                style = f"C{n % 10}{'osD^vP*X'[n % 8]}-"
                lines[result.title.replace("`", "")] = axes.plot(list(points), errors, style)[0]
        axes.set(title=TASKS[task].title, xlabel="SNR, dB", ylabel="errors, %", ylim=0)
        axes.grid(alpha=0.3)
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=90, metadata={"Software": None})
