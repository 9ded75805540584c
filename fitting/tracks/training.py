"""Gathers labelled tracks, and trains the judgement on them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from fitting.tracks.recordings import Recording
from vision_app._analysis.regions import Regions
from vision_app._analysis.tracking.boxes import Bounds
from vision_app._analysis.tracking.judgement import Judgement
from vision_app._analysis.tracking.tracker import Tracker
from vision_app._settings import Settings

_MOMENTS = 20  # of a track's life that are kept
_MOST_FALSE = 120  # tracks that are kept from one recording
_OBJECTS_WORTH, _CLUTTER_WORTH = 15, 40  # tracks that one recording counts for at most
_RARITY = 3  # objects are so much rarer beside clutter in real footage than in these scenes
_ONE_CHANCE = 8  # the weight of an object on stills, which has no later frames to prove it
_EVERY_MOMENT = 0.15  # the weight of all of a track's moments, beside that of its best
_UNITS, _NETWORKS, _STEPS, _DECAY = 10, 12, 200, 0.4


class Example(NamedTuple):
    moments: np.ndarray  # × features
    is_object: bool
    weight: float


def examples_in(recording: Recording, judgement: Judgement) -> list[Example]:
    """Tracks that lie partly on an object and partly not teach nothing, and are left out."""
    tracker = Tracker(Regions(Settings(), *recording.size), judgement)
    lives, truth = defaultdict(list), recording.truth
    firsts = np.searchsorted(truth[:, 0], np.arange(len(recording.times) + 1))
    for index, moment in enumerate(zip(recording.detections, recording.times, strict=True)):
        if moment[0].change and moment[0].change.kind in ("cut", "covered"):
            tracker.end()
        tracker.update(*moment)
        present = truth[firsts[index] : firsts[index + 1]].tolist()
        for track, features in tracker.confirmer.judged:
            lives[track].append([_verdict(track.blob.bounds, present), *features])
    tables = [np.array(life, np.float32) for life in lives.values()]
    objects = [table for table in tables if (table[:, 0] > 0).mean() > 0.7]
    clutter = [table for table in tables if (table[:, 0] < 0).mean() > 0.85]
    clutter = sorted(clutter, key=len, reverse=True)[:_MOST_FALSE]
    stake = _ONE_CHANCE if recording.times[1] - recording.times[0] >= 1 else 1
    return [
        Example(table[_spread(len(table)), 1:], kind is objects, min(worth / len(kind), 1) * cost)
        for kind, worth, cost in (
            (objects, _OBJECTS_WORTH, stake),
            (clutter, _CLUTTER_WORTH, _RARITY),
        )
        for table in kind
    ]


def _verdict(bounds: Bounds, truth: list[list[float]]) -> int:
    """1 for a box that is mostly on an object, -1 for one that is on none, and otherwise 0."""
    left, top, right, bottom = bounds
    verdict, size = -1, (right - left) * (bottom - top)
    for _, id, x, y, width, height, is_active in truth:
        across, down = min(right, x + width) - max(left, x), min(bottom, y + height) - max(top, y)
        if across > 0 and down > 0 and across * down > 0.1 * size:
            is_most = across * down > 0.3 * size and size > 0.03 * width * height
            verdict = max(verdict, int(id >= 0 and is_active and is_most))
    return verdict


def _spread(count: int) -> np.ndarray:
    """Early moments lie closer together."""
    return np.geomspace(1, count, _MOMENTS).round().astype(int) - 1


def trained(examples: list[Example], seed: int) -> Judgement:
    """The mean of a few networks, which is one network with all their units."""
    moments = np.stack([example.moments for example in examples])
    mean, spread = moments.mean(axis=(0, 1)), moments.std(axis=(0, 1)) + 1e-3
    labels = np.array([example.is_object for example in examples], np.float32)
    weights = np.array([example.weight for example in examples], np.float32)
    rng, moments = np.random.default_rng(seed), (moments - mean) / spread
    networks = [_train(moments, labels, weights, rng) for _ in range(_NETWORKS)]
    first, biases, votes, offsets = (np.hstack(parts) for parts in zip(*networks, strict=True))
    first = first / spread[:, None]
    return Judgement(first, biases - mean @ first, votes / _NETWORKS, offsets.mean())


def _train(
    moments: np.ndarray, labels: np.ndarray, weights: np.ndarray, rng: np.random.Generator
) -> Judgement:
    """A track is confirmed by its best moment, so that is what the loss is mostly taken at."""
    tracks, _, count = moments.shape
    flat = moments.reshape(-1, count)

    def unpacked(numbers: np.ndarray) -> Judgement:
        first, *rest = np.split(numbers, np.cumsum([count * _UNITS, _UNITS, _UNITS]))
        return Judgement(first.reshape(count, _UNITS), *rest)

    def loss(numbers: np.ndarray) -> tuple[float, np.ndarray]:
        first, biases, votes, offset = unpacked(numbers.astype(np.float32))
        hidden = np.tanh(flat @ first + biases)
        odds = (hidden @ votes + offset).reshape(tracks, -1)
        shares = np.exp(2 * (odds - odds.max(axis=1, keepdims=True)))
        shares /= shares.sum(axis=1, keepdims=True)
        best = (shares * odds).sum(axis=1)
        losses = np.logaddexp(0, best) - labels * best
        losses += _EVERY_MOMENT * (np.logaddexp(0, odds) - labels[:, None] * odds).mean(axis=1)
        slopes = (expit(best) - labels)[:, None] * shares * (1 + 2 * (odds - best[:, None]))
        slopes += _EVERY_MOMENT / _MOMENTS * (expit(odds) - labels[:, None])
        slopes = (weights[:, None] * slopes).ravel()
        inner = slopes[:, None] * votes * (1 - hidden**2)
        gradient = np.hstack(
            [(flat.T @ inner).ravel(), inner.sum(0), slopes @ hidden, slopes.sum()]
        )
        decay = np.where(np.arange(len(numbers)) < first.size, 8 * _DECAY, _DECAY / 2) * numbers
        return float(weights @ losses) + decay @ numbers / 2, gradient + decay

    start = rng.normal(0, 0.2, (count + 2) * _UNITS + 1)
    options = {"maxiter": _STEPS}
    return unpacked(minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x)
