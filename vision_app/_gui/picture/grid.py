"""Lays out the panes that the user picked, and asks the player for just those pictures."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import cast

from PyQt6.QtCore import QEvent, QRectF, Qt, QTimer
from PyQt6.QtWidgets import QWidget

from vision_app._analysis.regions import Regions
from vision_app._gui.engine.messages import Layer, Side, View
from vision_app._gui.look.parts import GAP, label
from vision_app._gui.look.theme import Theme
from vision_app._gui.picture.input_pane import InputPane
from vision_app._gui.picture.pane import INSET, TITLE_HEIGHT, Pane
from vision_app._gui.picture.regions import RegionEditor
from vision_app._gui.picture.viewport import Viewport, cells
from vision_app._gui.review.counts import Counts
from vision_app._gui.review.findings_log import Analysis
from vision_app._gui.session import Session
from vision_app._gui.sidebar.meanings import smallest_side

_JUMP_SECONDS = 1.0  # for which the place of a jump is marked on the picture
_SMALLEST_MILLISECONDS = 2500  # for which the smallest object is drawn after a change
_GRACE_MILLISECONDS = 300  # a shorter wait is not announced on the picture, as it would flicker


class PaneGrid(QWidget):
    def __init__(self, session: Session, theme: Theme, editor: RegionEditor) -> None:
        super().__init__()
        self.viewport = Viewport(self)
        self.panes, self.compared = (
            {
                layer: InputPane(self.viewport, theme, editor)
                if layer is Layer.INPUT
                else Pane(layer, self.viewport, theme)
                for layer in Layer
            }
            for _ in "BA"
        )
        self._session, self._editor = session, editor
        self._view: View | None = None
        self._counts_in_a: tuple[object, Counts] | None = None  # and what they were made from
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
        session.records_changed.connect(lambda: self._present(self._view))
        session.settings_changed.connect(self._follow_settings)

    def show_layers(self, layers: Collection[Layer]) -> None:
        """While comparing, the first of them shows twice, and nothing else."""
        self._layers = layers
        shown = [pane for layer, pane in self.panes.items() if layer in layers]
        for pane in self._all():
            pane.side_name = ""
        if self._session.compared:
            layer = next((each for each in self.compared if each in layers), Layer.INPUT)
            shown = [self.compared[layer], self.panes[layer]]
            for pane, side in zip(shown, "AB", strict=True):
                pane.side_name = side
        if shown != self._shown:
            self._shown = shown
            for pane in self._all():
                pane.setVisible(pane in shown)
            self._arrange()

    def height_for(self, width: int) -> int:
        """At which the pictures fill that width, in one row or, if they are many, in two."""
        rows = 2 if len(self._shown) > 3 else 1
        columns = max(-(-len(self._shown) // rows), 1)
        picture = (width - GAP * (columns - 1)) / columns - 2 * INSET
        return round(rows * (picture / self.viewport.aspect + TITLE_HEIGHT + INSET + GAP) - GAP)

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
        session, clip, self._view = self._session, self._session.clip, view
        rank, side, in_a = len(self.panes[Layer.BASIS].pictures), Side({}), Side({})
        if view and clip:
            side = self._annotated(view.side, view.time, session.analysis, clip.counts)
            if view.compared:
                analysis = session.compared_analysis
                made_from = analysis.found, clip.corrections
                if not self._counts_in_a or self._counts_in_a[0] != made_from:
                    counted = clip.corrected_from(analysis.found, analysis).counted
                    self._counts_in_a = made_from, Counts(counted, {})
                in_a = self._annotated(view.compared, view.time, analysis, self._counts_in_a[1])
        self._editor.pose = side.pose
        for panes, each in ((self.panes, side), (self.compared, in_a)):
            for pane in panes.values():
                pane.present(each)
        if len(self.panes[Layer.BASIS].pictures) != rank:  # its tiles have changed size
            self._ask_for_pictures()

    def _annotated(self, side: Side, time: float, analysis: Analysis, counts: Counts) -> Side:
        """With the corrected counts on its shapes, and any jump that has just happened."""
        session, info, clip = self._session, self._session.info, self._session.clip
        if not (info and clip and session.shown and (analysis.covers(time) or not info.seekable)):
            return side
        changes = reversed(analysis.found.changes)
        if change := next((c for c in changes if -1e-3 <= time - c.time < _JUMP_SECONDS), None):
            side = replace(side, jump=(change.kind, analysis.changed_boxes.get(change)))
        rejected, accepted = clip.corrected.rejected_ids, clip.corrected.accepted_ids
        if side.sightings and (rejected or accepted) and analysis is session.analysis:
            last = side.sightings[-1]
            objects = tuple(
                each._replace(
                    confirmed=each.id in accepted or (each.confirmed and each.id not in rejected)
                )
                for each in last.objects
            )
            side = replace(side, sightings=[*side.sightings[:-1], last._replace(objects=objects)])
        if not session.shown.current.has_counts:
            return side
        inside: Counter[str] = Counter()
        if session.settings.watch and side.sightings:
            regions = Regions(session.settings, info.width, info.height, side.pose)
            centres = (each.centre for each in side.sightings[-1].objects if each.confirmed)
            inside.update(name for centre in centres for name in set(regions.containing(centre)))
        return replace(
            side, counts=counts.on_shapes(session.settings, inside, not info.seekable, time)
        )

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
        """Say over the first pane what the player is waiting for."""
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
        return cells(area, count, aspect, GAP) if count else []

    def _ask_for_pictures(self) -> None:
        self._session.control(widths={pane.layer: pane.wanted_width() for pane in self._shown})
