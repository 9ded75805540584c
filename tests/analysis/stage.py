"""Rectangles that move on a mask or in a picture, and what the analyser makes of them."""

import cv2
import numpy as np

from tests.made_up import detection_of
from vision_app._analysis.analyser import Analyser
from vision_app._pipeline.pipeline import Pipeline
from vision_app._settings import Settings
from vision_app._sources.in_memory import Images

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


def painted(actor, colour):
    """The actor with a grey level, or with blue, green and red."""
    return lambda time: [(*box, np.broadcast_to(colour, 3).tolist()) for box in actor(time)]


def film(seconds, *actors, rate=10, size=SIZE, over=None):
    """Frames of a textured yard. Actors are dark unless `painted`; `over` may draw more."""
    random, frames = np.random.default_rng(7), []
    yard = cv2.resize(random.normal(120, 14, (size[1] // 9, size[0] // 9, 3)), size)
    grain = random.normal(0, 1.5, (size[1] + 50, size[0], 3))
    noisy = [(yard + grain[row : row + size[1]]).astype(np.uint8) for row in range(0, 49, 7)]
    for index in range(round(seconds * rate)):
        time, frame = round(index / rate, 6), noisy[random.integers(len(noisy))].copy()
        for box in (box for actor in actors for box in actor(time)):
            colour = box[4] if len(box) > 4 else (50, 35, 30)
            cv2.rectangle(frame, [round(value) for value in box[:4]], colour, cv2.FILLED)
        if over:
            over(frame, time)
        frames.append(frame)
    return frames


def filmed(seconds, *actors, rate=10, size=SIZE, over=None, **settings):
    """As `analysed`, but through the model."""
    source = Images(film(seconds, *actors, rate=rate, size=size, over=over), rate)
    pipeline = Pipeline(Settings(**settings), *size)
    return [*(result.findings for result in pipeline.run(source, masks=False)), pipeline.finish()]


def times(findings, kind="events"):
    return [(record.start, record.end) for record in gathered(findings, kind)]


def gathered(findings, kind):
    return [record for each in findings for record in getattr(each, kind)]
