"""Reads the arrays of versions 1 to 5 as today's. What such a model learned, it keeps."""

from dataclasses import asdict
from typing import Any

import numpy as np

from vision_app._model.background.changes import ChangeMonitor, obscured_texture
from vision_app._model.background.noise import contrast_of
from vision_app._model.background.recurrence import Recurrence
from vision_app._model.camera.burned_in import BurnedIn
from vision_app._model.camera.camera import Camera
from vision_app._model.storage.schema import AMOUNT, CLOCKS, SCHEMA, Arrays, Entry

_IN_ALL = (
    *(f"subspace.{name}" for name in ("vectors", "mixing", "unmixing", "moment", "moves")),
    *("noise.measured", "detail.relief", "detail.looks"),
    *("covered", "frames", "unreviewed_for", "is_regridded"),
)
_FROM_5 = (
    *("subspace.states", "noise.variance", "noise.motion", "noise.contrast", "shade.tally"),
    *(f"persistence.{name}" for name in ("anchor", "still_for", "covered_for", "confidence")),
    "last_luma",
)
# Old names, and today's
_RENAMED = {"subspace.weights": "subspace.coefficients", "learned_weights": "learned_coefficients"}
_RENAMED_IN_5 = {
    "log.reference": "monitor.reference",
    "log.calm_for": "monitor.calm_for",
    "light_watch.cover": "monitor.cover",
}
_RENAMED_BEFORE_5 = {
    "noise.allowed": "noise.variance",
    "stillness.anchor": "persistence.anchor",
    "stillness.still_for": "persistence.still_for",
    "stillness.covered_for": "persistence.covered_for",
}
_PROVEN, _LONG_PROVEN = 1.5, 60.0  # seconds at which `probation.proof` stopped; what that means


def old_schema(version: int) -> dict[str, Entry]:
    """What is read of an old file. Its other arrays are copies, or clocks of under a second."""
    schema = {old: SCHEMA[new] for old, new in _names(version).items()}
    if version == 5:
        return schema | {"log.is_obscured": Entry("number", "bool", 0, 1)}
    schema |= {
        "shade.kept": Entry("tint", "float32", -1e12, 1e12),
        "shade.expected": Entry("tint", "float32", 0, 1e12),
    }
    if version >= 2:
        schema["probation.proof"] = CLOCKS
    if version >= 4:
        schema["contrast.gain"] = AMOUNT._replace(low=0.5, high=4)
    return schema


def migrated(old: Arrays, version: int) -> Arrays:
    new = {key: old[name] for name, key in _names(version).items()}
    if version < 5:
        new = _as_in_version_5(old, new)
    elif old["log.is_obscured"]:
        new["monitor.clear_texture"] = np.array(obscured_texture(new["monitor.reference"]))
    luma = new["last_luma"]
    parts: dict[str, Any] = {
        "monitor": ChangeMonitor(luma),
        "recurrence": Recurrence.blank(luma.shape),
        "camera": Camera(),
        "burned_in": BurnedIn.beginning(luma),
    }
    blank = {
        f"{part}.{name}": np.array(value, SCHEMA[f"{part}.{name}"].type)
        for part, fields in parts.items()
        for name, value in asdict(fields).items()
        if f"{part}.{name}" in SCHEMA
    }
    return blank | {"recurring": np.zeros_like(new["covered"])} | new


def _names(version: int) -> dict[str, str]:
    kept = {name: name for name in _IN_ALL + _FROM_5 * (version == 5)}
    return kept | _RENAMED | (_RENAMED_IN_5 if version == 5 else _RENAMED_BEFORE_5)


def _as_in_version_5(old: Arrays, new: Arrays) -> Arrays:
    # Version 4 amplified faint pictures, and held everything in those levels.
    gain = float(old.get("contrast.gain", 1))
    for key in ("subspace.coefficients", "learned_coefficients", "persistence.anchor"):
        new[key] = new[key] / gain
    for key in ("subspace.moment", "noise.measured", "noise.variance"):
        new[key] = new[key] / gain**2
    stored = (new["subspace.mixing"] @ new["subspace.coefficients"]).astype(np.float32)
    background = (stored @ new["subspace.vectors"]).reshape(new["noise.measured"].shape)
    proof = old.get("probation.proof", np.full_like(background[0], _PROVEN))
    return new | {
        "subspace.states": new["subspace.moment"].copy(),
        "noise.motion": np.sqrt(new["noise.measured"][0]),
        "noise.contrast": np.array(contrast_of(background)),
        "persistence.confidence": np.where(proof < _PROVEN, proof, np.float32(_LONG_PROVEN)),
        "shade.tally": np.stack([old["shade.kept"], old["shade.expected"]]),
        "last_luma": background[0],
    }
