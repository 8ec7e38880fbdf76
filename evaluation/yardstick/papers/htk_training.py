"""HTK's programs for whole-word models, from a flat start."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from evaluation.yardstick.kaldi import Recipe

FLOOR = 0.01  # of the variance of all training frames
MIXTURE_ROUNDS = (2, 3)


def model_name(word: str) -> str:
    """Return a word's name in HTK's files, where a label such as 7 would be read as a time."""
    return f"w_{word}"


def _write(path: Path, lines: Iterable[str]) -> None:
    path.write_text("\n".join([*lines, ""]), encoding="utf-8")


def _mlf(labels: Mapping[str, Sequence[str]]) -> list[str]:
    entries = ("\n".join([f'"*/{key}.lab"', *names, "."]) for key, names in labels.items())
    return ["#!MLF!#", *entries]


def _hmm(name: str, states: int, body: str, skip: float = 0) -> str:
    """Return a left-to-right HMM. `skip` is the probability that it takes no frame."""
    size = states + 2
    moves = 0.6 * np.eye(size) + 0.4 * np.eye(size, k=1)
    moves[[0, -1]] = 0
    moves[0, [1, -1]] = 1 - skip, skip
    return "\n".join(
        [
            f'~h "{name}" <BEGINHMM> <NUMSTATES> {size}',
            *(f"<STATE> {state} {body}" for state in range(2, size)),
            f"<TRANSP> {size}",
            *(" ".join(f"{probability:g}" for probability in row) for row in moves),
            "<ENDHMM>",
        ]
    )


def prepare_language(recipe: Recipe, text: Mapping[str, str]) -> list[str]:
    """Write `dict`, `hmms`, `loop`, `words.mlf` and `models.mlf`, and return the words."""
    said = {key: list(map(model_name, line.split())) for key, line in text.items()}
    words = sorted({word for line in said.values() for word in line})
    spelt = {key: ["sil", *" sp ".join(line).split(), "sil"] for key, line in said.items()}
    for name, lines in {
        "dict": ["sil [] sil", *(f"{word} {word} sp" for word in words)],
        "hmms": ["sil", "sp", *words],
        "grammar": [f"( sil < {' | '.join(words)} > sil )"],
        "words.mlf": _mlf(said),
        "models.mlf": _mlf(spelt),
    }.items():
        _write(recipe.directory / name, lines)
    recipe.run("HParse", "grammar", "loop")
    return words


def train(
    recipe: Recipe, script: Path, words: list[str], states: int, streams: Sequence[tuple[int, int]]
) -> None:
    """Write `final.mmf` and `vFloors`. Each stream has a width and a number of Gaussians."""
    widths = [width for width, _ in streams]
    sizes = " ".join(map(str, widths))
    header = f"~o <STREAMINFO> {len(widths)} {sizes} <VECSIZE> {sum(widths)} <USER> <DIAGC>"
    body = " ".join(
        f"<STREAM> {number} <MEAN> {width}{' 0' * width} <VARIANCE> {width}{' 1' * width}"
        for number, width in enumerate(widths, 1)
    )
    proto, floors, model = (recipe.directory / name for name in ("proto", "vFloors", "final.mmf"))
    _write(proto, [header, _hmm("proto", 1, body)])
    recipe.run("HCompV", "-f", FLOOR, "-m", "-S", script, "-M", ".", "proto")
    body = proto.read_text().partition("<STATE> 2")[2].partition("<TRANSP>")[0]
    pauses = _hmm("sil", 3, body), _hmm("sp", 3, body, skip=0.1)
    _write(model, [header, floors.read_text(), *pauses, *(_hmm(w, states, body) for w in words)])

    def edit_and_reestimate(commands: Iterable[str], passes: int) -> None:
        _write(recipe.directory / "edit.hed", commands)
        files = "-H", model.name, "-M", "."
        recipe.run("HHEd", *files, "edit.hed", "hmms")
        for _ in range(passes):
            labels = "-I", "models.mlf", "-S", script
            recipe.run("HERest", "-t", 250, 250, 1500, *labels, *files, "hmms")

    edit_and_reestimate((f"TI silence{n} {{(sil,sp).state[{n}]}}" for n in (2, 3, 4)), 6)
    # Every system gets the same number of passes, whether or not it has Gaussians to split.
    for count in MIXTURE_ROUNDS:
        splits = (
            f"MU {count} {{*.state[2-{states + 1}].stream[{number}].mix}}"
            for number, (_, gaussians) in enumerate(streams, 1)
            if count <= gaussians
        )
        edit_and_reestimate(splits, 2)


def raise_floor(recipe: Recipe, trained: Path, share: float) -> None:
    """Write `final.mmf` with no variance below a share of that of all training frames.

    A silence model that was trained on clean speech is otherwise too sharp to accept noise.
    """
    floors = (trained / "vFloors").read_text()
    raised = re.sub(r"\d\.\d+e[-+]\d+", lambda n: f"{float(n[0]) * share / FLOOR:e}", floors)
    _write(recipe.directory / "floors", [raised])
    _write(recipe.directory / "floor.hed", ["FV floors"])
    recipe.run(
        "HHEd", "-H", trained / "final.mmf", "-w", "final.mmf", "floor.hed", trained / "hmms"
    )
