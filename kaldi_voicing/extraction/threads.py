"""Spread work over threads without changing the order of its results."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


def ordered_map(function: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Like `map`, on `threads` threads, with a few items a thread in flight.

    A result comes out as soon as it and all before it are done, even while the input stalls.
    An exception, from `items` too, is raised in its place in the order.
    """
    if threads == 1:
        yield from map(function, items)
        return

    import queue
    import threading

    source, turn = iter(items), threading.Lock()
    slots: queue.Queue[queue.SimpleQueue[tuple[Any, BaseException | None]]]
    slots = queue.Queue(4 * threads)
    stop = threading.Event()

    def work() -> None:
        while not stop.is_set():
            slot: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()
            try:
                with turn:
                    slots.put(slot)
                    if stop.is_set():
                        return
                    item = next(source)
                slot.put((function(item), None))
            except BaseException as error:
                slot.put((None, error))
                return

    for _ in range(threads):
        threading.Thread(target=work, daemon=True).start()
    try:
        while True:
            result, error = slots.get().get()
            if isinstance(error, StopIteration):
                return
            if error is not None:
                raise error
            yield result
    finally:
        stop.set()
        with contextlib.suppress(queue.Empty):  # the room that this makes lets each thread end
            while True:
                slots.get_nowait()
