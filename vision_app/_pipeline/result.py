"""What a pipeline gives for each frame."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from vision_app._analysis.records import Findings
    from vision_app._detection import Detection
    from vision_app._settings import Settings
    from vision_app._sources import Frame


class Result(NamedTuple):
    frame: Frame
    detection: Detection  # cut to the regions
    findings: Findings
    settings: Settings  # those in force for this frame
