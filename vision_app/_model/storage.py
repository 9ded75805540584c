"""The saved model: a NumPy `.npz` archive of plain arrays and one JSON header, never a pickle."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from vision_app._detection import START_FRAMES
from vision_app._errors import ModelError, OutputError
from vision_app._files import atomic_write
from vision_app._model.grid import Grid
from vision_app._model.memory import Memory
from vision_app._model.scene import Scene
from vision_app._settings import Settings

FORMAT, VERSION = "vision-app model", 4
# The version that added each. Left blank, they say that the background is proven, in place, and
# not amplified.
_ADDED_IN = {
    **dict.fromkeys(("probation.proof", "probation.calm_for", "probation.luma"), 2),
    "upheaval.shift": 2,
    **dict.fromkeys(("bump.place", "bump.rested_for"), 3),
    **dict.fromkeys(("contrast.span", "contrast.gain"), 4),
}
MAX_FILE_BYTES = 16 << 30  # above the largest model that the limits on frames and rank allow
_MAX_HEADER_BYTES = 32 << 20
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)


def save(memory: Memory, path: Path) -> None:
    try:
        with atomic_write(path) as file:
            _write(memory, file)
    except OSError as error:
        raise ModelError(f"cannot save the model to {path}: {error.strerror}") from None
    except OutputError as error:
        raise ModelError(str(error)) from None


def load(path: Path) -> Memory:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise ModelError(f"{path} is above the limit of {MAX_FILE_BYTES >> 30} GB for a model")
        if not path.is_file():
            raise ModelError(f"{path} is not a file")
        with path.open("rb") as file:
            return _read(file, str(path))
    except OSError as error:
        raise ModelError(f"cannot read the model {path}: {error.strerror}") from None


def dumps(memory: Memory) -> bytes:
    file = io.BytesIO()
    _write(memory, file)
    return file.getvalue()


def loads(data: bytes) -> Memory:
    return _read(io.BytesIO(data), "the pickle")


def _write(memory: Memory, file: IO[bytes]) -> None:
    grid = memory.scene and memory.scene.grid
    header = {
        "format": FORMAT,
        "version": VERSION,
        "settings": memory.settings.model_dump(mode="json"),
        "grid": (grid.width, grid.height, grid.columns, grid.rows) if grid else None,
        "time": memory.time,
        "channels": memory.channels,
        "gathered": len(memory.gathered),
        "start_seconds_left": memory.start_seconds_left,
        "least_start_frames": memory.least_start_frames,
    }
    arrays = {key: getattr(owner, name) for key, owner, name in _learned(memory.scene)}
    arrays |= {f"gathered.{index}": frame for index, frame in enumerate(memory.gathered)}
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("header.json", json.dumps(header))
        for key, array in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), (1, 0), allow_pickle=False)


def _read(file: IO[bytes], name: str) -> Memory:
    try:
        with zipfile.ZipFile(file) as archive:
            with archive.open("header.json") as member:
                header = json.loads(member.read(_MAX_HEADER_BYTES))
            if header["format"] != FORMAT:
                raise ValueError("another format")
            if header["version"] > VERSION:
                raise ModelError(f"{name} was saved by a newer vision-app; upgrade to read it")
            return _read_memory(archive, header)
    except ModelError:
        raise
    except _DAMAGE as error:
        raise ModelError(f"{name} is damaged, or is not a vision-app model ({error})") from None


def _read_memory(archive: zipfile.ZipFile, header: dict[str, Any]) -> Memory:
    memory = Memory(Settings(**header["settings"]))
    if header["grid"] is None:
        return memory
    width, height, columns, rows = map(int, header["grid"])
    grid = Grid(width, height, columns, rows)
    grid.check(memory.settings.rank)
    memory.scene = Scene.blank(grid, memory.settings.rank)
    for key, owner, name in _learned(memory.scene):
        if header["version"] < _ADDED_IN.get(key, 0):
            continue
        blank = getattr(owner, name)
        value = _read_array(archive, key, like=np.asarray(blank))
        setattr(owner, name, value if isinstance(blank, np.ndarray) else value.item())
    packed = np.empty((3, *grid.shape), np.uint8)
    memory.gathered = [
        _read_array(archive, f"gathered.{index}", like=packed)
        for index in range(min(header["gathered"], START_FRAMES))
    ]
    memory.channels = {1: 1, 3: 3, 4: 4}[header["channels"]]
    memory.time = _optional_seconds(header["time"])
    memory.start_seconds_left = _optional_seconds(header["start_seconds_left"])
    memory.least_start_frames = min(int(header["least_start_frames"]), START_FRAMES)
    return memory


def _learned(owner: Any, prefix: str = "") -> Iterator[tuple[str, Any, str]]:
    """The key, owner and name of each array and number in a scene's dataclasses."""
    for field in fields(owner) if owner else ():
        value = getattr(owner, field.name)
        if not is_dataclass(value):
            yield prefix + field.name, owner, field.name
        elif not isinstance(value, Grid):
            yield from _learned(value, f"{prefix}{field.name}.")


def _read_array(archive: zipfile.ZipFile, key: str, like: np.ndarray) -> np.ndarray:
    """Kernels trust shapes, so each is checked, and before any memory is taken for it."""
    with archive.open(f"{key}.npy") as member:
        np.lib.format.read_magic(member)
        if np.lib.format.read_array_header_1_0(member) != (like.shape, False, like.dtype):
            raise ValueError(f"{key} has the wrong shape or type")
        member.seek(0)
        array = np.lib.format.read_array(member, allow_pickle=False)
    if not np.isfinite(array).all():
        raise ValueError(f"{key} is not finite")
    return array


def _optional_seconds(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise ValueError("a time is not finite")
    return value
