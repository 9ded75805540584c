"""Rectangles that move on a mask, and what the analyser makes of them."""

import cv2
import numpy as np

from tests.made_up import detection_of
from vision_app._analysis.analyser import Analyser
from vision_app._settings import Settings

SIZE = (320, 180)


def walk(start, end, origin, goal, size):
    """An actor: given a time, it returns its boxes."""

    def boxes(time):
        share = (time - start) / (end - start)
        place = np.add(origin, share * np.subtract(goal, origin))
        return [(*place, *size)] if start - 1e-9 <= time <= end + 1e-9 else []

    return boxes


def analysed(seconds, *actors, rate=25, behind=(), changes=None, size=SIZE, **settings):
    """The findings of each frame, and of the end. Boxes in `behind` hide what passes them."""
    analyser, found = Analyser(Settings(**settings), *size), []
    for index in range(round(seconds * rate)):
        time, mask = round(index / rate, 6), np.zeros(size[::-1], np.uint8)
        for level, boxes in [*((255, actor(time)) for actor in actors), (0, behind)]:
            for box in boxes:
                cv2.rectangle(mask, [round(value) for value in box], level, cv2.FILLED)
        found.append(analyser.add(index, time, detection_of(mask, (changes or {}).get(time))))
    return [*found, analyser.finish()]


def gathered(findings, kind):
    return [record for each in findings for record in getattr(each, kind)]
