"""The plain values that pass between the window and the thread that plays a source."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from vision_app._analysis.records import Change, Event
    from vision_app._model import Box
    from vision_app._pictures import Image
    from vision_app._settings import Settings
    from vision_app._sources import SourceInfo


class Layer(StrEnum):
    """What a pane can show."""

    INPUT = "input"
    MASK = "mask"
    BACKGROUND = "background"
    RESIDUAL = "residual"
    BASIS = "basis"


@dataclass(frozen=True)
class Controls:
    """How the user wants things to be. Only the latest matters, so a drag never queues up."""

    settings: Settings
    playing: bool = True
    speed: float = 1.0  # times real time; infinite for as fast as it goes
    loop: bool = False
    frozen: bool = False
    widths: Mapping[Layer, int] = field(default_factory=dict)  # pixels, of each pane that shows


@dataclass(frozen=True)
class View:
    """One frame, ready to paint. The basis has a picture for each rank; other layers have one."""

    pictures: Mapping[Layer, list[Image]]  # BGRA
    boxes: tuple[Box, ...]
    tint: tuple[int, int, int]  # RGB


@dataclass(frozen=True)
class Status:
    time: float = 0.0
    index: int | None = None  # of the last frame through the model
    state: str = ""  # a State, once there is a model
    rate: float = 0.0  # frames a second through the model
    dropped: int = 0
    waiting: str = ""  # what for, if anything
    ended: bool = False
    recording: bool = False


@dataclass(frozen=True)
class Notice:
    text: str
    tone: Literal["note", "success", "warning", "error"] = "note"  # only a note goes by itself
    folder: Path | None = None  # to offer to open
    offer: tuple[str, Callable[[], object]] | None = None  # a button's words, and what it does


@dataclass(frozen=True)
class Opened:
    info: SourceInfo


@dataclass(frozen=True)
class Failed:
    reason: str


@dataclass(frozen=True)
class SettingsInForce:
    """The model's settings are not those asked for: it was loaded, or it refused them."""

    settings: Settings


@dataclass(frozen=True)
class EventsChanged:
    events: tuple[Event, ...]
    changes: tuple[Change, ...] = ()


Message = Notice | Opened | Failed | SettingsInForce | EventsChanged
