"""Lines on standard output or standard error, whose reader may stall or go away."""

import os
from collections.abc import Callable

from vision_app._running.watching.receivers.outbox import Outbox, Undelivered


def line_outbox(name: str, descriptor: int, warn: Callable[[str], None]) -> Outbox:
    def write(line: str) -> None:
        # Not through sys.stdout: Python could not exit while a blocked thread held its lock.
        rest = f"{line}\n".encode()
        try:
            while rest:
                rest = rest[os.write(descriptor, rest) :]
        except OSError as error:
            raise Undelivered(error.strerror or "cannot be written", tries=1) from None

    return Outbox(name, write, warn)
