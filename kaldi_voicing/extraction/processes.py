"""Spread jobs over processes. Threads would wait for each other in the Python around short
files."""

from __future__ import annotations

import contextlib
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from kaldi_voicing.errors import VoicingError
from kaldi_voicing.formats.corpora import is_corpus
from kaldi_voicing.formats.tables.specifiers import is_table

T = TypeVar("T")
R = TypeVar("R")


def num_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def workers_for(source: str, asked: int | None) -> int:
    """A corpus gets every core. A table is more often one job of many, and gets one."""
    return asked or (num_cores() if is_corpus(source) and not is_table(source) else 1)


def _work(
    function: Callable[[T], R], items: Sequence[T], taken: Any, results: Any, readers: list[Any]
) -> None:
    """A worker whose parent has gone cannot send its result, and ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for each in signal.SIGTERM, signal.SIGHUP:
        signal.signal(each, signal.SIG_DFL)
    for reader in readers:
        reader.close()
    with contextlib.suppress(BrokenPipeError):
        while True:
            with taken.get_lock():
                index, taken.value = taken.value, taken.value + 1
            if index >= len(items):
                return
            try:
                result = index, function(items[index]), None
            except Exception as error:
                results.send((index, None, error))
                return
            results.send(result)


def unordered_map(
    function: Callable[[T], R], items: Sequence[T], processes: int
) -> Iterator[tuple[T, R]]:
    """Yield each item with its result, as soon as that is done. Only results are pickled."""
    if min(processes, len(items)) <= 1:
        yield from ((item, function(item)) for item in items)
        return
    import multiprocessing.connection

    context = multiprocessing.get_context("fork")
    taken, readers, workers, left = context.Value("q", 0), [], [], len(items)
    try:
        for _ in range(min(processes, len(items))):
            reader, writer = context.Pipe(duplex=False)
            readers.append(reader)
            workers.append(
                context.Process(target=_work, args=(function, items, taken, writer, readers))
            )
            workers[-1].start()
            writer.close()
        while left and readers:
            waiting: list[Any] = multiprocessing.connection.wait(readers)
            for ready in waiting:
                try:
                    index, result, error = ready.recv()
                except EOFError:
                    readers.remove(ready)
                    continue
                if error:
                    raise error
                left -= 1
                yield items[index], result
        if left:
            raise VoicingError("a worker process was killed; the same command goes on from here")
    finally:
        for worker in workers:
            worker.kill()
            worker.join()
