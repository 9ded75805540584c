"""The timeline's lanes as pyqtgraph plots, one under the other on one axis of time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QFont, QFontMetrics

from vision_app._analysis.corrections import Corrected, Span, span_of
from vision_app._choices import format_time
from vision_app._gui.look.theme import Colours, translucent
from vision_app._gui.review import curves
from vision_app._gui.review.curves import DISTANCE, DRIFT, FOREGROUND, TIME, Rows
from vision_app._gui.review.findings_log import Analysis
from vision_app._gui.timeline.scales import Ticks, linear, logarithmic

_TICK_SECONDS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600)
_TICK_PIXELS = 72
_FAINT = 0.3  # the opacity of what is provisional
_EVENTS_HEIGHT = 34  # pixels, with the seek bar
# Heights in that lane, from 0 to 1.
_BAR, _EVENTS, _UNSURE, _IN_A, _IN_B = (0.06, 0.24), (0.44, 0.86), (0.9, 1), (0.74, 1), (0.42, 0.68)
BAR_HEIGHT, EVENTS_HEIGHT = sum(_BAR) / 2, sum(_EVENTS) / 2


@dataclass(frozen=True)
class Content:
    analysis: Analysis
    provisional: Analysis  # drawn faintly, wherever `analysis` has not reached
    compared: Analysis | None
    corrected: Corrected
    chosen: Span | None
    marks: Sequence[tuple[float, str]]  # the jumps, and what the user did to the model, in order
    is_logarithmic: bool


class _TimeAxis(pg.AxisItem):
    def tickSpacing(self, start: float, end: float, size: float) -> list[tuple[float, float]]:
        least = (end - start) * _TICK_PIXELS / max(size, _TICK_PIXELS)
        return [(next((s for s in _TICK_SECONDS if s >= least), (least // 86400 + 1) * 86400), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [format_time(max(value, 0), 0 if spacing >= 1 else 1) for value in values]


class Lanes:
    def __init__(self, layout: Any, font: QFont) -> None:
        self._font, self._metrics = font, QFontMetrics(font)
        self.plots = {
            name: layout.addPlot(
                row, 1, enableMenu=False, axisItems={"bottom": _TimeAxis("bottom")}
            )
            for row, name in enumerate(("names", "distance", "activity", "events"))
        }
        self._titles = {name: layout.addLabel("", row, 0) for row, name in enumerate(self.plots)}
        self._items: dict[tuple[str, str], Any] = {}
        self._names: list[Any] = []
        self._span, self._width = (0.0, 1.0), 1.0
        for name, plot in self.plots.items():
            plot.hideButtons()
            plot.setMouseEnabled(False, False)
            plot.showAxis("bottom", name == "events")
            plot.setRange(xRange=(0, 1), yRange=(0, 1), padding=0)
            for axis in map(plot.getAxis, ("left", "bottom")):
                axis.setStyle(tickFont=font, tickLength=0, hideOverlappingLabels=False)
            plot.getAxis("left").setTicks([[]])
            plot.getAxis("left").setWidth(self._metrics.horizontalAdvance("0.00000001"))
            plot.getAxis("bottom").setHeight(self._metrics.height() + 4 if name == "events" else 0)
        self.plots["events"].setFixedHeight(_EVENTS_HEIGHT + self._metrics.height() + 6)
        layout.setContentsMargins(4, 0, 22, 0)
        layout.layout.setHorizontalSpacing(0)
        layout.layout.setVerticalSpacing(0)
        layout.layout.setColumnFixedWidth(0, self._metrics.horizontalAdvance("Distance") + 10)

    def least_height(self, *, with_plots: bool) -> int:
        line = self._metrics.height()
        return _EVENTS_HEIGHT + line + 8 + (7 * line if with_plots else 0)

    def fit(self, height: int) -> None:
        """The distance gets most of what the events leave. With too little, only they show."""
        has_plots = height >= self.least_height(with_plots=True)
        line, room = self._metrics.height(), height - self.least_height(with_plots=False)
        activity = min(max(room // 6, 2 * line), 4 * line)
        for name, pixels in (
            ("names", line + 6),
            ("distance", room - line - 6 - activity),
            ("activity", activity),
        ):
            for item in (self.plots[name], self._titles[name]):
                item.setVisible(has_plots)
                item.setFixedHeight(pixels * has_plots)

    def draw(self, content: Content, span: Span, colours: Colours) -> None:
        self._span, self._width = span, max(self.plots["events"].vb.width(), 1.0)
        titles = {"distance": "Distance\nrad", "activity": "Activity\n%", "events": "Events\n "}
        titles |= {"activity": "A ≠ B\n%"} if content.compared else {}
        for name, plot in self.plots.items():
            plot.setXRange(*span, padding=0)
            self._style(name, titles.get(name, ""), colours)
        analysis, later = content.analysis, content.provisional.rows
        reached = inf if analysis.complete else analysis.reached
        rows, later = analysis.rows, later[np.searchsorted(later[:, TIME], reached) :]
        in_a = content.compared.rows if content.compared else later[:0]
        if self.plots["distance"].isVisible():
            self._draw_distance(
                self._visible(rows), self._visible(later), self._visible(in_a), content, colours
            )
            if content.compared:
                rows, later = curves.difference(rows, in_a), later[:0]
            self._draw_activity(self._visible(rows), self._visible(later), content, colours)
            self._draw_names(content.marks, colours)
        self._draw_events(content, reached, colours)

    def _style(self, name: str, title: str, colours: Colours) -> None:
        if self._items.get((name, "look")) != (title, colours):
            self._items[name, "look"] = title, colours
            first, _, unit = title.partition("\n")
            text = f"{first}<br><span style='color: {colours.muted}'>{unit}&nbsp;</span>"
            size = f"{self._font.pointSizeF():.1f}pt"
            self._titles[name].setText(
                text * bool(title), color=colours.text, size=size, justify="left"
            )
            self._titles[name].setFixedHeight(self.plots[name].maximumHeight())
            for axis in map(self.plots[name].getAxis, ("left", "bottom")):
                axis.setPen(None)
                axis.setTextPen(colours.muted)

    def _draw_distance(
        self, rows: Rows, later: Rows, in_a: Rows, content: Content, colours: Colours
    ) -> None:
        drift = rows[:0] if content.compared else rows.copy()
        drift[drift[:, DRIFT] == 0, DRIFT] = np.nan  # it is 0 only until it is first measured
        every = np.concatenate(
            [*(each[:, DISTANCE] for each in (rows, later, in_a)), drift[:, DRIFT]]
        )
        most = self._room_for_ticks("distance")
        if content.is_logarithmic:
            foot, top, ticks = logarithmic(every, most)
        else:
            ticks = linear(every, most)
            foot, top = 0, ticks[-1][0]

        def height(angles: Rows) -> Rows:
            return np.log10(angles.clip(10.0**foot)) if content.is_logarithmic else angles

        self._scale("distance", foot, top, ticks, colours)
        for key, each, column, ink in (
            ("later", later, DISTANCE, translucent(colours.accent, _FAINT)),
            ("a", in_a, DISTANCE, colours.warning),
            ("drift", drift, DRIFT, colours.violet),
            ("b", rows, DISTANCE, colours.accent),
        ):
            self._curve("distance", key, each, height(each[:, column]), pen=pg.mkPen(ink))
        times = np.array(
            [time for time, _ in content.marks if self._span[0] <= time <= self._span[1]]
        )
        dotted = pg.mkPen(translucent(colours.warning, 0.6), style=Qt.PenStyle.DotLine)
        self._item("distance", "marks", pg.PlotCurveItem).setData(
            times.repeat(2), np.tile([foot, top], len(times)), connect="pairs", pen=dotted
        )

    def _draw_activity(self, rows: Rows, later: Rows, content: Content, colours: Colours) -> None:
        shares = 100 * np.concatenate([rows, later])[:, FOREGROUND]
        ticks = linear(shares, 2)
        self._scale("activity", 0, ticks[-1][0], ticks, colours)
        ink = colours.violet if content.compared else colours.good
        for key, each, opacity in (("later", later, 0.7 * _FAINT), ("b", rows, 0.7)):
            fill = {"pen": None, "fillLevel": 0, "brush": translucent(ink, opacity)}
            self._curve("activity", key, each, 100 * each[:, FOREGROUND], **fill)

    def _draw_names(self, marks: Sequence[tuple[float, str]], colours: Colours) -> None:
        """Names that would overlap are joined, as in "light ×3, pattern"."""
        (start, end), groups = self._span, []
        seconds_per_pixel, free = (end - start) / self._width, -inf
        for time, word in marks:
            if start <= time <= end:
                half = (self._metrics.horizontalAdvance(word) / 2 + 6) * seconds_per_pixel
                if time - half >= free:
                    groups.append((max(time - half, start), Counter[str]()))
                left, words = groups[-1]
                words[word] += 1
                free = (
                    left
                    + (self._metrics.horizontalAdvance(_joined(words)) + 12) * seconds_per_pixel
                )
        while len(self._names) < len(groups):
            self._names.append(pg.TextItem(anchor=(0, 0.5)))
            self._names[-1].setFont(self._font)
            self._names[-1].textItem.document().setDocumentMargin(2)
            self.plots["names"].addItem(self._names[-1], ignoreBounds=True)
        for number, item in enumerate(self._names):
            item.setVisible(number < len(groups))
            if number < len(groups):
                left, words = groups[number]
                item.setText(f" {_joined(words)} ", colours.warning)
                item.fill = pg.mkBrush(colours.warning_wash)
                item.setPos(min(left, end - item.boundingRect().width() * seconds_per_pixel), 0.5)

    def _draw_events(self, content: Content, reached: float, colours: Colours) -> None:
        spans: dict[object, list[Span]] = {"keep": [], "reject": [], None: [], "later": []}
        for event, verdict, *_ in content.corrected.events:
            spans[verdict if event.start <= reached else "later"].append((event.start, event.end))
        unsure = [span_of(each.record) for each in content.corrected.unsure if not each.verdict]
        in_a = [*map(span_of, content.compared.events)] if content.compared else []
        scanned = [(0.0, max(min(reached, self._span[1]), 0.0))]
        lane, plain = (_IN_B, colours.accent) if content.compared else (_EVENTS, colours.event)
        for key, each, heights, fill, edge in (
            ("all", [self._span], _BAR, colours.line, None),
            ("scanned", scanned, _BAR, translucent(colours.accent, 0.55), None),
            ("a", in_a, _IN_A, colours.warning, None),
            ("later", spans["later"], lane, translucent(plain, _FAINT), None),
            ("plain", spans[None], lane, plain, None),
            ("kept", spans["keep"], lane, colours.good, None),
            ("rejected", spans["reject"], lane, None, colours.faint),
            ("unsure", [] if content.compared else unsure, _UNSURE, colours.warning, None),
            ("chosen", [content.chosen] if content.chosen else [], lane, None, colours.text),
        ):  # fmt: skip
            left, right = self._blocks(each)
            self._item("events", key, pg.BarGraphItem, x0=[], x1=[], y0=0, y1=1).setOpts(
                x0=left, x1=right, y0=heights[0], y1=heights[1],
                brush=pg.mkBrush(fill), pen=pg.mkPen(edge, width=1.5),
            )  # fmt: skip

    def _blocks(self, spans: Sequence[Span]) -> tuple[Rows, Rows]:
        """Those in view, at least two pixels wide. Of several in one pixel, one is enough."""
        (start, end), (left, right) = self._span, np.reshape(spans, (-1, 2)).T
        pixel, in_view = (end - start) / self._width, (start <= right) & (left <= end)
        left, right = left[in_view], np.maximum(right, left + 2 * pixel)[in_view]
        first = np.unique(np.rint(left / pixel) + 1j * np.rint(right / pixel), return_index=True)[1]
        return left[first], right[first]

    def _scale(self, lane: str, foot: float, top: float, ticks: Ticks, colours: Colours) -> None:
        plot = self.plots[lane]
        margin = (
            (top - foot)
            * 0.55
            * self._metrics.height()
            / max(plot.vb.height() - self._metrics.height(), 8)
        )
        plot.setYRange(foot - margin, top + margin, padding=0)
        plot.getAxis("left").setTicks([ticks])
        levels = np.array([level for level, _ in ticks], float)
        self._item(lane, "grid", pg.PlotCurveItem).setData(
            np.tile(self._span, len(levels)), levels.repeat(2), connect="pairs", pen=colours.line
        )

    def _curve(self, lane: str, key: str, rows: Rows, heights: Rows, **look: Any) -> None:
        known = np.isfinite(heights)
        joined = curves.joined(rows) & known & np.roll(known, -1)
        self._item(lane, key, pg.PlotCurveItem).setData(
            rows[known, TIME], heights[known], connect=joined[known], antialias=True, **look
        )

    def _item(self, lane: str, key: str, kind: type, **options: Any) -> Any:
        if (lane, key) not in self._items:
            self._items[lane, key] = kind(**options)
            self.plots[lane].addItem(self._items[lane, key], ignoreBounds=True)
        return self._items[lane, key]

    def _room_for_ticks(self, lane: str) -> int:
        return int(self.plots[lane].vb.height() // (self._metrics.height() + 4))

    def _visible(self, rows: Rows) -> Rows:
        """With about one row for each pixel."""
        rows, (start, end) = curves.between(rows, *self._span), self._span
        share = (rows[-1, TIME] - rows[0, TIME]) / (end - start) if len(rows) else 0
        return curves.peaks(rows, int(min(share, 1) * self._width) + 1)


def _joined(words: Counter[str]) -> str:
    return ", ".join(word + f" ×{count}" * (count > 1) for word, count in words.items())
