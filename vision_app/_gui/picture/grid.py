"""Lays out the panes that the user picked, and asks the player for just those pictures."""

from collections.abc import Collection

from PyQt6.QtCore import QEvent, QRectF, Qt, QTimer
from PyQt6.QtWidgets import QWidget

from vision_app._gui.engine.messages import Layer, View
from vision_app._gui.look.parts import GAP, label
from vision_app._gui.look.theme import Theme
from vision_app._gui.picture.input_pane import InputPane
from vision_app._gui.picture.pane import TITLE_HEIGHT, Pane
from vision_app._gui.picture.regions import RegionEditor
from vision_app._gui.picture.viewport import Viewport, cells
from vision_app._gui.session import Session

# With this many panes, the first takes at most this share of the width. Fewer are all equal.
_LEAD_SHARE = {3: 0.68, 4: 0.56, 5: 0.5}
_GRACE_MILLISECONDS = 300  # a shorter wait is not announced on the picture, as it would flicker


class PaneGrid(QWidget):
    def __init__(self, session: Session, theme: Theme, editor: RegionEditor) -> None:
        super().__init__()
        self.viewport = Viewport(self)
        self.panes: dict[Layer, Pane] = {
            layer: InputPane(self.viewport, theme, editor)
            if layer is Layer.INPUT
            else Pane(layer, self.viewport, theme)
            for layer in Layer
        }
        self._session = session
        self._shown: list[Pane] = []
        for pane in self.panes.values():
            pane.setParent(self)
        self.waiting = label(role="notice", wrap=True)
        self.waiting.setParent(self)
        self.waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.waiting.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._grace = QTimer(self)
        self._grace.setSingleShot(True)
        self._grace.timeout.connect(self._show_waiting)
        self.setMinimumSize(320, 160)
        self.viewport.changed.connect(self._ask_for_pictures)
        session.source_changed.connect(self._follow_source)
        session.status_changed.connect(self._follow_status)
        session.viewed.connect(self._present)

    def show_layers(self, layers: Collection[Layer]) -> None:
        self._shown = [pane for layer, pane in self.panes.items() if layer in layers]
        for pane in self.panes.values():
            pane.setVisible(pane in self._shown)
        self._arrange()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.DevicePixelRatioChange):
            self._arrange()
        return super().event(event)

    def _follow_source(self) -> None:
        self._present(None)
        if info := self._session.info:
            self.viewport.frame_size = info.width, info.height
            self.viewport.pixel_aspect = info.pixel_aspect
        self.viewport.fit()
        self._arrange()

    def _present(self, view: View | None) -> None:
        for pane in self.panes.values():
            pane.present(view)
        self._ask_for_pictures()  # the basis's tiles change size with the rank

    def _arrange(self) -> None:
        for pane, place in zip(self._shown, self._places(), strict=True):
            pane.setGeometry(place.toRect())
        self._follow_status()
        self._ask_for_pictures()

    def _follow_status(self) -> None:
        if self.waiting.isVisible() or not self._session.status.waiting:
            self._grace.stop()
            self._show_waiting()
        elif not self._grace.isActive():
            self._grace.start(_GRACE_MILLISECONDS)

    def _show_waiting(self) -> None:
        """Over the first pane, which is where the eye is when the picture stops."""
        text = self._session.status.waiting
        self.waiting.setVisible(bool(text and self._shown))
        if text and self._shown:
            self.waiting.setText(text)
            pane = self._shown[0].geometry()
            one_line = self.fontMetrics().horizontalAdvance(text) + 5 * GAP
            width = min(one_line, pane.width() - 4 * GAP)
            self.waiting.resize(width, self.waiting.heightForWidth(width))
            self.waiting.move(pane.center() - self.waiting.rect().center())

    def _places(self) -> list[QRectF]:
        area, count, aspect = QRectF(self.rect()), len(self._shown), self.viewport.aspect
        if count not in _LEAD_SHARE:
            return cells(area, count, aspect, GAP) if count else []
        lead = QRectF(area)
        fills_height = (area.height() - TITLE_HEIGHT) * aspect
        lead.setWidth(round(min(fills_height, area.width() * _LEAD_SHARE[count])))
        return [lead, *cells(area.adjusted(lead.width() + GAP, 0, 0, 0), count - 1, aspect, GAP)]

    def _ask_for_pictures(self) -> None:
        self._session.control(widths={pane.layer: pane.wanted_width() for pane in self._shown})
