"""Messages. They float over the page, so that nothing moves, and nothing has to be dismissed."""

from dataclasses import replace
from functools import partial

from PyQt6.QtCore import QEvent, Qt, QTimer, QUrl
from PyQt6.QtGui import QAction, QDesktopServices
from PyQt6.QtWidgets import QFrame, QWidget

from vision_app._gui.engine.messages import Notice
from vision_app._gui.look.parts import GAP, button, icon_button, label, row, set_tone, with_role
from vision_app._gui.look.theme import Theme

_NOTE_MILLISECONDS = 6000
_WIDTH = 560


class Banner(QFrame):
    def __init__(self, page: QWidget, theme: Theme) -> None:
        super().__init__(page)
        self.notice = Notice("")
        self._page = page
        self._text = label(wrap=True)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = button("", self._accept_offer)
        dismiss = QAction("Dismiss", self)
        dismiss.triggered.connect(self.hide)
        theme.decorate(dismiss, "close", "muted")
        layout = row(self._text, self.button, icon_button(dismiss), margins=(14, 6, 6, 6))
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self._expiry = QTimer(self)
        self._expiry.setSingleShot(True)
        self._expiry.timeout.connect(self.hide)
        with_role(self, "banner").hide()
        page.installEventFilter(self)

    def tell(self, notice: Notice) -> None:
        if notice.folder and not notice.offer:
            show = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(str(notice.folder)))
            notice = replace(notice, offer=("Show folder", show))
        self.notice = notice
        self._text.setText(notice.text)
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
