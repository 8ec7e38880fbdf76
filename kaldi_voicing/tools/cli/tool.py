"""Run a tool as Kaldi runs its own: parse, echo the command line, and turn faults into a status."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import re
import signal
import sys
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, TypeVar

from kaldi_voicing.errors import OptionError, PassedOver, VoicingError, VoicingWarning
from kaldi_voicing.formats import overwrite_guard
from kaldi_voicing.formats.options import OutputOptions, SegmentOptions
from kaldi_voicing.option import check_options, option
from kaldi_voicing.presets import PRESETS, PresetOptions
from kaldi_voicing.tools.cli import flags, log
from kaldi_voicing.tools.cli.bar import close_bar

T = TypeVar("T")

USAGE_STATUS = 1
ERROR_STATUS = 255
_SIGNAL_STATUS = 128  # a shell reports death by a signal as this plus the signal's number


@dataclasses.dataclass(frozen=True)
class StandardOptions:
    """The options of every Kaldi program."""

    config: str = option("", "Configuration file to read; may be repeated")
    help: bool = option(False, "Print the usual options; --help=all prints every one")
    print_args: bool = option(True, "Print the command line to stderr")
    verbose: int = option(0, "Verbose level: higher gives more logging")


class Call:
    """One parsed command line.

    Attributes
    ----------
    args : the positional arguments.
    given : the names of the fields that the user set, by a flag or in a config file.
    typed : those of them that a flag set.
    """

    def __init__(
        self, args: list[str], values: dict[str, Any], typed: Collection[str] = ()
    ) -> None:
        self.args, self.typed = args, set(typed)
        self.given = set(values)
        self._values = values

    def options(self, cls: type[T]) -> T:
        """Return the dataclass `cls`, filled with the user's values and checked."""
        names = self.given.intersection(flags.collect_fields([cls]))
        options = cls(**{name: self._values[name] for name in names})
        check_options(options)
        return options


class _Signalled(BaseException):
    """A scheduler's signal, raised so that unfinished output is removed on the way out."""


class Tool:
    """A command's name, usage text, option dataclasses and number of arguments.

    `num_args` is a count or `(least, most)`, with None for no limit. Options named in
    `ignored_in_config` may stand in a config file that is shared with another program. The short
    help leaves out the options that all tools share, but for those in `shown`.
    """

    def __init__(
        self,
        name: str,
        usage: str,
        options: Sequence[type] = (),
        num_args: int | tuple[int, int | None] = 2,
        ignored_in_config: Collection[str] = (),
        shown: Collection[str] = (),
    ) -> None:
        self.name = name
        self.usage = usage.strip("\n")
        self._own = flags.collect_fields(options)
        self._standard = flags.collect_fields([StandardOptions])
        self.fields, self._shown = {**self._own, **self._standard}, shown
        self._least, self._most = (num_args, num_args) if isinstance(num_args, int) else num_args
        ignored = {flags.field_name("--" + name.lstrip("-")) for name in ignored_in_config}
        self._ignored = ignored - set(self.fields)

    def in_short_help(self, name: str) -> bool:
        """Tell whether plain --help lists an option."""
        shared = flags.collect_fields([SegmentOptions, OutputOptions, StandardOptions])
        return name in self._shown or self.fields[name] is not shared.get(name)

    def introduction(self, is_full: bool) -> str:
        """Return the help that comes before the options."""
        return self.usage

    def help_text(self, topic: str = "") -> str:
        """Return the usage text and the usual options or, for the topic `all`, every one."""
        if topic not in ("", "all"):
            raise OptionError(f"--help={topic}: give --help, or --help=all")
        names = [name for name in self.fields if topic or self.in_short_help(name)]
        lines = [flags.describe(self.fields[name]) for name in names]
        if hidden := len(self.fields) - len(names):
            lines.append(f"  {'--help=all':<27} : Also print the other {hidden} options")
        return "\n".join([self.introduction(bool(topic)), "", "Options:", *lines, ""])

    def parse(self, argv: Sequence[str]) -> Call:
        """Read flags, then arguments. Flags override config files, and those a preset."""
        count = next((i for i, a in enumerate(argv) if a == "--" or a[:2] != "--"), len(argv))
        args = list(argv[count:])
        end = args.index("--") if "--" in args else len(args)
        for late in args[:end]:
            if late.startswith("--"):
                raise OptionError(f"{late} comes too late: options go before the arguments")
        del args[end : end + 1]
        pairs = [flags.parse_flag(argument, self.fields) for argument in argv[:count]]
        values: dict[str, Any] = {}
        for name, path in pairs:
            if name == "config" and path:
                values.update(flags.read_config(path, self.fields, self._ignored))
        values.update(pairs)
        if preset := PRESETS.get(values.get("preset", "")):
            values = {k: v for k, v in preset.values().items() if k in self._own} | values
        return Call(args, values, dict(pairs))

    def run(self, argv: Sequence[str], body: Callable[[Call], int]) -> int:
        """Parse `argv`, call `body`, and return the exit status.

        As in Kaldi, that is 1 for a wrong number of arguments, 255 after an ERROR line, and
        141, with no message, when the reader of stdout has gone.
        """
        log.program, log.verbosity = self.name, 0
        try:
            with (
                _warnings_as_log_lines() as kinds,
                _signals_as_exceptions(),
                overwrite_guard.running_a_tool(),
            ):
                status = self._run(argv, body)
                if sys.stdout is not None:
                    sys.stdout.flush()
                return status or int(PassedOver in kinds)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python complains as it exits
            return _SIGNAL_STATUS + signal.SIGPIPE
        except KeyboardInterrupt:
            return _SIGNAL_STATUS + signal.SIGINT
        except _Signalled as stop:
            return _SIGNAL_STATUS + int(stop.args[0])
        except (VoicingError, OSError, MemoryError) as error:
            close_bar()
            log.error(_message(error))
            return ERROR_STATUS
        finally:
            close_bar()

    def _run(self, argv: Sequence[str], body: Callable[[Call], int]) -> int:
        for argument in map(str.lower, argv):
            if asked := re.fullmatch(
                "-h|--help(?:=(?:true|t|1|(?!(?:false|f|0)$)(.*)))?", argument
            ):
                log.write(f"\n{self.help_text(asked[1] or '')}\n")
                return 0
        call = self.parse(argv)
        standard = call.options(StandardOptions)
        call.options(PresetOptions)
        log.verbosity = standard.verbose
        if standard.print_args:
            import shlex

            log.write(shlex.join([self.name, *argv]) + "\n")
        found = len(call.args)
        if found < self._least or (self._most is not None and found > self._most):
            log.write(f"\n{self.help_text()}\n")
            if argv:
                log.error(f"Expected {self._expected()} arguments, found {found}")
            return USAGE_STATUS
        for name in call.given & {"mask_weights", "f0_weights"}:
            overwrite_guard.protect_file(call._values[name])
        return body(call)

    def _expected(self) -> str:
        if self._most is None:
            return f"at least {self._least}"
        return str(self._least) if self._least == self._most else f"{self._least} to {self._most}"


def _message(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return f"Out of memory. {error}".strip()
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return str(error)


@contextlib.contextmanager
def _warnings_as_log_lines() -> Iterator[set[type]]:
    """Give the kinds of warning that there have been."""
    kinds: set[type] = set()

    def show(message: object, category: type, *_: object, **__: object) -> None:
        kinds.add(category)
        log.warning(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", VoicingWarning)
        warnings.showwarning = show
        yield kinds


@contextlib.contextmanager
def _signals_as_exceptions() -> Iterator[None]:
    def stop(number: int, _frame: object) -> None:
        raise _Signalled(number)

    caught = []
    with contextlib.suppress(ValueError):  # only the main thread may set handlers
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) == signal.SIG_DFL:  # leave nohup's setting alone
                signal.signal(number, stop)
                caught.append(number)
    try:
        yield
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)
