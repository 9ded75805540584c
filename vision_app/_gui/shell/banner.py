"""Messages. They float in the empty end of the menu bar, so they neither move nor cover a pane."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QEvent, Qt, QTimer, QUrl
from PyQt6.QtGui import QAction, QDesktopServices
from PyQt6.QtWidgets import QFrame, QMainWindow, QWidget

from vision_app._gui.engine.messages import Notice
from vision_app._gui.look.parts import GAP, button, icon_button, label, row, set_tone, with_role
from vision_app._gui.look.theme import Theme

_NOTE_MILLISECONDS = 6000
_LEAST_WIDTH = 480


class Banner(QFrame):
    def __init__(self, window: QMainWindow, theme: Theme) -> None:
        super().__init__(window)
        self.notice = Notice("")
        self._window = window
        self._text = label(wrap=True)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = button("", self._accept_offer, "link")
        self.show_folder = button("Show folder", self._show_folder, "link")
        dismiss = QAction("Dismiss", self)
        dismiss.triggered.connect(self.hide)
        theme.decorate(dismiss, "close", "muted")
        buttons = self.button, self.show_folder, icon_button(dismiss, "tiny")
        layout = row(self._text, *buttons, gap=2, margins=(10, 1, 4, 1))
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self._expiry = QTimer(self)
        self._expiry.setSingleShot(True)
        self._expiry.timeout.connect(self.hide)
        with_role(self, "banner").hide()
        window.installEventFilter(self)

    def show_notice(self, notice: Notice) -> None:
        if notice.report and not notice.offer:
            notice = replace(notice, offer=("Open report", partial(_open, notice.report)))
        self.notice = notice
        self._text.setText(notice.text)
        self.show_folder.setVisible(notice.folder is not None)
        self.button.setText(notice.offer[0] if notice.offer else "")
        self.button.setVisible(notice.offer is not None)
        set_tone(self, notice.tone)
        self._expiry.stop()
        if notice.tone == "note":
            self._expiry.start(_NOTE_MILLISECONDS)
        self.show()
        self._place()

    def eventFilter(self, window: QWidget, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def _place(self) -> None:
        self.layout().invalidate()
        right = self._window.width() - GAP
        width = max(right - self._window.menuBar().sizeHint().width() - GAP, _LEAST_WIDTH)
        self.setFixedSize(width, self.layout().totalHeightForWidth(width))
        self.move(right - width, 1)
        self.raise_()

    def _accept_offer(self) -> None:
        self.hide()
        if self.notice.offer:
            self.notice.offer[1]()

    def _show_folder(self) -> None:
        self.hide()
        if self.notice.folder:
            _open(self.notice.folder)


def _open(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
