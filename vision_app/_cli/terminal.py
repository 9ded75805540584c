"""Exit statuses, messages and Ctrl-C."""

import _thread
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

DONE, FAILED, BAD_USAGE, INTERRUPTED = 0, 1, 2, 130

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_ECHO_SECONDS = 1.0  # a signal to a process and to its group arrives twice, but is meant once


def printable(text: str) -> str:
    """One line in which no file name can command the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda found: ascii(found[0])[1:-1], text)


def say(line: str) -> None:
    with suppress(OSError):  # a closed terminal or pipe is no reason to lose the results
        print(printable(line), file=sys.stderr, flush=True)


def complain(line: str) -> None:
    say(f"vision-app: {line}")


@contextmanager
def cancel_on_signal() -> Iterator[threading.Event]:
    """Ctrl-C or a request to terminate sets the event. A second one ends the process at once."""
    cancel = threading.Event()
    first: float | None = None

    def handle(number: int, frame: object) -> None:
        nonlocal first
        if first is None:
            first = time.monotonic()
            # The interrupted code may hold the event's lock, or those that `threading` takes.
            _thread.start_new_thread(cancel.set, ())
        elif time.monotonic() - first > _ECHO_SECONDS:
            os._exit(INTERRUPTED)

    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    earlier = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield cancel
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
