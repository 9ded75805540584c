"""The track and the crossings that an unsure object gets if the user accepts it."""

import cv2
import numpy as np

from vision_app._analysis.lines import directions_of
from vision_app._analysis.records import Crossing, Findings, TrackSummary, Unsure
from vision_app._analysis.regions import names_of
from vision_app._gui.review.findings_log import Sighting
from vision_app._settings import Settings
from vision_app._sources import SourceInfo


def if_accepted(
    unsure: Unsure, path: list[Sighting], settings: Settings, info: SourceInfo
) -> Findings:
    if not path:
        return Findings()
    size, times = (info.width, info.height), [each.time for each in path]
    places = np.array([each.pose.to_first(each.objects[0].centre, size) for each in path])
    length = cv2.arcLength(places.astype(np.float32), closed=False)
    track = TrackSummary(
        unsure.id, unsure.start, unsure.end, length, length / (unsure.end - unsure.start or 1),
        float(np.mean([each.objects[0].area for each in path])), confidence=unsure.confidence,
    )  # fmt: skip
    crossings = []
    for name, line in zip(names_of(settings.line), settings.line, strict=True):
        first, last = np.multiply(line.points, size)
        along, ways = last - first, directions_of(line)
        normal = np.array([along[1], -along[0]])
        is_past = (places - first) @ normal * np.sign(normal[0 if "left" in ways else 1]) > 0
        if is_past[0] != is_past[-1]:  # it counts once, when it last went over
            after = int(np.flatnonzero(is_past != is_past[-1])[-1]) + 1
            if 0 <= (places[after] - first) @ along <= along @ along:
                time, way = times[after], ways[int(is_past[-1])]
                crossings.append(Crossing(time, name, unsure.id, way, info.clock_at(time)))
    return Findings(tracks=(track,), crossings=tuple(crossings))
