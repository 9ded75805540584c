"""The command line: a thin client of the batch, the evaluation and the window."""

import atexit
import os
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from vision_app._cli.terminal import BAD_USAGE, FAILED, INTERRUPTED, complain
from vision_app._errors import SettingsError, VisionAppError


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    status = _run(argv)
    if argv is None:  # the process is ours to end
        atexit.register(_leave_blocked_readers, status)
    return status


def _leave_blocked_readers(status: int) -> None:
    """FFmpeg calls into Python while it waits for a server, which crashes once Python has ended."""
    feed = sys.modules.get("vision_app._sources.live.feed")
    if feed and any(thread.name == feed.READER for thread in threading.enumerate()):
        os._exit(status)  # all our output is written at once, so nothing waits to be flushed


def _run(argv: Sequence[str] | None) -> int:
    try:
        from vision_app._cli.parser import parse_arguments

        arguments = parse_arguments(argv)
        import_module("vision_app._sources")  # it must be there before OpenCV is loaded
        return arguments.run(arguments)
    except VisionAppError as error:
        complain(str(error))
        return BAD_USAGE if isinstance(error, SettingsError) else FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
