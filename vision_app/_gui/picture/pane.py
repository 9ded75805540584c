"""One titled picture that zooms and pans."""

from math import ceil
from operator import attrgetter

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PyQt6.QtWidgets import QWidget

from vision_app._gui.engine.messages import Layer, Side
from vision_app._gui.engine.render import OF_THE_MODEL
from vision_app._gui.look.parts import notches
from vision_app._gui.look.theme import Theme
from vision_app._gui.picture.objects import paint_jump
from vision_app._gui.picture.viewport import ZOOM_STEP, Projection, Viewport, cells, tight_area
from vision_app._pictures import Image

TITLE_HEIGHT = 26
INSET = 5
_TILE_GAP = 3
_SHARP_FROM = 4  # screen pixels to a picture's pixel, from which pixels show as squares

DESCRIPTIONS = {
    Layer.INPUT: "The video, with the foreground tinted and boxed",
    Layer.MASK: "White is foreground, and grey is shadow",
    Layer.BACKGROUND: "The scene as the model expects it, with nothing in front",
    Layer.RESIDUAL: "How far each place is from the background: brighter is further",
    Layer.BASIS: "One picture for each rank: the ways in which the background may vary",
}


class Pane(QWidget):
    def __init__(self, layer: Layer, viewport: Viewport, theme: Theme) -> None:
        super().__init__()
        self.layer = layer
        self.side_name = ""  # A or B, in a comparison
        self.side = Side({})
        self._viewport = viewport
        self._theme = theme
        self._grabbed_at: QPointF | None = None
        self.setAccessibleName(layer.title())
        self.setAccessibleDescription(DESCRIPTIONS[layer])
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        viewport.changed.connect(self.update)

    @property
    def pictures(self) -> list[Image]:
        return self.side.pictures.get(self.layer, [])

    def present(self, side: Side) -> None:
        is_same = side.pictures.get(self.layer) is self.side.pictures.get(self.layer)
        words = attrgetter("caveat", "model_caveat", "absence", "jump")
        is_same &= words(side) == words(self.side) and self.layer is not Layer.INPUT
        self.side = side
        if not is_same:
            self.update()

    def wanted_width(self) -> int:
        """The width in pixels at which a picture needs no scaling here."""
        return ceil(self.projection().frame.width() * self.devicePixelRatioF() - 0.5)

    def projection(self, at: QPointF | None = None) -> Projection:
        """That of the tile under `at`, or else of the first."""
        tiles = self._projections()
        return next((tile for tile in tiles if at and tile.window.contains(at)), tiles[0])

    def caption(self) -> str:
        zoom = f"{self._viewport.zoom:.1f}×" if self._viewport.zoom > 1 else ""
        is_coloured = self.side_name and self.layer not in OF_THE_MODEL
        key = f"Coloured: only in {self.side_name}" if is_coloured else ""
        return "  ·  ".join(filter(None, (self._caveat or key, zoom)))

    @property
    def _caveat(self) -> str:
        return self.side.model_caveat if self.layer in OF_THE_MODEL else self.side.caveat

    def paint_over(self, painter: QPainter, projection: Projection) -> None:
        """Draw whatever belongs on top of the picture."""

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._paint_card(painter)
            for picture, projection in zip(self.pictures, self._projections(), strict=False):
                painter.setClipRect(projection.window.toRect())
                self._paint_picture(painter, picture, projection)
                self.paint_over(painter, projection)
                if self.side.jump and self.layer is not Layer.BASIS:
                    paint_jump(painter, projection, self._viewport.frame_size, *self.side.jump)

    def wheelEvent(self, event: QWheelEvent) -> None:
        about = self.projection(event.position()).to_frame(event.position())
        self._viewport.zoom_by(ZOOM_STEP ** notches(event), about)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grabbed_at = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grabbed_at is not None:
            frame, pull = self.projection().frame, self._grabbed_at - event.position()
            self._viewport.pan_by(pull.x() / frame.width(), pull.y() / frame.height())
            self._grabbed_at = event.position()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grabbed_at = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._viewport.fit()

    def _projections(self) -> list[Projection]:
        area = QRectF(self.rect()).adjusted(INSET, TITLE_HEIGHT, -INSET, -INSET)
        count, aspect = max(len(self.pictures), 1), self._viewport.aspect
        tiles = cells(tight_area(area, count, aspect, _TILE_GAP), count, aspect, _TILE_GAP)
        return [self._viewport.project(tile) for tile in tiles]

    def _paint_card(self, painter: QPainter) -> None:
        colours = self._theme.colours
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        by_keyboard = self.hasFocus() and self.focusPolicy() == Qt.FocusPolicy.StrongFocus
        painter.setPen(QPen(QColor(colours.accent if by_keyboard else colours.line)))
        painter.setBrush(QColor(colours.surface))
        painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 8, 8)

        title, align = f"{self.layer.title()} {self.side_name}", Qt.AlignmentFlag
        strip = QRectF(10, 1, self.width() - 20, TITLE_HEIGHT)
        room = int(strip.width()) - self.fontMetrics().horizontalAdvance(f"{title}   ")
        caption = self.fontMetrics().elidedText(self.caption(), Qt.TextElideMode.ElideRight, room)
        painter.setPen(QColor(colours.text))
        painter.drawText(strip, align.AlignVCenter, title)
        painter.setPen(QColor(colours.warning if self._caveat else colours.muted))
        painter.drawText(strip, align.AlignVCenter | align.AlignRight, caption)
        if not self.pictures:
            painter.fillRect(self.projection().window, QColor(colours.well))
            painter.setPen(QColor(colours.muted))
            painter.drawText(self.projection().window, align.AlignCenter, self.side.absence)

    def _paint_picture(self, painter: QPainter, picture: Image, projection: Projection) -> None:
        height, width = picture.shape[:2]
        image = QImage(picture.data, width, height, 4 * width, QImage.Format.Format_RGB32)
        magnified = projection.frame.width() / width
        sharp = self._viewport.zoom > 1 and magnified >= _SHARP_FROM
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, not sharp)
        painter.drawImage(projection.frame.toRect(), image)
