"""The process around the window: Qt's application, signals, and the last resort for faults."""

import ctypes
import platform
import signal
import sys
from types import TracebackType

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from vision_app._choices import Selection
from vision_app._gui.engine.messages import Notice
from vision_app._gui.shell.faults import explain
from vision_app._gui.window import MainWindow
from vision_app._settings import Settings

# Painting takes the GIL hundreds of times, and may wait this long for it each time. Usually 5 ms.
_SWITCH_INTERVAL = 0.0005
_INTERRUPTED = 130
_M_ARENA_MAX = -8  # glibc's name for the most heaps that threads may have


def prepare() -> QApplication:
    """The application, set up as the window needs it."""
    if platform.libc_ver()[0] == "glibc":
        # With a heap for each thread, freed frames are not reused: 140 MB more at 1080p.
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    application = QApplication.instance() or QApplication(["vision-app"])
    application.setApplicationName("vision-app")
    application.setStyle("Fusion")  # the style sheet is written over it
    sys.setswitchinterval(_SWITCH_INTERVAL)
    return application


def run(sources: list[str], settings: Settings | None, selection: Selection) -> int:
    application = prepare()
    window = MainWindow(settings)
    window.session.selection = selection

    def tell(kind: type, error: BaseException, trace: TracebackType | None) -> None:
        window.banner.show_notice(Notice(explain(error), "error"))

    def interrupt(number: int, frame: object) -> None:
        QTimer.singleShot(0, lambda: application.exit(_INTERRUPTED))

    sys.excepthook = tell  # PyQt would abort, and lose a recording
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    window.show()
    window.opening.open_all(sources)
    status = application.exec()
    window.close()
    return status
