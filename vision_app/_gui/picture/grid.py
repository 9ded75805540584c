"""Lays out the panes that the user picked, and asks the player for just those pictures."""

from collections.abc import Collection
from typing import cast

from PyQt6.QtCore import QEvent, QRectF, Qt, QTimer
from PyQt6.QtWidgets import QWidget

from vision_app._gui.engine.messages import Layer, Side, View
from vision_app._gui.look.parts import GAP, label
from vision_app._gui.look.theme import Theme
from vision_app._gui.picture.input_pane import InputPane
from vision_app._gui.picture.pane import TITLE_HEIGHT, Pane
from vision_app._gui.picture.regions import RegionEditor
from vision_app._gui.picture.viewport import Viewport, cells
from vision_app._gui.session import Session
from vision_app._gui.sidebar.meanings import smallest_side

# With this many panes, the first takes at most this share of the width. Fewer are all equal.
_LEAD_SHARE = {3: 0.68, 4: 0.56, 5: 0.5}
_SMALLEST_MILLISECONDS = 2500  # for which the smallest object is drawn after a change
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
        self.compared: dict[Layer, Pane] = {
            Layer.INPUT: InputPane(self.viewport, theme, editor),
            Layer.MASK: Pane(Layer.MASK, self.viewport, theme),
        }
        self._session = session
        self._layers: Collection[Layer] = ()
        self._shown: list[Pane] = []
        for pane in self._all():
            pane.setParent(self)
        self.waiting = label(role="notice", wrap=True)
        self.waiting.setParent(self)
        self.waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.waiting.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._grace = QTimer(self)
        self._grace.setSingleShot(True)
        self._grace.timeout.connect(self._show_waiting)
        self._tuned = session.engine, session.settings.min_area
        self._smallest_expiry = QTimer(self)
        self._smallest_expiry.setSingleShot(True)
        self._smallest_expiry.timeout.connect(lambda: self._show_smallest(None))
        self.setMinimumSize(320, 160)
        self.viewport.changed.connect(self._ask_for_pictures)
        session.source_changed.connect(self._follow_source)
        session.status_changed.connect(self._follow_status)
        session.viewed.connect(self._present)
        session.settings_changed.connect(self._follow_settings)

    def show_layers(self, layers: Collection[Layer]) -> None:
        """While comparing, the input or else the mask shows twice, and nothing else."""
        self._layers = layers
        shown = [pane for layer, pane in self.panes.items() if layer in layers]
        for pane in self._all():
            pane.title = pane.layer.title()
        if self._session.compared:
            layer = next((each for each in self.compared if each in layers), Layer.INPUT)
            shown = [self.compared[layer], self.panes[layer]]
            for pane, side in zip(shown, "AB", strict=True):
                pane.title += f" {side}"
        if shown != self._shown:
            self._shown = shown
            for pane in self._all():
                pane.setVisible(pane in shown)
            self._arrange()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.DevicePixelRatioChange):
            self._arrange()
        return super().event(event)

    def _all(self) -> list[Pane]:
        return [*self.compared.values(), *self.panes.values()]

    def _follow_settings(self) -> None:
        session, (engine, least) = self._session, self._tuned
        self._tuned = session.engine, session.settings.min_area
        if session.info and session.engine is engine and session.settings.min_area != least:
            self._show_smallest(smallest_side(session.settings, session.info))
            self._smallest_expiry.start(_SMALLEST_MILLISECONDS)
        self.show_layers(self._layers)

    def _show_smallest(self, side: float | None) -> None:
        pane = cast(InputPane, self.panes[Layer.INPUT])
        pane.smallest = side
        pane.update()

    def _follow_source(self) -> None:
        self._present(None)
        if info := self._session.info:
            self.viewport.frame_size = info.width, info.height
            self.viewport.pixel_aspect = info.pixel_aspect
        self.viewport.fit()
        self._arrange()

    def _present(self, view: View | None) -> None:
        rank = len(self.panes[Layer.BASIS].pictures)
        for pane in self.panes.values():
            pane.present(view.side if view else Side({}))
        for pane in self.compared.values():
            pane.present((view and view.compared) or Side({}))
        if len(self.panes[Layer.BASIS].pictures) != rank:  # its tiles have changed size
            self._ask_for_pictures()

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
            self.waiting.move(pane.center().x() - width // 2, pane.top() + TITLE_HEIGHT + 2 * GAP)

    def _places(self) -> list[QRectF]:
        area, count, aspect = QRectF(self.rect()), len(self._shown), self.viewport.aspect
        if self._session.compared:  # side by side, under the two halves of their bar
            half = QRectF(0, 0, (area.width() - GAP) / 2, area.height())
            return [half.translated(n * (half.width() + GAP), 0) for n in range(count)]
        if count not in _LEAD_SHARE:
            return cells(area, count, aspect, GAP) if count else []
        lead = QRectF(area)
        fills_height = (area.height() - TITLE_HEIGHT) * aspect
        lead.setWidth(round(min(fills_height, area.width() * _LEAD_SHARE[count])))
        return [lead, *cells(area.adjusted(lead.width() + GAP, 0, 0, 0), count - 1, aspect, GAP)]

    def _ask_for_pictures(self) -> None:
        self._session.control(widths={pane.layer: pane.wanted_width() for pane in self._shown})
