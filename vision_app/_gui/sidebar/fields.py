"""A control for each setting, chosen by the setting's type and range."""

from math import ceil, floor, log10
from typing import Any, Literal, get_args, get_origin

from numpy import format_float_positional
from pydantic.fields import FieldInfo
from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtGui import QAction, QWheelEvent
from PyQt6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from vision_app._errors import SettingsError
from vision_app._gui.look.parts import STRETCH, column, icon_button, label, row, wide
from vision_app._gui.look.slider import Slider
from vision_app._gui.look.theme import Theme
from vision_app._gui.session import Session
from vision_app._gui.sidebar.meanings import Usage, smallest_in_pixels, step_in_seconds
from vision_app._settings import Settings

_ROUND_NUMBERS = (10, 11, 12, 13, 15, 17, 20, 22, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90)
_BELOW_DEFAULT = 50  # a slider that goes down to 0 first goes this many times below the default
_USUAL_WIDTHS = {"detail": (160, 320, 480, 640, 960)}
_MEANINGS = {"step": step_in_seconds, "min_area": smallest_in_pixels}
_BOX_WIDTH = 72

IN_VIEW = "rank", "step"  # whichever tab is open


def field_for(name: str, session: Session, theme: Theme) -> "Field":
    annotation = Settings.model_fields[name].annotation
    if annotation is bool:
        return SwitchField(name, session, theme)
    return (NumberField if annotation in (int, float) else ChoiceField)(name, session, theme)


def extra(about: FieldInfo, key: str) -> str:
    notes = about.json_schema_extra
    return str(notes.get(key, "")) if isinstance(notes, dict) else ""


class Field(QWidget):
    """One setting's row: its title, a reset, its editor, and why a value was refused."""

    def __init__(self, name: str, session: Session, theme: Theme) -> None:
        super().__init__()
        self._name, self._session = name, session
        self._about = Settings.model_fields[name]
        unit = extra(self._about, "unit")
        self._title = f"{self._about.title} ({unit})" if unit else str(self._about.title)
        self.setToolTip(self._about.description)
        self.complaint = label(role="complaint", wrap=True)
        self.reset = QAction(f"Reset {self._title.lower()}", self)
        self.reset.setToolTip(f"Reset to {spell(self._about.default)}")
        self.reset.triggered.connect(lambda: self._propose(self._about.default))
        theme.decorate(self.reset, "reset", "muted")

        editor, *below = self._build()
        for control in (editor, *below):
            control.setAccessibleName(self._title)
            control.setAccessibleDescription(self._about.description)
        title = label(self._title)
        middle = STRETCH
        if name in IN_VIEW:  # these share the sidebar with its tabs, so each takes one line
            title.setFixedWidth(title.fontMetrics().horizontalAdvance("Rank  "))
            middle, below = wide(below[0]), []
        top = row(title, middle, icon_button(self.reset, "tiny"), editor, gap=4)
        self.meaning = label(role="hint")
        self.usage = Usage(session, theme) if name == "rank" else None
        notes = filter(None, (self.usage, self.meaning, self.complaint))
        self.setLayout(column(top, *below, *notes, gap=2))
        session.settings_changed.connect(self._follow_change)
        self._follow()

    def _build(self) -> list[QWidget]:
        """The editor beside the title, then anything that goes under it."""
        raise NotImplementedError

    def _show(self, value: Any) -> None:
        raise NotImplementedError

    def _take_typing(self, box: QLineEdit) -> None:
        self._typed = box
        box.editingFinished.connect(self._propose_typed)

    def _propose_typed(self) -> None:
        if self._typed.isModified():
            self._propose(self._typed.text().replace(",", "."))  # many write 0,5

    def _propose(self, value: Any) -> None:
        try:
            self._session.configure(self._session.settings.replace(**{self._name: value}))
        except SettingsError as error:
            self._follow()
            self.complaint.setText(str(error).replace(f"{self._name}:", str(self._about.title), 1))
            self.complaint.show()
        else:
            self._follow()

    def _state(self) -> tuple[Any, object]:
        return getattr(self._session.settings, self._name), self._session.footage

    def _follow_change(self) -> None:
        """Update only if this setting has changed, since a dragged slider signals every row."""
        if self._state() != self._followed:
            self._follow()

    def _follow(self) -> None:
        self._followed = value, _ = self._state()
        self._show(value)
        self.reset.setEnabled(value != self._about.default)
        self.complaint.hide()
        info, explain = self._session.info, _MEANINGS.get(self._name)
        self.meaning.setText(explain(self._session.settings, info) if explain and info else "")
        self.meaning.setVisible(explain is not None)
        self.setEnabled(self._session.can_tune)


class NumberField(Field):
    def _build(self) -> list[QWidget]:
        self._stops = slider_stops(self._about)
        self.slider = Slider(self._title)
        self.slider.setRange(0, len(self._stops) - 1)
        self.slider.valueChanged.connect(lambda stop: self._propose(self._stops[stop]))
        self.box = QLineEdit()
        self.box.setFixedWidth(_BOX_WIDTH)
        self.box.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._take_typing(self.box)
        return [self.box, self.slider]

    def _show(self, value: Any) -> None:
        self.box.setText(spell(value))
        distances = [abs(stop - value) for stop in self._stops]
        with QSignalBlocker(self.slider):
            self.slider.setValue(distances.index(min(distances)))


class SwitchField(Field):
    def _build(self) -> list[QWidget]:
        self.box = QCheckBox()
        self.box.clicked.connect(self._propose)
        return [self.box]

    def _show(self, value: Any) -> None:
        self.box.setChecked(value)


class ChoiceField(Field):
    """Some words to pick from, or a number to type."""

    def _build(self) -> list[QWidget]:
        options = (self._about.annotation, *get_args(self._about.annotation))
        words = [word for each in options if get_origin(each) is Literal for word in get_args(each)]
        self.box = _Choices()
        self.box.addItems(map(str, (*words, *_USUAL_WIDTHS.get(self._name, ()))))
        self.box.setFixedWidth(_BOX_WIDTH)
        self.box.setEditable(int in options)
        self.box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.box.setCompleter(None)
        self.box.textActivated.connect(self._propose)
        if typed := self.box.lineEdit():
            self._take_typing(typed)
        return [self.box]

    def _show(self, value: Any) -> None:
        self.box.setCurrentIndex(self.box.findText(str(value)))
        self.box.setCurrentText(str(value))


class _Choices(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # the wheel scrolls the panel


def slider_stops(about: FieldInfo) -> list[float]:
    """Each whole number in range; or, for a fraction, round values on a logarithmic scale."""
    low = next(limit.ge for limit in about.metadata if hasattr(limit, "ge"))
    high = next(limit.le for limit in about.metadata if hasattr(limit, "le"))
    if about.annotation is int:
        return list(range(low, high + 1))
    least = low or (about.default or high) / _BELOW_DEFAULT
    powers = range(floor(log10(least)) - 1, ceil(log10(high)))
    values = {float(f"{digits}e{power}") for power in powers for digits in _ROUND_NUMBERS}
    return sorted({low, about.default, high} | {each for each in values if least <= each <= high})


def spell(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return format_float_positional(value, trim="-") if isinstance(value, float) else str(value)
