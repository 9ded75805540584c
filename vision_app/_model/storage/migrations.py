"""Reads the arrays of versions 1 to 4 as today's. What such a model learned, it keeps."""

import numpy as np

from vision_app._model.background.noise import contrast_of
from vision_app._model.storage.schema import AMOUNT, CLOCKS, SCHEMA, Arrays, Entry

_KEPT = (
    *(
        f"subspace.{name}"
        for name in ("vectors", "mixing", "unmixing", "moment", "weights", "moves")
    ),
    *("learned_weights", "noise.measured", "detail.relief", "detail.looks"),
    *("covered", "frames", "unreviewed_for", "is_regridded"),
)
_RENAMED = {
    "noise.allowed": "noise.variance",
    "stillness.anchor": "persistence.anchor",
    "stillness.still_for": "persistence.still_for",
    "stillness.covered_for": "persistence.covered_for",
}
_PROVEN, _LONG_PROVEN = 1.5, 60.0  # seconds at which `probation.proof` stopped; what that means


def old_schema(version: int) -> dict[str, Entry]:
    """What is read of an old file. Its other arrays are copies, or clocks of under a second."""
    schema = {key: SCHEMA[key] for key in _KEPT}
    schema |= {old: SCHEMA[new] for old, new in _RENAMED.items()}
    schema |= {
        "shade.kept": Entry("tint", "float32", -1e12, 1e12),
        "shade.expected": Entry("tint", "float32", 0, 1e12),
    }
    if version >= 2:
        schema["probation.proof"] = CLOCKS
    if version >= 4:
        schema["contrast.gain"] = AMOUNT._replace(low=0.5, high=4)
    return schema


def migrated(old: Arrays) -> Arrays:
    new = {key: old[key] for key in _KEPT} | {key: old[name] for name, key in _RENAMED.items()}
    # Version 4 amplified faint pictures, and held everything in those levels.
    gain = float(old.get("contrast.gain", 1))
    for key in ("subspace.weights", "learned_weights", "persistence.anchor"):
        new[key] = new[key] / gain
    for key in ("subspace.moment", "noise.measured", "noise.variance"):
        new[key] = new[key] / gain**2
    stored = (new["subspace.mixing"] @ new["subspace.weights"]).astype(np.float32)
    background = (stored @ new["subspace.vectors"]).reshape(new["noise.measured"].shape)
    proof = old.get("probation.proof", np.full_like(background[0], _PROVEN))
    new |= {
        "subspace.states": new["subspace.moment"].copy(),
        "noise.motion": np.sqrt(new["noise.measured"][0]),
        "noise.contrast": np.array(contrast_of(background)),
        "persistence.confidence": np.where(proof < _PROVEN, proof, np.float32(_LONG_PROVEN)),
        "shade.tally": np.stack([old["shade.kept"], old["shade.expected"]]),
        "view.place": np.zeros(2),
        "log.reference": background[0],
        "log.calm_for": np.array(_LONG_PROVEN),
        "last_luma": background[0],
    }
    return {key: np.zeros((), entry.type) for key, entry in SCHEMA.items()} | new
