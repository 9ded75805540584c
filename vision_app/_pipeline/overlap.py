"""Runs a generator ahead of its reader: on a thread, so that they overlap, or in batches."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from contextvars import copy_context
from itertools import islice
from queue import Empty, Queue
from threading import Event, Thread
from typing import TypeVar, cast

Item = TypeVar("Item")


def released(held: deque[Item]) -> Generator[Item, None, None]:
    """Empties `held`, so that each item is freed as soon as its reader is done with it."""
    while held:
        yield held.popleft()


def in_batches(items: Iterator[Item], batch: int) -> Iterator[Item]:
    """The same items, made `batch` at a time. A failure comes after the items before it."""
    gathered: deque[Item] = deque()
    is_last = False
    while not is_last:
        try:
            gathered.extend(islice(items, batch))
            is_last = len(gathered) < batch
        finally:
            yield from released(gathered)


def on_thread(
    items: Generator[Item, None, None], ahead: int, batch: int = 1
) -> Generator[Item, None, None]:
    """The same items, of which about `ahead` wait in a queue, handed over `batch` at a time.

    The thread begins at once, and closing the generator ends it. A failure comes after the items
    before it.
    """
    handed = _handed_over(items, ahead, batch)
    next(handed)
    return cast(Generator[Item, None, None], handed)


def _handed_over(
    items: Generator[Item, None, None], ahead: int, batch: int
) -> Generator[Item | None, None, None]:
    """Yields None once the thread runs, and then the items."""
    queue: Queue[deque[Item]] = Queue(max(ahead // batch, 1))
    failures: list[BaseException] = []
    unwanted = Event()

    def produce() -> None:
        gathered: deque[Item] = deque()
        try:
            with closing(items):
                for item in items:
                    gathered.append(item)
                    if len(gathered) == batch:
                        queue.put(gathered)
                        gathered = deque()
                    if unwanted.is_set():
                        break
        except BaseException as error:
            failures.append(error)
        if not unwanted.is_set():
            queue.put(gathered)  # only the last batch is short

    context = copy_context()  # holds the limit on threads
    thread = Thread(target=context.run, args=[produce], name="vision-app-decode", daemon=True)
    thread.start()
    try:
        yield None
        is_last = False
        while not is_last:
            taken = queue.get()
            is_last = len(taken) < batch
            yield from released(taken)
        if failures:
            raise failures.pop()
    finally:
        unwanted.set()
        with suppress(Empty):  # makes room for a batch that is on its way
            while True:
                queue.get_nowait()
        thread.join()
