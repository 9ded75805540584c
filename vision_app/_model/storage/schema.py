"""The arrays of a saved model: their names, shapes, types and ranges.

None of these follows from a fitted value, so a new fit leaves every saved model readable. A change
to this table is a new version of the format, and needs a migration.
"""

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from vision_app._model.background.changes import ChangeLog, ViewWatch
from vision_app._model.background.detail import Detail
from vision_app._model.background.ghosts import Persistence
from vision_app._model.background.light import LightWatch
from vision_app._model.background.noise import Noise
from vision_app._model.background.subspace import Subspace
from vision_app._model.foreground.shade import Shade
from vision_app._model.frames.grid import Grid
from vision_app._model.method import Method
from vision_app._model.scene import Scene

VERSION = 5
Arrays = dict[str, np.ndarray]

_LEVEL, _LONG = 1e6, 1e12  # far above any level or variance, and any count or time
_WEIGHT = 1e10  # that level, on every entry of the largest grid


class Entry(NamedTuple):
    shape: str  # a key of `shapes`
    type: str
    low: float
    high: float


def level(shape: str, low: float = -_LEVEL) -> Entry:
    return Entry(shape, "float32", low, _LEVEL)


CLOCKS = Entry("cells", "float32", 0, _LONG)
WEIGHTS = Entry("rank", "float64", -_WEIGHT, _WEIGHT)
_MATRIX = Entry("matrix", "float64", -(_WEIGHT**2), _WEIGHT**2)
AMOUNT, _FLAG = Entry("number", "float64", 0, _LONG), Entry("number", "bool", 0, 1)

# A key is also the way to the value from a `Scene`.
SCHEMA = {
    "subspace.vectors": level("basis"),
    "subspace.mixing": _MATRIX,
    "subspace.unmixing": _MATRIX,
    "subspace.moment": _MATRIX,
    "subspace.states": _MATRIX,
    "subspace.weights": WEIGHTS,
    "subspace.moves": Entry("number", "int64", 0, _LONG),
    "learned_weights": WEIGHTS,
    "noise.measured": level("picture", 0),
    "noise.variance": level("picture", 1e-4),
    "noise.motion": level("cells", 0),
    "noise.contrast": AMOUNT,
    "detail.relief": level("pixels"),
    "detail.looks": Entry("cells", "uint8", 0, 255),
    "persistence.anchor": level("cells"),
    "persistence.still_for": CLOCKS,
    "persistence.covered_for": CLOCKS,
    "persistence.confidence": CLOCKS,
    "shade.tally": Entry("tints", "float32", -_LONG, _LONG),
    "light_watch.lit_for": AMOUNT,
    "light_watch.cover": AMOUNT,
    "view.lost_share": AMOUNT,
    "view.lost_for": AMOUNT,
    "view.place": Entry("pair", "float64", -_LEVEL, _LEVEL),
    "view.rested_for": Entry("number", "float64", -_LONG, _LONG),
    "view.refocused_for": AMOUNT,
    "log.reference": level("cells"),
    "log.reference_age": AMOUNT,
    "log.pending_for": AMOUNT,
    "log.distance": AMOUNT,
    "log.calm_for": AMOUNT,
    "log.is_obscured": _FLAG,
    "last_luma": level("cells"),
    "covered": Entry("cells", "uint8", 0, 1),
    "frames": Entry("number", "int64", 0, _LONG),
    "unreviewed_for": AMOUNT,
    "is_regridded": _FLAG,
}
_PARTS: dict[str, Any] = {
    "subspace": Subspace,
    "noise": Noise,
    "detail": Detail,
    "persistence": Persistence,
    "shade": Shade,
    "light_watch": LightWatch,
    "view": ViewWatch,
    "log": ChangeLog,
}


def shapes(grid: Grid, rank: int) -> dict[str, tuple[int, ...]]:
    return {
        "number": (),
        "pair": (2,),
        "rank": (rank,),
        "matrix": (rank, rank),
        "basis": (rank, 3 * grid.rows * grid.columns),
        "picture": (3, *grid.shape),
        "cells": grid.shape,
        "pixels": (0, 0) if grid.is_full else (grid.height, grid.width),
        "tint": (500,),
        "tints": (2, 500),
    }


def arrays_of(scene: Scene) -> Arrays:
    return {key: np.asarray(attrgetter(key)(scene), entry.type) for key, entry in SCHEMA.items()}


def scene_of(arrays: Arrays, grid: Grid, method: Method) -> Scene:
    fields: dict[str, dict[str, Any]] = {part: {} for part in ("", *_PARTS)}
    for key in SCHEMA:
        part, _, name = key.rpartition(".")
        fields[part][name] = arrays[key] if arrays[key].ndim else arrays[key].item()
    parts = {part: kind(**fields[part]) for part, kind in _PARTS.items()}
    scene = Scene(method, grid, **parts, **fields[""])
    if not scene.subspace.is_sound():
        raise ValueError("its basis is not orthonormal, or its moments are not those of weights")
    if scene.shade.tally[1].min() < 0:
        raise ValueError("shade.tally is out of range")
    return scene
