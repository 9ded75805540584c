"""Lines on standard output or standard error, whose reader may stall or go away."""

import json
import os
from collections.abc import Callable

from vision_app._watching.notices import Notice
from vision_app._watching.receivers.outbox import Outbox, Receiver, Undelivered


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


class JsonLines(Receiver):
    def __init__(self, warn: Callable[[str], None]) -> None:
        self._outbox = line_outbox("standard output", 1, warn)

    def start(self) -> None:
        self._outbox.start()

    def send(self, notice: Notice) -> None:
        self._outbox.put(json.dumps(notice))

    def close(self) -> None:
        self._outbox.close()
