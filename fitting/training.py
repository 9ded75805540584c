"""Fits the classifier to examples."""

import pickle
from pathlib import Path

import numpy as np

from fitting.gradients import gradients
from fitting.optimiser import Soap
from fitting.trials import UNIT, Example
from vision_app._model.foreground.features import FEATURES
from vision_app._model.parameters import Classifier

REACHES = (1, 1, 2, 2, 4, 4, 7, 12)
HIDDEN = 24
_BATCH = 12  # examples
_RATE, _DECAY = 0.01, 0.015  # the first step; the weights' decay for each unit of a step
_REDRAW, _EASY = 100, 0.25  # steps between draws; the least hardness, where 1 is the usual
_LONGEST = 8  # times the usual length, that one example's gradient may have


def threshold_classifier() -> Classifier:
    """To gather the first examples with: an object is what scores above 5."""
    context, hidden, output = (
        0 * each for each in _first_layers(FEATURES, np.random.default_rng(0))
    )
    hidden[0, 0], output[0, 0], output[-1] = 1, 16, (-8, 1.2, 1.2)
    return _classifier([context, hidden, output], np.zeros(FEATURES), np.ones(FEATURES))


def train_on(files: list[Path], steps: int, seed: int) -> Classifier:
    examples = [example for file in files for example in pickle.loads(file.read_bytes())]
    return train(examples, steps, seed)


def train(examples: list[Example], steps: int, seed: int = 0) -> Classifier:
    rng = np.random.default_rng(seed)
    some = np.hstack(
        [each.features[:, ::7, ::7].reshape(len(each.features), -1) for each in examples]
    )
    mean, deviation = some.mean(axis=1) / UNIT, some.std(axis=1) / UNIT + 0.02
    # Heavy examples are drawn more often and count for less, which steadies the steps.
    chances = np.array([each.weight * each.moving.size**0.5 for each in examples])
    lengths = np.full(len(examples), np.inf)  # of each one's last gradient
    layers, usual = _first_layers(len(mean), rng), 10.0
    optimisers = [Soap(*layer.shape) for layer in layers]
    for step in range(1, steps + 1):
        if step % _REDRAW == 1:
            drawn, shares = _draw(chances, lengths, usual, rng)
        classifier, found = (
            _classifier(layers, mean, deviation),
            [np.zeros_like(layer) for layer in layers],
        )
        for k in drawn[step % _REDRAW]:
            example = examples[k]
            parts, share = gradients(classifier, example), example.moving.size**-0.5
            length = share * np.linalg.norm(parts[2]) + 1e-9
            usual += 0.002 * min(shares[k], 4) * (length - usual)
            lengths[k] = length
            for total, part in zip(found, parts, strict=True):
                total += shares[k] * share * min(_LONGEST * usual / length, 1) * part
        for gradient in found[:2]:
            gradient[: len(mean)] -= np.outer(mean, gradient[-1])
            gradient[: len(mean)] /= deviation[:, None]
        rate = _RATE * min(step / 50, 1) * (1 - step / (steps + 1))
        for layer, gradient, optimiser in zip(layers, found, optimisers, strict=True):
            layer -= rate * (optimiser.direction(gradient) + _DECAY * layer)
    return _classifier(layers, mean, deviation)


def _draw(
    chances: np.ndarray, lengths: np.ndarray, usual: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The next batches, and what each example counts for in them.

    Most examples are soon got right. Hard ones are drawn more often and count for less, which
    leaves the mean gradient as it is.
    """
    hardness = _EASY + np.where(np.isinf(lengths), 1, np.minimum(lengths / usual, _LONGEST))
    hardness /= np.average(hardness, weights=chances)
    odds = chances * hardness
    return rng.choice(len(odds), (_REDRAW, _BATCH), p=odds / odds.sum()), 1 / hardness


def _first_layers(features: int, rng: np.random.Generator) -> list[np.ndarray]:
    shapes = (features, len(REACHES)), (features + len(REACHES), HIDDEN), (HIDDEN, 3)
    layers = [rng.normal(0, 0.5 / rows**0.5, (rows + 1, columns)) for rows, columns in shapes]
    layers[2][-1] = -0.5, 0.7, 0.7
    return layers


def _classifier(layers: list[np.ndarray], mean: np.ndarray, deviation: np.ndarray) -> Classifier:
    """Steps are taken as if the features were standardized. The result reads them as they are."""
    context, hidden, output = (layer.astype(np.float32) for layer in layers)
    for layer in context, hidden:
        layer[: len(mean)] /= deviation[:, None]
        layer[-1] -= mean @ layer[: len(mean)]
    return Classifier(context, np.array(REACHES), hidden, output)
