"""Passes a recording's detections through the analysis."""

import numpy as np

from fitting.tracks.recordings import Recording
from vision_app._analysis.records import Findings
from vision_app._analysis.trajectories import Trajectories
from vision_app._pipeline.pipeline import Pipeline
from vision_app._settings import Settings
from vision_app._sources import Frame

_NO_PICTURE = np.zeros((0, 0, 3), np.uint8)


def replay(recording: Recording, settings: Settings) -> tuple[list[Findings], np.ndarray]:
    """The findings of each frame and of the end, and the rows that mot.txt would have."""
    pipeline, trajectories = Pipeline(settings, *recording.size), Trajectories()
    findings, rows = [], []
    for index, (time, found) in enumerate(zip(recording.times, recording.detections, strict=True)):
        findings.append(pipeline.analyse(Frame(index, time, _NO_PICTURE), found).findings)
        rows += trajectories.add(index, time, findings[-1])
    return [*findings, pipeline.finish()], np.reshape(rows + trajectories.finish(), (-1, 6))


def gathered(findings: list[Findings], kind: str) -> list:
    return [record for each in findings for record in getattr(each, kind)]
