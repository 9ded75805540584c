"""Messages. They float over the page, so that nothing moves, and nothing has to be dismissed."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QEvent, Qt, QTimer, QUrl
from PyQt6.QtGui import QAction, QDesktopServices
from PyQt6.QtWidgets import QFrame, QWidget

from vision_app._gui.engine.messages import Notice
from vision_app._gui.look.parts import GAP, button, icon_button, label, row, set_tone, with_role
from vision_app._gui.look.theme import Theme

_NOTE_MILLISECONDS = 6000
_WIDTH = 640


class Banner(QFrame):
    def __init__(self, page: QWidget, theme: Theme) -> None:
        super().__init__(page)
        self.notice = Notice("")
        self._page = page
        self._text = label(wrap=True)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = button("", self._accept_offer)
        self.show_folder = button("Show folder", self._show_folder)
        dismiss = QAction("Dismiss", self)
        dismiss.triggered.connect(self.hide)
        theme.decorate(dismiss, "close", "muted")
        buttons = self.button, self.show_folder, icon_button(dismiss)
        layout = row(self._text, *buttons, margins=(14, 6, 6, 6))
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self._expiry = QTimer(self)
        self._expiry.setSingleShot(True)
        self._expiry.timeout.connect(self.hide)
        with_role(self, "banner").hide()
        page.installEventFilter(self)

    def tell(self, notice: Notice) -> None:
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

    def eventFilter(self, page: QWidget, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def _place(self) -> None:
        self.layout().invalidate()
        self.setFixedSize(_WIDTH, self.layout().totalHeightForWidth(_WIDTH))
        self.move((self._page.width() - _WIDTH) // 2, GAP)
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
