"""What a setting comes to in the open source, to show beside its control."""

from collections.abc import Sequence
from math import sqrt

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from vision_app._gui.engine.messages import View
from vision_app._gui.look.theme import Theme
from vision_app._gui.session import Session
from vision_app._settings import Settings
from vision_app._sources import SourceInfo

_USED = 0.002  # share from which a direction counts as used
_BARS_WIDTH, _WIDEST_BAR = 88, 11  # pixels


def step_in_seconds(settings: Settings, info: SourceInfo) -> str:
    """The time in which the background goes 63% of the way to a change: 1/step frames."""
    if not settings.step:
        return "The background never changes"
    seconds = 1 / (settings.step * info.rate)
    units = ((5400, 3600, "h"), (90, 60, "min"), (0, 1, "s"))
    size, unit = next((size, unit) for least, size, unit in units if seconds >= least)
    return f"Follows slow change in about {float(f'{seconds / size:.2g}'):g} {unit}"


def smallest_side(settings: Settings, info: SourceInfo) -> float:
    """In pixels, of a square that is just large enough."""
    return sqrt(settings.min_area * info.width * info.height)


def smallest_in_pixels(settings: Settings, info: SourceInfo) -> str:
    side = max(round(smallest_side(settings, info)), 1)
    return f"About {side}×{side} pixels"


class Usage(QWidget):
    """A bar for each direction of the subspace, as high as the scene's use of it."""

    def __init__(self, session: Session, theme: Theme) -> None:
        super().__init__()
        self.shares: Sequence[float] = ()
        self._session, self._theme = session, theme
        self.setFixedHeight(self.fontMetrics().height() + 2)
        self.setAccessibleName("Use of each direction")
        session.viewed.connect(self._follow)
        session.findings_changed.connect(self.update)
        session.source_changed.connect(lambda: self._show(()))

    @property
    def words(self) -> str:
        if self._session.analysis.needs_rank:
            return "The scene needs more rank"
        used = sum(share >= _USED for share in self.shares)
        return f"The scene uses {used} of {len(self.shares)}" if self.shares else ""

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, height = self._theme.colours, self.height()
        pitch = min(_BARS_WIDTH / max(len(self.shares), 1), _WIDEST_BAR)
        left = self.width() - pitch * len(self.shares)
        with QPainter(self) as painter:
            for place, share in enumerate(self.shares):
                well = QRectF(left + place * pitch, 0, max(pitch - 2, 1), height)
                painter.fillRect(well, QColor(colours.hover))
                # The first direction has nearly all the use; a cube root keeps the others visible.
                well.setTop(height - max(height * share ** (1 / 3), 1))
                painter.fillRect(well, QColor(colours.accent if share >= _USED else colours.faint))
            font = self.font()
            font.setPointSizeF(font.pointSizeF() * 0.92)
            painter.setFont(font)
            painter.setPen(
                QColor(colours.warning if self._session.analysis.needs_rank else colours.muted)
            )
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, self.words)

    def _follow(self, view: View) -> None:
        if view.usage and view.usage != self.shares:
            self._show(view.usage)

    def _show(self, shares: Sequence[float]) -> None:
        self.shares = shares
        listed = ", ".join(f"{share:.1%}" for share in shares)
        self.setToolTip(f"How much the scene uses each direction, the background first: {listed}")
        self.update()
