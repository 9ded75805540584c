"""The plain values that pass between the window and the thread that plays a source."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from vision_app._analysis.corrections import Corrections
    from vision_app._detection import Box
    from vision_app._gui.review.findings_log import Sighting
    from vision_app._gui.review.footage import Footage
    from vision_app._gui.review.pool import ShownReviews
    from vision_app._pictures import Image
    from vision_app._settings import Settings

from vision_app._detection import Pose

Stretch = tuple[float, float]  # seconds of video
Tone = Literal["note", "success", "warning", "error"]


class Layer(StrEnum):
    """What a pane can show."""

    INPUT = "input"
    MASK = "mask"
    BACKGROUND = "background"
    RESIDUAL = "residual"
    BASIS = "basis"


@dataclass(frozen=True)
class Controls:
    """The state of the user's controls. Each replaces the last, so a drag never queues up."""

    settings: Settings
    playing: bool = True
    speed: float = 1.0  # times real time; infinite for as fast as it goes
    loop: bool = False
    stretch: Stretch | None = None  # it plays over and over
    frozen: bool = False  # a live model; a file's is frozen by its recipe
    widths: Mapping[Layer, int] = field(default_factory=dict)  # pixels, of each pane that shows
    shown: ShownReviews | None = None
    labels: bool = False  # of a live source; a file's are in its recipe
    corrections: Corrections = ()  # for a recording to take along


@dataclass(frozen=True)
class Side:
    """One frame as one choice of settings sees it, ready to paint."""

    pictures: Mapping[Layer, list[Image]]  # BGRA; the basis has one for each rank
    boxes: Sequence[Box] = ()  # where no tracks are known yet
    sightings: Sequence[Sighting] = ()  # recent frames, for trails; this one comes last
    pose: Pose = field(default_factory=Pose)
    counts: Mapping[tuple[str, str], str] = field(default_factory=dict)  # by kind and name of shape
    jump: tuple[str, Box | None] | None = None  # a change of the background just now, and where
    caveat: str = ""  # a caption, if it is not what the finished scan will show
    model_caveat: str = ""  # the same, for the panes that show the model
    absence: str = ""  # why a pane may have no picture


@dataclass(frozen=True)
class View:
    time: float
    side: Side
    compared: Side | None = None
    usage: Sequence[float] = ()  # of each direction of the subspace


@dataclass(frozen=True)
class PlayState:
    time: float = 0.0
    index: int | None = None  # of the frame that shows
    state: str = ""  # a State, or "lost"; empty while the model has not seen the frame
    rate: float = 0.0  # frames that are played in a second
    dropped: int = 0
    waiting: str = ""  # what for, if anything
    ended: bool = False
    recording: bool = False
    sought: Seek | None = None  # the last seek that was carried out


# From the playing thread.


@dataclass(frozen=True)
class Notice:
    text: str
    tone: Tone = "note"  # only a note disappears by itself
    folder: Path | None = None  # to offer to open
    offer: tuple[str, Callable[[], object]] | None = None  # a button's words, and what it does
    report: Path | None = None  # to offer to open, before the folder


@dataclass(frozen=True)
class Opened:
    footage: Footage


@dataclass(frozen=True)
class SettingsInForce:
    """A live model has other settings than the panel, after a load or a refusal."""

    settings: Settings


@dataclass(frozen=True)
class Halted:
    seek: Seek  # whose `until` was reached


Message = Notice | Opened | SettingsInForce | Halted


# To the playing thread.


@dataclass(frozen=True, eq=False)
class Seek:
    time: float
    until: float | None = None  # where to stop playing


@dataclass(frozen=True)
class Skip:
    seconds: float


@dataclass(frozen=True)
class Step:
    back: bool = False


@dataclass(frozen=True)
class Snapshot:
    take: Callable[[bytes], object]  # it is given a PNG


@dataclass(frozen=True)
class Record:
    parent: Path
    save: frozenset[str]


@dataclass(frozen=True)
class LoadModel:
    path: Path


@dataclass(frozen=True)
class SaveModel:
    path: Path


Order = (
    Seek | Skip | Step | Snapshot | Record | LoadModel | SaveModel
    | Literal["wake", "redraw", "relearn", "pin", "stop recording"]
)  # fmt: skip
