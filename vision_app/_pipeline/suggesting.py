"""Tries ranks and steps on a stretch of video, and scores them without labels.

Too small a rank or step leaves foreground that goes nowhere: a fan, a sign, a patch of sun. Too
large a step eats into real objects. So the pixels of objects that travel, in most of the trials,
stand in for labels, and each trial is scored against those.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from math import hypot, log
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from vision_app._choices import Selection
from vision_app._detection import FOREGROUND
from vision_app._pipeline.pipeline import Pipeline
from vision_app._settings import Settings

if TYPE_CHECKING:
    from vision_app._sources import Source

LONGEST = 60.0  # seconds that are scored
RANKS, STEPS = (1, 2, 4, 8, 16), (0.001, 0.005, 0.02, 0.1)
MOST_TRIALS = 1 + len(RANKS) + len(STEPS)

_LEAD_IN = 20.0  # seconds before the stretch, in which a model learns the scene
_CELLS = 96, 54  # across and down, at which masks are compared
_SAMPLES_A_SECOND = 10
_TOLERANCE = 0.01  # of the score; a smaller gain is no reason to change a setting
_NEGLIGIBLE = 0.0005  # share of the picture; less stray foreground than this hardly matters


@dataclass(frozen=True, eq=False)
class Trial:
    settings: Settings
    objects: int
    events: int
    foreground: NDArray[np.bool_]  # for each sample and cell
    travelling: NDArray[np.bool_]


class Score(NamedTuple):
    trial: Trial
    found: float | None  # the share of what travels that it marks; None if nothing does
    stray: float  # the share of the picture that it marks besides
    value: float  # the F-measure of the two


def trials(
    source: Source, settings: Settings, start: float, end: float,
    progress: Callable[[float], object],
) -> Iterator[list[Score]]:  # fmt: skip
    """The scores so far, after each trial: first of the ranks, then of steps at the best rank.

    `progress` gets the share that is done. Cancelling the source ends it.
    """
    done: list[Trial] = []

    def candidates() -> Iterator[Settings]:
        yield settings
        yield from (settings.replace(rank=rank) for rank in RANKS)
        rank = best_of(scored(done), settings).trial.settings.rank
        yield from (settings.replace(rank=rank, step=step) for step in STEPS)

    for number, each in enumerate(candidates()):
        if all(trial.settings != each for trial in done):

            def report(share: float, number: int = number) -> None:
                progress((number + share) / MOST_TRIALS)

            done.append(_run(source, each, start, min(end, start + LONGEST), report))
            if not len(done[-1].foreground) or len(done[-1].foreground) != len(done[0].foreground):
                return
            yield scored(done)


def scored(done: Sequence[Trial]) -> list[Score]:
    votes = sum((trial.travelling.view(np.uint8) for trial in done), np.uint8(0))
    real = 2 * votes > len(done)
    total, scores = int(real.sum()), []
    for trial in done:
        hits = int(np.count_nonzero(trial.foreground & real))
        strays, floor = int(trial.foreground.sum()) - hits, _NEGLIGIBLE * real.size
        value = (2 * hits + floor) / (total + hits + strays + floor)
        scores.append(Score(trial, hits / total if total else None, strays / real.size, value))
    return scores


def best_of(scores: Sequence[Score], present: Settings) -> Score:
    """Among those that are as good as any, the nearest to the present settings."""

    def change(score: Score) -> float:
        tried = score.trial.settings
        return abs(log(tried.rank / present.rank)) + abs(
            log((tried.step + 1e-9) / (present.step + 1e-9))
        )

    least = max(score.value for score in scores) - _TOLERANCE
    return min((score for score in scores if score.value >= least), key=change)


def _run(
    source: Source, settings: Settings, start: float, end: float, report: Callable[[float], None]
) -> Trial:
    info, first = source.info, max(start - _LEAD_IN, 0.0)
    pipeline = Pipeline(settings, info.width, info.height)
    masks, sightings, findings, sampled = [], [], [], -1
    places = defaultdict(list)
    with closing(pipeline.run(source, Selection(start=first, end=end))) as results:
        for frame, detection, found, _ in results:
            report((frame.time - first) / (end - first))
            findings += [found] if found.tracks or found.events else []
            for each in found.objects:
                places[each.id].append((*each.centre, hypot(each.width, each.height)))
            if frame.time >= start and (sample := int(frame.time * _SAMPLES_A_SECOND)) != sampled:
                sampled = sample
                small = cv2.resize(detection.mask, _CELLS, interpolation=cv2.INTER_NEAREST)
                masks.append(small == FOREGROUND)
                sightings.append(found.objects)
    findings.append(pipeline.finish())
    tracks = [track for each in findings for track in each.tracks if track.end >= start]
    events = sum(event.end >= start for each in findings for event in each.events)
    travellers = {track.id for track in tracks if _travels(np.array(places[track.id]))}
    foreground = np.array(masks, bool).reshape(-1, *_CELLS[::-1])
    boxed, scale = np.zeros_like(foreground), np.divide(_CELLS, (info.width, info.height))
    for cells, objects in zip(boxed, sightings, strict=True):
        for each in objects:
            if each.id in travellers:
                left, top = np.floor((each.x, each.y) * scale).astype(int)
                right, bottom = np.ceil((each.x + each.width, each.y + each.height) * scale).astype(
                    int
                )
                cells[top:bottom, left:right] = True
    return Trial(settings, len(tracks), events, foreground, foreground & boxed)


def _travels(places: NDArray[np.float64]) -> bool:
    """Whether its centre covers more than its own size."""
    return len(places) > 1 and bool(hypot(*np.ptp(places[:, :2], axis=0)) > np.median(places[:, 2]))
