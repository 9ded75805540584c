"""Asks where on the ground, in metres, the points lie that the user has clicked."""

from PyQt6.QtCore import QPoint
from PyQt6.QtWidgets import QGridLayout, QLineEdit, QWidget

from vision_app._errors import SettingsError
from vision_app._gui.look.parts import label, row
from vision_app._gui.picture.viewport import Point
from vision_app._gui.shell.dialogs import Question, text_box
from vision_app._settings import Settings

_ABOUT = (
    "If the first four points are the corners of a rectangle on the ground, such as a stretch of "
    "lane, give its two sides. Otherwise give each point's place on any map in metres."
)


class GroundDialog(Question):
    def __init__(self, parent: QWidget, points: list[Point]) -> None:
        self._points = points
        self.sides = [text_box(f"From point {n} to {n + 1}", "", "metres") for n in (1, 2)]
        self.places = [
            [text_box(f"{axis} of point {n}", "", axis) for axis in "XY"]
            for n in range(1, len(points) + 1)
        ]
        sides = row(*(each for box in self.sides for each in (label(box.accessibleName()), box)))
        table = QGridLayout()
        for number, boxes in enumerate(self.places):
            for place, widget in enumerate((label(f"Point {number + 1}"), *boxes)):
                table.addWidget(widget, number, place)
        super().__init__(
            parent, "The ground plane", "Set", label(_ABOUT, "hint", wrap=True), sides, table
        )
        for box in self.sides:
            box.textChanged.connect(self._fill_rectangle)
        self.sides[0].setFocus()
        self.adjustSize()
        self.move(parent.geometry().center() - QPoint(0, self.height() // 2))  # beside the points

    def ask_for_settings(self, settings: Settings) -> Settings | None:
        def read() -> Settings:
            metres = [tuple(map(_number_in, boxes)) for boxes in self.places]
            return settings.replace(ground=list(zip(self._points, metres, strict=True)))

        return self.ask_for(read)

    def _fill_rectangle(self) -> None:
        across, along = (box.text() for box in self.sides)
        corners = ("0", "0"), (across, "0"), (across, along), ("0", along)
        for boxes, corner in zip(self.places, corners, strict=False):
            for box, text in zip(boxes, corner, strict=True):
                box.setText(text)


def _number_in(box: QLineEdit) -> float:
    try:
        return float(box.text().replace(",", "."))
    except ValueError:
        raise SettingsError(f"{box.accessibleName()} must be a number of metres") from None
