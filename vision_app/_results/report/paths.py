"""The picture of where the confirmed objects went."""

import cv2
import numpy as np

from vision_app._analysis.records import Findings
from vision_app._detection import Pose
from vision_app._pictures import Image
from vision_app._results.videos.annotation import colour_of
from vision_app._settings import Settings

_LEAST_STEP = 4  # pixels of the picture; shorter ones would only draw jitter


class PathMap:
    """Each step is drawn as it comes, so that no path has to be stored.

    The picture has the view of the first frame that is added, wherever the camera turns later.
    """

    def __init__(self, width: int, height: int, side: int) -> None:
        self._scale = side / max(width, height)
        size = [max(round(length * self._scale), 1) for length in (height, width)]
        self._ink = np.zeros((*size, 4), np.uint8)  # BGRA, premultiplied
        self._ends: dict[int, tuple[int, int]] = {}
        self._size = width, height
        self._view: Pose | None = None

    def add(self, findings: Findings, pose: Pose | None = None) -> None:
        """Findings that came with no frame have no pose, and no objects."""
        self._view = self._view or pose
        for found in findings.objects:
            if found.confirmed and pose and self._view:
                centre = pose.seen_from(self._view, found.centre, self._size)
                x, y = (round(value * self._scale) for value in centre.tolist())
                end = self._ends.setdefault(found.id, (x, y))
                if abs(x - end[0]) + abs(y - end[1]) >= _LEAST_STEP:
                    colour = *colour_of(found.id)[::-1], 255
                    cv2.line(self._ink, end, (x, y), colour, 2, cv2.LINE_AA)
                    self._ends[found.id] = x, y
        for id in (*findings.withdrawn, *(track.id for track in findings.tracks)):
            self._ends.pop(id, None)

    def over(self, background: Image, settings: Settings) -> Image:
        """The paths on a dimmed BGR picture, with the counting lines in white."""
        size = self._ink.shape[1::-1]
        showing = cv2.cvtColor(255 - self._ink[..., 3], cv2.COLOR_GRAY2BGR)
        dimmed = cv2.multiply(cv2.resize(background, size), showing, scale=0.6 / 255)
        picture = np.asarray(cv2.add(dimmed, self._ink[..., :3]), np.uint8)
        view = self._view or Pose()
        lines = [(view.to_frame(line.points) * size).astype(np.int32) for line in settings.line]
        cv2.polylines(picture, lines, False, (255, 255, 255), 3, cv2.LINE_AA)
        return picture
