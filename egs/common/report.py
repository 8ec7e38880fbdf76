#!/usr/bin/env python3
"""Write the table of results, and beside it a plot of error against SNR.

Markdown files in a results directory follow the table. If the output has the two marker lines
that this script writes, the text outside them is kept.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from datadir import run
from scoring import (
    Estimate,
    Result,
    Selection,
    error_rate,
    is_clean,
    is_noisy,
    is_worse,
    reduction,
)

from kaldi_voicing.errors import InputError

BEGIN = "<!-- Written by egs/common/report.py: begin -->"
END = "<!-- Written by egs/common/report.py: end -->"
COLUMNS = (
    *("#", "corpus", "system", "clean, %", "0 to 20 dB, %", "against", "fewer errors, %"),
    *("paper", "verdict in noise", "tuned on dev"),
)


def show(estimate: Estimate | None) -> str:
    """Format a value with its interval."""
    return "{:.1f} [{:.1f}, {:.1f}]".format(*estimate) if estimate else "-"


def verdict(result: Result, baseline: Result) -> str:
    """Say whether a system helps in noise, and name each condition where it does harm."""
    gain = reduction(result, baseline, is_noisy)
    if gain and gain.high < 0:
        return "**hurts**"
    conditions: dict[str, Selection] = {"clean speech": is_clean}
    for noise in sorted({count.noise for count in result.utterances if is_noisy(count)}):
        conditions[noise] = lambda count, noise=noise: count.noise == noise and is_noisy(count)  # type: ignore[misc]
    worse = [name for name, select in conditions.items() if is_worse(result, baseline, select)]
    summary = "-" if gain is None else "helps" if gain.low > 0 else "no clear gain"
    return summary + (f"; **worse** in {', '.join(worse)}" if worse else "")


def table(results: dict[Path, Result]) -> str:
    """Return the Markdown table, a row for each result in the order given."""
    numbers = {path: str(number) for number, path in enumerate(results, 1)}
    rows = [COLUMNS, ("---",) * len(COLUMNS)]
    for path, result in results.items():
        others = [path.with_name(f"{name}.json") for name in (result.baseline, result.peer) if name]
        for other in others:
            if other not in results:
                raise InputError(f"{path}: is compared with {other}, which is missing")
        rows.append(
            (
                numbers[path],
                result.corpus,
                result.title + (" (string errors)" if result.unit == "string" else ""),
                show(error_rate(result, is_clean)),
                show(error_rate(result, is_noisy)),
                "<br>".join(numbers[other] for other in others),
                "<br>".join(show(reduction(result, results[o], is_noisy)) for o in others),
                result.paper,
                "<br>".join(verdict(result, results[other]) for other in others),
                result.setting,
            )
        )
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in rows)


def plot(results: list[Result], path: Path) -> None:
    """Draw error against SNR, over all noises, in one panel for each corpus."""
    from matplotlib.figure import Figure

    corpora = list(dict.fromkeys(result.corpus for result in results))
    figure = Figure(figsize=(5.5 * len(corpora), 5.6), layout="constrained")
    for corpus, axes in zip(
        corpora, figure.subplots(1, len(corpora), squeeze=False)[0], strict=True
    ):
        shown = [result for result in results if result.corpus == corpus]
        snrs = sorted({count.snr for result in shown for count in result.utterances}, reverse=True)
        for index, result in enumerate(shown):
            rates = [error_rate(result, lambda count, snr=snr: count.snr == snr) for snr in snrs]  # type: ignore[misc]
            points = [(x, *rate) for x, rate in enumerate(rates) if rate]
            x, value, low, high = zip(*points, strict=True)
            axes.plot(x, value, marker="osD^vP*X"[index % 8], label=result.title.replace("*", ""))
            axes.fill_between(x, low, high, alpha=0.15)
        axes.set_xticks(range(len(snrs)), [f"{snr:g}".replace("inf", "clean") for snr in snrs])
        axes.set(title=corpus, xlabel="SNR, dB", ylabel=f"{shown[0].unit} error rate, %", ylim=0)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.13), frameon=False)
    figure.savefig(path, dpi=90, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="Markdown file; the plot gets its name with .png")
    parser.add_argument("directories", type=Path, nargs="+", help="of files from record.py")
    args = parser.parse_args()

    results: dict[Path, Result] = {}
    for directory in args.directories:
        found = {path: Result.read(path) for path in sorted(directory.glob("*.json"))}
        if not found:
            raise InputError(f"{directory}: has no result file")
        results.update(sorted(found.items(), key=lambda item: item[1].order))
    parts = [table(results)]

    if plotted := [result for result in results.values() if result.plot]:
        image = args.out.with_suffix(".png")
        plot(plotted, image)
        parts.append(f"![Error rate against SNR, with 95% intervals]({image.name})")
    notes = [path for directory in args.directories for path in sorted(directory.glob("*.md"))]
    parts += [path.read_text("utf-8").strip() for path in notes if path != args.out]

    old = args.out.read_text("utf-8") if args.out.exists() else "# Results\n\n"
    before, _, rest = old.partition(BEGIN)
    after = rest.partition(END)[2] or "\n"
    args.out.write_text(before + "\n\n".join([BEGIN, *parts, END]) + after, "utf-8")
    print(f"Wrote {args.out}")


if __name__ == "__main__":
    run(main)
