"""MOG2's getters and setters, with its defaults."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from vision_app._errors import SettingsError
from vision_app._subtractor import number

Value = TypeVar("Value", int, float, bool)

DEFAULTS: dict[str, Any] = {
    "History": 500, "VarThreshold": 16.0, "DetectShadows": True, "ShadowValue": 127,
    "BackgroundRatio": 0.9, "NMixtures": 5, "VarThresholdGen": 9.0, "VarInit": 15.0,
    "VarMin": 4.0, "VarMax": 75.0, "ComplexityReductionThreshold": 0.05, "ShadowThreshold": 0.5,
}  # fmt: skip


def _accessors(
    name: str, kind: type[Value], least: float = -math.inf, most: float = math.inf
) -> tuple[Callable[["Parameters"], Value], Callable[["Parameters", Value], None]]:
    def get(self: "Parameters") -> Value:
        return self._parameters[name]

    def set(self: "Parameters", value: Value) -> None:
        if not least <= number(name, value) <= most:
            raise SettingsError(f"{name} must be from {least:g} to {most:g} (got {value!r})")
        self._parameters[name] = kind(value)
        self._translate()

    return get, set


class Parameters:
    _parameters: dict[str, Any]

    def _translate(self) -> None:
        """Bring the model's settings into line with the parameters."""
        raise NotImplementedError

    getHistory, setHistory = _accessors("History", int, 1)
    getVarThreshold, setVarThreshold = _accessors("VarThreshold", float, 0)
    getDetectShadows, setDetectShadows = _accessors("DetectShadows", bool)
    getShadowValue, setShadowValue = _accessors("ShadowValue", int, 0, 255)
    getBackgroundRatio, setBackgroundRatio = _accessors("BackgroundRatio", float, 0, 1)

    # These describe a mixture of Gaussians and its shadow test. They are kept, and have no effect.
    getNMixtures, setNMixtures = _accessors("NMixtures", int)
    getVarThresholdGen, setVarThresholdGen = _accessors("VarThresholdGen", float)
    getVarInit, setVarInit = _accessors("VarInit", float)
    getVarMin, setVarMin = _accessors("VarMin", float)
    getVarMax, setVarMax = _accessors("VarMax", float)
    getShadowThreshold, setShadowThreshold = _accessors("ShadowThreshold", float)
    getComplexityReductionThreshold, setComplexityReductionThreshold = _accessors(
        "ComplexityReductionThreshold", float
    )
