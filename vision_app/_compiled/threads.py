"""Spreads a GIL-free kernel over the cores.

Numba's own thread pool aborts when two threads enter it, or after a fork. Plain threads do not.
"""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from typing import Any

# Below this many bytes of work, waking a thread costs more than it saves.
_BYTES_PER_THREAD = 4 << 20

_limit: ContextVar[int] = ContextVar("thread_limit", default=sys.maxsize)


def thread_count(per_core: int = 1) -> int:
    """Threads on offer: the least of NUMBA_NUM_THREADS, OpenCV's count and `thread_limit`.

    Threads that mostly wait may be several `per_core`, but never more than the limit.
    """
    cores = _numba_threads()
    if opencv_threads := getattr(sys.modules.get("cv2"), "getNumThreads", None):
        cores = min(cores, opencv_threads())
    return max(min(cores * per_core if cores > 1 else 1, _limit.get()), 1)


def _numba_threads() -> int:
    """What Numba says, or will say: a file is opened before Numba is imported."""
    if count := getattr(sys.modules.get("numba.core.config"), "NUMBA_NUM_THREADS", None):
        return count
    with suppress(KeyError, ValueError):
        return int(os.environ["NUMBA_NUM_THREADS"])
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Let each kernel or decoder that is called from this thread use at most `count` threads."""
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


def in_bands(kernel: Callable[..., Any], length: int, work_bytes: int, *arguments: Any) -> None:
    """Call `kernel(start, stop, *arguments)` on bands that together cover `range(length)`."""
    wanted = min(length, work_bytes // _BYTES_PER_THREAD)
    bands = min(wanted, thread_count()) if wanted > 1 else 1
    if bands == 1:
        kernel(0, length, *arguments)
        return
    first, *others = pairwise(length * band // bands for band in range(bands + 1))
    running = [_pool(os.getpid()).submit(kernel, *band, *arguments) for band in others]
    try:
        kernel(*first, *arguments)
    finally:
        for band_done in running:
            band_done.result()


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="vision-app-kernel")
