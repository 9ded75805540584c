"""Puts a failure into words."""

import sys
import traceback

from vision_app._errors import VisionAppError
from vision_app._sources import redact


def explain(error: BaseException) -> str:
    """One line for the user. A fault of our own also goes to the terminal, in full."""
    if isinstance(error, VisionAppError):
        return redact(str(error))
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return redact(f"{place}{error.strerror or error}")
    if isinstance(error, MemoryError):
        return "there is not enough memory; lower the rank or the detail"
    print(redact("".join(traceback.format_exception(error))), file=sys.stderr)
    return redact(f"unexpected {type(error).__name__}: {error}")
