"""Frames to masks. `BackgroundModel` is the way in."""

from vision_app._detection import Box, Detection, State
from vision_app._model.model import BackgroundModel, Reference
from vision_app._model.warm_up import is_compiled, warm_up

__all__ = ["BackgroundModel", "Box", "Detection", "Reference", "State", "is_compiled", "warm_up"]
