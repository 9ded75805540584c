"""Names each curve in its colour, with its value under the pointer or else at the playhead."""

from math import isnan, nan

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from vision_app._choices import format_time
from vision_app._gui.look.theme import Theme
from vision_app._gui.review.curves import sample_at
from vision_app._gui.session import Session
from vision_app._gui.timeline.scales import spell

_DOT = 14  # pixels, with the space after it


class Legend(QWidget):
    def __init__(self, session: Session, theme: Theme) -> None:
        super().__init__()
        self._session, self._theme = session, theme
        self._pointer: float | None = None
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        for signal in (session.status_changed, session.findings_changed, session.settings_changed):
            signal.connect(self.update)

    def point_at(self, time: float | None) -> None:
        self._pointer = time
        self.update()

    def entries(self) -> list[tuple[str, str, str]]:
        """The colour, the name and the value of each."""
        session, colours = self._session, self._theme.colours
        time = session.status.time if self._pointer is None else self._pointer
        now, other = (
            sample_at(a.rows, time) for a in (session.analysis, session.compared_analysis)
        )
        distance = _angle(now.distance if now else nan)
        if session.compared:
            entries = [
                (colours.warning, "Distance A", _angle(other.distance if other else nan)),
                (colours.accent, "Distance B", distance),
            ]
        else:
            entries = [
                (colours.accent, "Distance", distance),
                (colours.violet, "Drift", _angle(now.drift if now else nan)),
                (colours.good, "Activity", f"{now.foreground * 100:.2f} %" if now else "–"),
            ]
        if self._pointer is not None:
            kinds = [each.kind for each in session.analysis.found.changes if each.time == time]
            entries.append(
                ("", " ".join([*kinds[:1], "at"]), format_time(now.time if now else time, 2))
            )
        return entries

    def paintEvent(self, event: QPaintEvent) -> None:
        metrics, colours, x = self.fontMetrics(), self._theme.colours, 0.0
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for ink, name, value in self.entries():
                named = metrics.horizontalAdvance(f"{name} ")
                if x + _DOT + named + metrics.horizontalAdvance(value) > self.width():
                    return
                if ink:
                    painter.setPen(Qt.PenStyle.NoPen)
                    painter.setBrush(QColor(ink))
                    painter.drawEllipse(QPointF(x + 4, self.height() / 2), 4, 4)
                    x += _DOT
                for text, colour, left in (
                    (name, colours.text, x),
                    (value, colours.muted, x + named),
                ):
                    painter.setPen(QColor(colour))
                    place = QRectF(left, 0, self.width(), self.height())
                    painter.drawText(place, Qt.AlignmentFlag.AlignVCenter, text)
                # Room for the longest value, so that nothing moves as the numbers change.
                x += named + metrics.horizontalAdvance("0.000000 rad " if ink else f"{value}   ")


def _angle(radians: float) -> str:
    return "–" if isnan(radians) else f"{spell(radians)} rad"
