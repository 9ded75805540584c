"""Works round the habits of OpenCV and PyAV."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module


def prepare_libraries() -> None:
    """Call this before both are imported."""
    if sys.platform == "win32":
        # With hardware transforms, a camera can take minutes to open. OpenCV reads this on import.
        os.environ.setdefault("OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS", "0")
    elif sys.platform == "darwin":
        # Each brings its own FFmpeg, and on loading the second, macOS warns of "mysterious crashes"
        # from duplicate classes. Those belong to FFmpeg's capture device, which we never open.
        with ExitStack() as cleanup:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                cleanup.callback(os.close, standard_error := os.dup(2))
                cleanup.callback(os.dup2, standard_error, 2)
                os.dup2(nowhere.fileno(), 2)
            import_module("av")
            import_module("cv2")


@contextmanager
def opencv_silenced() -> Iterator[None]:
    """OpenCV prints lines of its own about faults that we report better."""
    from cv2.utils import logging

    level = logging.getLogLevel()
    logging.setLogLevel(logging.LOG_LEVEL_SILENT)
    try:
        yield
    finally:
        if level != logging.LOG_LEVEL_SILENT:  # if it was, another thread is about to restore it
            logging.setLogLevel(level)
