"""The arrays of a saved model: their names, shapes, types and ranges.

None of these follows from a fitted value, so a new fit leaves every saved model readable. A change
to this table is a new version of the format, and needs a migration.
"""

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from vision_app._model.background.changes import JUMPS, ChangeMonitor, Sign
from vision_app._model.background.detail import Detail
from vision_app._model.background.ghosts import Persistence
from vision_app._model.background.noise import Noise
from vision_app._model.background.recurrence import PLANES, SNAPSHOTS, Recurrence, tile_shape
from vision_app._model.camera.burned_in import BurnedIn
from vision_app._model.camera.camera import Camera
from vision_app._model.camera.memory import VIEW_PLANES, View
from vision_app._model.foreground.shade import Shade
from vision_app._model.frames.grid import Grid
from vision_app._model.method import Method
from vision_app._model.scene import Scene
from vision_app.grassmann import OnlineSubspace

VERSION = 6
Arrays = dict[str, np.ndarray]

_LEVEL, _LONG = 1e6, 1e12  # far above any level or variance, and any count or time
_COEFFICIENT = 1e10  # that level, on every entry of the largest grid


class Entry(NamedTuple):
    shape: str  # a key of `shapes`
    type: str
    low: float
    high: float


def level(shape: str, low: float = -_LEVEL) -> Entry:
    return Entry(shape, "float32", low, _LEVEL)


CLOCKS = Entry("cells", "float32", 0, _LONG)
COEFFICIENTS = Entry("rank", "float64", -_COEFFICIENT, _COEFFICIENT)
_MATRIX = Entry("matrix", "float64", -(_COEFFICIENT**2), _COEFFICIENT**2)
AMOUNT, _FLAG = Entry("number", "float64", 0, _LONG), Entry("number", "bool", 0, 1)
_COUNT, _WARP = Entry("number", "int64", 0, _LONG), Entry("warp", "float64", -_LONG, _LONG)

# A key is also the way to the value from a `Scene`.
SCHEMA = {
    "subspace.vectors": level("basis"),
    "subspace.mixing": _MATRIX,
    "subspace.unmixing": _MATRIX,
    "subspace.moment": _MATRIX,
    "subspace.states": _MATRIX,
    "subspace.coefficients": COEFFICIENTS,
    "subspace.moves": Entry("number", "int64", 0, _LONG),
    "learned_coefficients": COEFFICIENTS,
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
    "recurrence.tiles": Entry("tile planes", "float64", -_LONG, _LONG),
    "recurrence.in_place": Entry("tiles", "uint8", 0, 1),
    "recurrence.snapshots": Entry("snapshots", "int16", -_LEVEL, _LEVEL),
    "recurrence.times": Entry("snapshot times", "float64", 0, _LONG),
    "recurrence.taken": Entry("number", "int64", 0, _LONG),
    "recurrence.clock": AMOUNT,
    "monitor.reference": level("cells"),
    "monitor.reference_age": AMOUNT,
    "monitor.sign": Entry("number", "int64", 0, max(Sign)),
    "monitor.lasted": AMOUNT,
    "monitor.lost_share": AMOUNT,
    "monitor.cover": AMOUNT,
    "monitor.calm_for": AMOUNT,
    "monitor.last_jump": Entry("number", "int64", 0, len(JUMPS) - 1),
    "monitor.last_jump_age": AMOUNT,
    "monitor.clear_texture": AMOUNT,
    "monitor.losses": AMOUNT,
    "camera.anchor": _WARP,
    "camera.warp": _WARP,
    "camera.velocity": _WARP,
    "camera.rest": _WARP,
    "camera.heading": Entry("corners", "float64", -_LONG, _LONG),
    "camera.pace": AMOUNT,
    "camera.still_for": AMOUNT,
    "camera.least_in_place": Entry("number", "float64", -1, 1),
    "camera.has_rested": _FLAG,
    "camera.is_placed": _FLAG,
    "camera.is_lost": _FLAG,
    "camera.is_flooded": _FLAG,
    "camera.patience": AMOUNT,
    "camera.blind_for": AMOUNT,
    "camera.doubted_for": AMOUNT,
    "camera.swings": _COUNT,
    "camera.steady_for": AMOUNT,
    "camera.map": _COUNT,
    "burned_in.picture": Entry("cells", "uint8", 0, 255),
    "burned_in.kept": Entry("cells", "uint8", 0, 1),
    "burned_in.travel": _WARP,
    "recurring": Entry("cells", "uint8", 0, 1),
    "last_luma": level("cells"),
    "covered": Entry("cells", "uint8", 0, 1),
    "frames": Entry("number", "int64", 0, _LONG),
    "unreviewed_for": AMOUNT,
    "is_regridded": _FLAG,
}
_VIEW = Entry("view", "uint8", 0, 255), _WARP, _COUNT, _FLAG  # the fields of a `View`
_PARTS: dict[str, Any] = {
    "subspace": OnlineSubspace.spanning,
    "noise": Noise,
    "detail": Detail,
    "persistence": Persistence,
    "shade": Shade,
    "recurrence": Recurrence,
    "monitor": ChangeMonitor,
    "camera": Camera,
    "burned_in": BurnedIn,
}


def shapes(grid: Grid, rank: int) -> dict[str, tuple[int, ...]]:
    return {
        "number": (),
        "warp": (3, 3),
        "corners": (4, 2),
        "view": (VIEW_PLANES, *grid.shape),
        "rank": (rank,),
        "matrix": (rank, rank),
        "basis": (rank, 3 * grid.rows * grid.columns),
        "picture": (3, *grid.shape),
        "cells": grid.shape,
        "pixels": (0, 0) if grid.is_full else (grid.height, grid.width),
        "tiles": tile_shape(grid.shape),
        "tile planes": (PLANES, *tile_shape(grid.shape)),
        "snapshots": (SNAPSHOTS, 3, *tile_shape(grid.shape)),
        "snapshot times": (SNAPSHOTS,),
        "tint": (500,),
        "tints": (2, 500),
    }


def view_schema(index: int) -> dict[str, Entry]:
    """Of one remembered view. The header says how many there are."""
    return {f"view.{index}.{name}": entry for name, entry in zip(View._fields, _VIEW, strict=True)}


def arrays_of(scene: Scene) -> Arrays:
    arrays = {key: np.asarray(attrgetter(key)(scene), entry.type) for key, entry in SCHEMA.items()}
    for index, view in enumerate(scene.camera.views):
        for (key, entry), value in zip(view_schema(index).items(), view, strict=True):
            arrays[key] = np.asarray(value, entry.type)
    return arrays


def scene_of(arrays: Arrays, grid: Grid, method: Method, views: int) -> Scene:
    values: dict[str, Any] = {
        key: each if each.ndim else each.item() for key, each in arrays.items()
    }
    fields: dict[str, dict[str, Any]] = {part: {} for part in ("", *_PARTS)}
    for key in SCHEMA:
        part, _, name = key.rpartition(".")
        fields[part][name] = values[key]
    parts = {part: kind(**fields[part]) for part, kind in _PARTS.items()}
    scene = Scene(method, grid, **parts, **fields[""])
    scene.camera.views = [View(*map(values.__getitem__, view_schema(k))) for k in range(views)]
    if not scene.camera.is_sound():
        raise ValueError("one of its camera's homographies has no inverse")
    if not scene.subspace.is_sound():
        raise ValueError("its basis is not orthonormal, or its moments are impossible")
    if scene.shade.tally[1].min() < 0:
        raise ValueError("shade.tally is out of range")
    return scene
