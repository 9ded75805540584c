"""The scores as JSON and as a table. Sequences are averaged by category, and then categories."""

from collections.abc import Collection
from statistics import fmean
from typing import Any

from vision_app import __version__
from vision_app._evaluation.methods import OURS
from vision_app._evaluation.scoring import Trial
from vision_app._settings import Settings

VERSION = 1

_MEASURES = ("f_measure", "precision", "recall")

Scores = dict[str, Any]
Row = list[str]


def as_json(trials: list[Trial], settings: Settings) -> Scores:
    """Our scores at the top level, and any others in the same form under `compared`."""
    return {
        "version": VERSION,
        "app_version": __version__,
        **_scores(trials, OURS),
        "settings": settings.model_dump(mode="json"),
        "compared": {name: _scores(trials, name) for name in trials[0].tallies if name != OURS},
    }


def as_table(scores: Scores) -> list[Row]:
    """A heading, then a row for each category and sequence, the whole, and the speed."""
    methods = [scores, *scores["compared"].values()]
    if scores["compared"]:
        heading = ["F-measure", OURS, *scores["compared"]]
        measures: tuple[str, ...] = ("f_measure",)
    else:
        heading, measures = ["", "F-measure", "precision", "recall"], _MEASURES

    def row(title: str, *keys: str) -> Row:
        return [title, *(f"{_at(each, *keys, key):.3f}" for each in methods for key in measures)]

    rows = [heading]
    for category, members in scores["categories"].items():
        rows.append(row(category, "categories", category))
        for name in members["sequences"]:
            rows.append(row(f"  {name}", "categories", category, "sequences", name))
    speeds = [f"{each['frames_per_second']:.0f}" for each in methods]
    return [*rows, row("mean of categories"), ["frames a second", *speeds]]


def _at(scores: Any, *keys: str) -> Any:
    for key in keys:
        scores = scores[key]
    return scores


def _scores(trials: list[Trial], method: str) -> Scores:
    grouped: dict[str, Scores] = {}
    for trial in trials:
        sequence = trial.sequence
        grouped.setdefault(sequence.category, {})[sequence.name] = _sequence_scores(trial, method)
    categories = {
        name: {**_means(sequences.values()), "sequences": sequences}
        for name, sequences in grouped.items()
    }
    frames = sum(len(trial.sequence.frames) for trial in trials)
    seconds = sum(trial.tallies[method].seconds for trial in trials)
    return {
        **_means(categories.values()),
        "frames_per_second": frames / seconds,
        "categories": categories,
    }


def _sequence_scores(trial: Trial, method: str) -> Scores:
    tally, frames = trial.tallies[method], trial.sequence.frames
    counts = ("true_positives", "false_positives", "false_negatives")
    return {
        **{name: getattr(tally, name) for name in (*_MEASURES, *counts)},
        "frames": len(frames),
        "scored_frames": sum(labels is not None for _, labels in frames),
        "frames_per_second": len(frames) / tally.seconds,
    }


def _means(members: Collection[Scores]) -> Scores:
    return {name: fmean(member[name] for member in members) for name in _MEASURES}
