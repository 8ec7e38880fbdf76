"""Score a front end on several corpora and noises, or compare two that were scored."""

from __future__ import annotations

import argparse
import dataclasses
import functools
import logging
import re
import sys
from pathlib import Path

from evaluation.yardstick.bench import Bench
from evaluation.yardstick.cache import log
from evaluation.yardstick.catalogue import SYSTEMS, TASKS
from evaluation.yardstick.experiment import score
from evaluation.yardstick.features import split_command
from evaluation.yardstick.kaldi import put_kaldi_on_path
from evaluation.yardstick.pages import fill_tables
from evaluation.yardstick.papers.rows import TABLES
from evaluation.yardstick.papers.table import paper_table
from evaluation.yardstick.plot import plot
from evaluation.yardstick.pretrained import PretrainedRecogniser
from evaluation.yardstick.report import report
from evaluation.yardstick.results import Outcome, Result, read_result, write_result
from evaluation.yardstick.systems import NORMALISATIONS, System, of_audio
from evaluation.yardstick.tasks import GROUPS, Task
from kaldi_voicing.errors import OptionError, VoicingError


def _add_directories(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--data", type=Path, required=True, help="directory of the corpora and noises")
    add("--work", type=Path, required=True, help="directory of the cache; runs may share it")
    add("--results", type=Path, help="gets <split>/<system>.json (default: <work>/results)")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m evaluation.yardstick", description=__doc__)
    verbs = parser.add_subparsers(required=True, metavar="verb")

    scoring = verbs.add_parser("score", help="train, tune on dev, decode, and report")
    scoring.set_defaults(run=_score)
    add = scoring.add_argument
    add("system", help=f"a name for what --command runs, or one of: {', '.join(SYSTEMS)}")
    _add_directories(scoring)
    add("--split", choices=("dev", "test"), default="dev", help="(default: %(default)s)")
    add(
        "--tasks",
        default="quick",
        help=f"with commas, of: {', '.join([*TASKS, *GROUPS])} (default: %(default)s)",
    )
    add("--baseline", choices=SYSTEMS, default="mfcc", metavar="SYSTEM", help="(default: mfcc)")
    add = scoring.add_argument_group("a system of your own").add_argument
    add("--command", help="reads {wav} and {config}, and writes {ark}; no shell runs it")
    add("--audio-command", help="turns the WAV file {in} into {out}, or {wav} into audio in {ark}")
    add("--mix-back", action="store_true", help="mix in as much of its input as is best on dev")
    add("--models-of", choices=SYSTEMS, metavar="SYSTEM", help="use its models, and do not retrain")
    add("--normalisation", choices=NORMALISATIONS, help="of each speaker (default: mean)")
    add("--voicing-mask", metavar="COMMAND", help="add a voicing model on this command's mask")
    add("--title", help="for tables (default: the name)")

    papers = verbs.add_parser("papers", help="score the rows of the papers' tables on test data")
    papers.set_defaults(run=_papers)
    papers.add_argument("tables", nargs="*", help=f"of: {', '.join(TABLES)} (default: all)")
    _add_directories(papers)

    comparing = verbs.add_parser("compare", help="report on two systems from their result files")
    comparing.set_defaults(run=_compare)
    comparing.add_argument("results", type=Path, help="such as evaluation/results/test")
    comparing.add_argument("system")
    comparing.add_argument("baseline")

    filling = verbs.add_parser("tables", help="rewrite the tables of some pages from result files")
    filling.set_defaults(run=_tables)
    filling.add_argument("results", type=Path, help="such as evaluation/results/test")
    filling.add_argument("pages", type=Path, nargs="+")

    drawing = verbs.add_parser("plot", help="draw errors against the SNR from result files")
    drawing.set_defaults(run=_plot)
    drawing.add_argument("results", type=Path, help="such as evaluation/results/test")
    drawing.add_argument("image", type=Path)
    drawing.add_argument("systems", nargs="+")
    drawing.add_argument("--tasks", default="quick", help="(default: %(default)s)")
    return parser


def _system(args: argparse.Namespace) -> System:
    if args.mix_back and args.audio_command is None:
        raise OptionError("--mix-back needs --audio-command")
    if args.command is None and args.audio_command is None:
        if args.system not in SYSTEMS:
            raise OptionError(f"{args.system}: give --command, or one of {', '.join(SYSTEMS)}")
        if args.models_of or args.normalisation or args.voicing_mask or args.title:
            raise OptionError(f"{args.system}: is fixed; for a variant give --command and a name")
        return SYSTEMS[args.system]
    if args.system in SYSTEMS or not re.fullmatch(r"\w[\w.+-]*", args.system):
        raise OptionError(f"{args.system}: --command needs a new name of letters, digits and . + -")
    if args.audio_command is not None:
        if args.command or args.models_of or args.normalisation or args.voicing_mask:
            raise OptionError("--audio-command leaves the features and the models as they are")
        split_command(args.audio_command, of_audio=True)
        return of_audio(args.system, args.title or args.system, args.audio_command, args.mix_back)
    if args.models_of and args.normalisation:
        raise OptionError("--normalisation cannot change on the models of --models-of")
    split_command(args.command)
    system = System(
        args.system,
        args.title or args.system,
        args.command,
        normalisation=args.normalisation or "mean",
        has_fbank="{kind}" in args.command,
    )
    if args.voicing_mask is not None:
        split_command(args.voicing_mask)
        system = dataclasses.replace(system, voicing_mask=args.voicing_mask)
    return system.on_models_of(SYSTEMS[args.models_of]) if args.models_of else system


def _tasks(text: str, systems: tuple[System, ...] = ()) -> list[Task]:
    """Return the tasks of a list. Those that a group brings are left out if they cannot run."""
    tasks = {}
    for word in text.split(","):
        if word not in TASKS and word not in GROUPS:
            raise OptionError(f"--tasks: {word!r} is none of {', '.join([*TASKS, *GROUPS])}")
        for name in GROUPS.get(word, (word,)):
            unfit = [s.name for s in systems if not TASKS[name].recogniser.supports(s)]
            if not unfit:
                tasks[name] = TASKS[name]
            elif word in TASKS:
                raise OptionError(f"--tasks: {name} cannot run the system {unfit[0]}")
            else:
                log.info("leaving out %s, which cannot run the system %s", name, unfit[0])
    if not tasks:
        raise OptionError(f"--tasks: none of {text} can run")
    return list(tasks.values())


def _score(args: argparse.Namespace) -> str:
    systems = _system(args), SYSTEMS[args.baseline]
    tasks = _tasks(args.tasks, systems)
    if not all(isinstance(task.recogniser, PretrainedRecogniser) for task in tasks):
        put_kaldi_on_path()
    bench = Bench(args.data, args.work)
    directory = (args.results or args.work / "results") / args.split
    results = []
    for system in systems:
        outcomes: dict[str, Outcome] = {}
        results.append(Result(system.name, system.title, outcomes))
        for task in tasks:
            outcomes[task.name] = score(bench, task, system, args.split)
            write_result(directory, results[-1])
    return report(*results)


def _papers(args: argparse.Namespace) -> str:
    names = args.tables or list(TABLES)
    if unknown := set(names) - TABLES.keys():
        raise OptionError(f"{min(unknown)}: is none of {', '.join(TABLES)}")
    put_kaldi_on_path()
    bench = Bench(args.data, args.work)
    directory = (args.results or args.work / "results") / "test"
    runs = (run for name in names for row in TABLES[name] for run in (row.against, row.run) if run)
    for task, name in (run.split("/") for run in dict.fromkeys(runs)):
        outcome = score(bench, TASKS[task], SYSTEMS[name], "test")
        write_result(directory, Result(name, SYSTEMS[name].title, {task: outcome}))
    read = functools.partial(read_result, directory)
    return "\n\n".join(f"## {name}\n\n{paper_table(name, read)}" for name in names)


def _compare(args: argparse.Namespace) -> str:
    return report(read_result(args.results, args.system), read_result(args.results, args.baseline))


def _tables(args: argparse.Namespace) -> str:
    for page in args.pages:
        page.write_text(fill_tables(page.read_text("utf-8"), args.results), "utf-8")
    return f"Wrote {len(args.pages)} pages"


def _plot(args: argparse.Namespace) -> str:
    results = [read_result(args.results, name) for name in args.systems]
    plot(results, [task.name for task in _tasks(args.tasks)], args.image)
    return f"Wrote {args.image}"


def main() -> None:
    """Run a verb, and end with one line if it fails."""
    args = _parser().parse_args()
    logging.basicConfig(format="LOG (yardstick) %(message)s")
    log.setLevel(logging.INFO)
    try:
        print(args.run(args))
    except (VoicingError, OSError) as error:
        sys.exit(f"ERROR (yardstick) {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
