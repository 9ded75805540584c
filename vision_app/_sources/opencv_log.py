"""OpenCV prints lines of its own about faults that are reported better here."""

from collections.abc import Iterator
from contextlib import contextmanager

from cv2.utils import logging


@contextmanager
def opencv_silenced() -> Iterator[None]:
    level = logging.getLogLevel()
    logging.setLogLevel(logging.LOG_LEVEL_SILENT)
    try:
        yield
    finally:
        if level != logging.LOG_LEVEL_SILENT:  # or this would undo another thread's restoring
            logging.setLogLevel(level)
