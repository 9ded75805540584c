"""The saved model: a NumPy `.npz` archive of plain arrays and one JSON header, never a pickle."""

import io
import json
import math
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from vision_app._detection import START_FRAMES
from vision_app._errors import ModelError, OutputError
from vision_app._files import atomic_write
from vision_app._model.camera.memory import MOST_VIEWS
from vision_app._model.frames.grid import Grid
from vision_app._model.method import Method, Stages
from vision_app._model.parameters import FITTED
from vision_app._model.state import ModelState
from vision_app._model.storage.migrations import migrated, old_schema
from vision_app._model.storage.schema import (
    SCHEMA,
    VERSION,
    Arrays,
    Entry,
    arrays_of,
    scene_of,
    shapes,
    view_schema,
)
from vision_app._settings import Settings

FORMAT = "vision-app model"
MAX_FILE_BYTES = 16 << 30  # above the largest model that the limits on frames and rank allow
_MAX_HEADER_BYTES = 32 << 20
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    TypeError,
    ValueError,
    RuntimeError,
    OverflowError,
    TokenError,
)


def save(state: ModelState, method: Method, path: Path) -> None:
    try:
        with atomic_write(path) as file:
            _write(state, method, file)
    except OSError as error:
        raise ModelError(f"cannot save the model to {path}: {error.strerror}") from None
    except OutputError as error:
        raise ModelError(str(error)) from None


def load(path: Path, method: Method | None) -> ModelState:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise ModelError(f"{path} is above the limit of {MAX_FILE_BYTES >> 30} GB for a model")
        if not path.is_file():
            raise ModelError(f"{path} is not a file")
        with path.open("rb") as file:
            return _read(file, str(path), method)
    except OSError as error:
        raise ModelError(f"cannot read the model {path}: {error.strerror}") from None


def dumps(state: ModelState, method: Method) -> bytes:
    file = io.BytesIO()
    _write(state, method, file)
    return file.getvalue()


def loads(data: bytes, method: Method | None) -> ModelState:
    return _read(io.BytesIO(data), "the pickle", method)


def _write(state: ModelState, method: Method, file: IO[bytes]) -> None:
    grid = state.scene and state.scene.grid
    header = {
        "format": FORMAT,
        "version": VERSION,
        "settings": state.settings.model_dump(mode="json"),
        "is_custom": method.tuning is not FITTED or method.stages != Stages(),
        "grid": (grid.width, grid.height, grid.columns, grid.rows) if grid else None,
        "time": state.time,
        "channels": state.channels,
        "views": len(state.scene.camera.views) if state.scene else 0,
        "gathered": len(state.gathered),
        "start_seconds_left": state.start_seconds_left,
        "least_start_frames": state.least_start_frames,
    }
    arrays = arrays_of(state.scene) if state.scene else {}
    arrays |= {f"gathered.{index}": frame for index, frame in enumerate(state.gathered)}
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("header.json", json.dumps(header))
        for key, array in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)


def _read(file: IO[bytes], name: str, method: Method | None) -> ModelState:
    try:
        with zipfile.ZipFile(file) as archive:
            with archive.open("header.json") as member:
                header = json.loads(member.read(_MAX_HEADER_BYTES))
            if header["format"] != FORMAT:
                raise ValueError("another format")
            if header["version"] < 1:
                raise ValueError("it has no version")
            if header["version"] > VERSION:
                raise ModelError(f"{name} was saved by a newer vision-app; upgrade to read it")
            if header.get("is_custom") and not method:
                raise ModelError(f"{name} was saved with a custom method; load it with that one")
            return _read_state(archive, header, method or Method())
    except ModelError:
        raise
    except _DAMAGE as error:
        raise ModelError(f"{name} is damaged, or is not a vision-app model ({error})") from None


def _read_state(archive: zipfile.ZipFile, header: dict[str, Any], method: Method) -> ModelState:
    state = ModelState(Settings(**header["settings"]))
    if header["grid"] is None:
        return state
    width, height, columns, rows = map(int, header["grid"])
    grid = Grid(width, height, columns, rows)
    grid.check(state.settings.rank)
    is_old = header["version"] < VERSION
    gathered = [f"gathered.{index}" for index in range(min(header["gathered"], START_FRAMES))]
    schema = old_schema(header["version"]) if is_old else SCHEMA
    schema = schema | dict.fromkeys(gathered, Entry("picture", "uint8", 0, 255))
    views = 0 if is_old else min(int(header["views"]), MOST_VIEWS)
    for index in range(views):
        schema |= view_schema(index)
    arrays = _read_arrays(archive, schema, shapes(grid, state.settings.rank))
    current = migrated(arrays, header["version"]) if is_old else arrays
    state.scene = scene_of(current, grid, method, views)
    state.gathered = [arrays[key] for key in gathered]
    state.channels = {1: 1, 3: 3, 4: 4}[header["channels"]]
    state.time = _optional_seconds(header["time"])
    state.start_seconds_left = _optional_seconds(header["start_seconds_left"])
    state.least_start_frames = min(int(header["least_start_frames"]), START_FRAMES)
    return state


def _read_arrays(
    archive: zipfile.ZipFile, schema: dict[str, Entry], sizes: dict[str, tuple[int, ...]]
) -> Arrays:
    """Kernels trust shapes, so all are checked, and before memory is taken for any."""
    for key, entry in schema.items():
        shape, kind = sizes[entry.shape], np.dtype(entry.type)
        with archive.open(f"{key}.npy") as member:
            np.lib.format.read_magic(member)
            if np.lib.format.read_array_header_1_0(member) != (shape, False, kind):
                raise ValueError(f"{key} has the wrong shape or type")
            if archive.getinfo(f"{key}.npy").file_size < math.prod(shape) * kind.itemsize:
                raise ValueError(f"{key} is cut off")
    arrays = {}
    for key, entry in schema.items():
        with archive.open(f"{key}.npy") as member:
            array = arrays[key] = np.lib.format.read_array(member, allow_pickle=False)
        ends = (float(array.min()), float(array.max())) if array.size else ()
        if not all(map(math.isfinite, ends)):
            raise ValueError(f"{key} is not finite")
        if not all(entry.low <= end <= entry.high for end in ends):
            raise ValueError(f"{key} is out of range")
    return arrays


def _optional_seconds(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise ValueError("a time is not finite")
    return value
