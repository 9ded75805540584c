"""The part of the frame that all panes show, and where that lies on the screen."""

from dataclasses import dataclass

from PyQt6.QtCore import QObject, QPointF, QRectF, pyqtSignal

from vision_app._gui.engine.tiling import best_grid

Point = tuple[float, float]  # relative to the frame: (0, 0) at the top left, to (1, 1)

MAX_ZOOM = 32.0
ZOOM_STEP = 1.25
_NUDGE = 0.1  # of what shows


class Viewport(QObject):
    """One zoom and pan, shared by every pane."""

    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.frame_size = 16, 9
        self.pixel_aspect = 1.0
        self.zoom = 1.0
        self.corner: Point = 0.0, 0.0  # the top left of what shows

    @property
    def aspect(self) -> float:
        return self.pixel_aspect * self.frame_size[0] / self.frame_size[1]

    def fit(self) -> None:
        self._move(1.0, 0.0, 0.0)

    def zoom_by(self, factor: float, about: Point | None = None) -> None:
        """Zoom, so that the point `about` (or else the middle) stays where it is."""
        left, top = self.corner
        x, y = about or (left + 0.5 / self.zoom, top + 0.5 / self.zoom)
        zoom = min(max(self.zoom * factor, 1.0), MAX_ZOOM)
        shrink = self.zoom / zoom
        self._move(zoom, x - (x - left) * shrink, y - (y - top) * shrink)

    def pan_by(self, right: float, down: float) -> None:
        self._move(self.zoom, self.corner[0] + right, self.corner[1] + down)

    def nudge(self, right: int, down: int) -> None:
        self.pan_by(right * _NUDGE / self.zoom, down * _NUDGE / self.zoom)

    def project(self, cell: QRectF) -> "Projection":
        """Where the picture goes, when it is as large as `cell` allows."""
        width = max(min(cell.width(), cell.height() * self.aspect), 1.0)
        window = QRectF(0, 0, width, width / self.aspect)
        window.moveCenter(cell.center())
        frame = QRectF(window.topLeft(), window.size() * self.zoom)
        frame.translate(-self.corner[0] * frame.width(), -self.corner[1] * frame.height())
        return Projection(window, frame)

    def _move(self, zoom: float, left: float, top: float) -> None:
        spare = 1 - 1 / zoom
        self.zoom, self.corner = zoom, (min(max(left, 0), spare), min(max(top, 0), spare))
        self.changed.emit()


@dataclass(frozen=True)
class Projection:
    window: QRectF  # the part of the widget that the picture shows through
    frame: QRectF  # where the whole frame would lie

    def to_screen(self, point: Point) -> QPointF:
        offset = QPointF(point[0] * self.frame.width(), point[1] * self.frame.height())
        return self.frame.topLeft() + offset

    def to_frame(self, position: QPointF) -> Point:
        offset = position - self.frame.topLeft()
        return offset.x() / self.frame.width(), offset.y() / self.frame.height()


def tight_area(area: QRectF, count: int, aspect: float, gap: float) -> QRectF:
    """The middle of `area`, just large enough for `count` pictures to lie side by side."""
    columns, rows = best_grid(count, aspect, area.width(), area.height())
    gaps_across, gaps_down = gap * (columns - 1), gap * (rows - 1)
    width = min((area.width() - gaps_across) / columns, (area.height() - gaps_down) / rows * aspect)
    result = QRectF(0, 0, width * columns + gaps_across, width / aspect * rows + gaps_down)
    result.moveCenter(area.center())
    return result


def cells(area: QRectF, count: int, aspect: float, gap: float) -> list[QRectF]:
    """Split `area` into equal cells for `count` pictures, in reading order."""
    columns, rows = best_grid(count, aspect, area.width(), area.height())
    across, down = (area.width() + gap) / columns, (area.height() + gap) / rows
    first = QRectF(area.left(), area.top(), across - gap, down - gap)
    return [first.translated(i % columns * across, i // columns * down) for i in range(count)]
