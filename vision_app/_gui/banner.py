"""Messages and progress, in the window itself, so that nothing has to be dismissed to go on."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer, QUrl
from PyQt6.QtGui import QAction, QDesktopServices
from PyQt6.QtWidgets import QFrame, QProgressBar, QSizePolicy

from vision_app._gui.engine.messages import Notice
from vision_app._gui.look.parts import (
    ElidedLabel,
    button,
    icon_button,
    label,
    row,
    set_tone,
    with_role,
)
from vision_app._gui.look.theme import Theme

Offer = tuple[str, Callable[[], object]]  # a button's words, and what it does

_NOTE_MILLISECONDS = 8000  # warnings and errors stay until they are dismissed
_MARGINS = 12, 4, 6, 4


class Banner(QFrame):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.notice: Notice | None = None
        self._offer: Offer | None = None
        self._text = label(wrap=True)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.button = button("", self._accept_offer)
        dismiss = QAction("Dismiss", self)
        dismiss.triggered.connect(self.dismiss)
        theme.decorate(dismiss, "close", "muted")
        layout = row(self._text, self.button, icon_button(dismiss), margins=_MARGINS)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self._expiry = QTimer(self)
        self._expiry.setSingleShot(True)
        self._expiry.timeout.connect(self.dismiss)
        with_role(self, "banner").hide()

    def tell(self, notice: Notice, offer: Offer | None = None) -> None:
        if (folder := notice.folder) and not offer:
            offer = "Show folder", lambda: _show_folder(folder)
        self.notice, self._offer = notice, offer
        self._text.setText(notice.text)
        self.button.setText(offer[0] if offer else "")
        self.button.setVisible(offer is not None)
        set_tone(self, notice.tone)
        self._expiry.stop()
        if notice.tone == "note" and not offer:
            self._expiry.start(_NOTE_MILLISECONDS)
        self.show()

    def dismiss(self) -> None:
        self.notice = None
        self.hide()

    def _accept_offer(self) -> None:
        self.dismiss()
        if self._offer:
            self._offer[1]()


class ProgressStrip(QFrame):
    def __init__(self, on_cancel: Callable[[], object]) -> None:
        super().__init__()
        self.text = ElidedLabel()
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self.bar.setFixedWidth(260)
        self.cancel = button("Cancel", on_cancel)
        self.setLayout(row(self.text, self.bar, self.cancel, gap=14, margins=_MARGINS))
        with_role(self, "banner").hide()

    def report(self, text: str, done: int, total: int | None) -> None:
        self.text.setText(text)
        self.bar.setMaximum(total or 0)
        self.bar.setValue(done)
        self.show()


def _show_folder(folder: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder)))
