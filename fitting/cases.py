"""The cases to fit on: the labelled sequences, altered copies, and scenes with pasted objects."""

import hashlib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from fitting import alterations
from fitting.actors import add_actors
from fitting.alterations import alter
from fitting.clips import OUTSIDE, Clip, cut_outs, read_empty, read_sequence
from fitting.generated import plain_shapes, scenery, settings_for
from vision_app import Settings
from vision_app._evaluation import find_sequences

FOLDS = 3
ALTERED, PASTED, GENERATED = "altered copies", "pasted objects", "generated scenes"
SHAPES, RELIT = "plain shapes", "changing light"
# How their names begin, and how many there are for a copy and a fold
_GENERATED = {GENERATED: ("", 2), SHAPES: ("shapes-", 42)}
_LENGTH, _START = 120, 45  # frames of a made-up case; those that are left to the model's start
_FOGGY = 0.2  # of the made-up cases. Fewer of the altered ones, as they have shadows
_FEWEST_LABELS = 5  # frames, for a sequence to be worth altering


@dataclass(frozen=True)
class Case:
    folder: Path
    kind: str  # a dataset's name, or one of those above
    category: str
    name: str
    fold: int  # all that is made from one sequence lies in one fold

    @property
    def is_real(self) -> bool:
        return self.kind not in (ALTERED, PASTED, GENERATED, SHAPES, RELIT)

    @property
    def settings(self) -> Settings:
        return settings_for(self.number) if self.kind == SHAPES else Settings()

    @property
    def number(self) -> int:
        """Among the made-up cases of its kind and name."""
        return int(self.folder.name.rpartition("-")[2])

    @property
    def weight(self) -> float:
        """How much its errors count. Plain shapes are many, and far from real footage."""
        return 6.0 if self.is_real else {SHAPES: 0.3, RELIT: 0.5}.get(self.kind, 1.0)

    @property
    def samples(self) -> float:
        """How many examples it gives, beside a usual made-up case."""
        return 4.0 if self.is_real else 0.5 if self.kind == RELIT else 1.0


def make_cases(
    datasets: list[Path], empty: list[tuple[str, float, float]], copies: int, store: Path
) -> list[Case]:
    """Cases that `store` holds already are not made again."""
    real, folds, store = [], {}, store / _digest(datasets, empty)
    for dataset in datasets:
        for sequence in find_sequences(dataset):
            folder, fold = store / dataset.name / sequence.name, len(real) % FOLDS
            real.append(Case(folder, dataset.name, sequence.category, sequence.name, fold))
            folds[sequence.frames[0][0].parent.resolve()] = fold
            if not Clip.is_saved(folder):
                read_sequence(sequence).save(folder)
    made = [
        Case(store / ALTERED / f"{case.name}-{copy}", ALTERED, "", case.name, case.fold)
        for case in real
        if len(Clip.load(case.folder).scored()) >= _FEWEST_LABELS
        for copy in range(copies)
    ]
    bases = {case.name: case.folder for case in real}
    for number, stretch in enumerate(empty):
        name = f"empty-{number}"
        bases[name] = store / name
        fold = folds.setdefault(Path(stretch[0]).resolve(), number % FOLDS)
        if not Clip.is_saved(bases[name]):
            read_empty(*stretch).save(bases[name])
        made += [
            Case(store / PASTED / f"{name}-{n}", PASTED, "", name, fold) for n in range(copies)
        ]
        made += [
            Case(store / RELIT / f"lit-{name}-{n}", RELIT, "", name, fold) for n in range(copies)
        ]
    made += [
        Case(store / kind / f"{prefix}{number}", kind, "", "", number % FOLDS)
        for kind, (prefix, count) in _GENERATED.items()
        for number in range(count * FOLDS * copies)
    ]
    _draw([case for case in made if not Clip.is_saved(case.folder)], bases, real)
    return real + made


def _digest(datasets: list[Path], empty: list[tuple[str, float, float]]) -> str:
    """Changes with the footage, and with the code that draws on it."""
    digest = hashlib.sha256(repr(empty).encode())
    for root in *datasets, *(Path(stretch[0]) for stretch in empty):
        for path in root, *sorted(root.rglob("*")):
            stats = path.stat() if path.exists() else None
            digest.update(
                repr((path.resolve(), stats and (stats.st_size, stats.st_mtime))).encode()
            )
    for name in "actors", "alterations", "cases", "clips", "generated":
        digest.update(Path(__file__).with_name(f"{name}.py").read_bytes())
    return digest.hexdigest()[:16]


def _draw(cases: list[Case], bases: dict[str, Path], real: list[Case]) -> None:
    for fold in {case.fold for case in cases}:
        objects = list(_objects(real, fold))
        for case in (case for case in cases if case.fold == fold):
            rng = np.random.default_rng(zlib.crc32(case.folder.name.encode()))
            if case.kind == SHAPES:
                plain_shapes(rng, case.number).save(case.folder)
                continue
            clip = (
                _stretch(Clip.load(bases[case.name]), rng) if case.name else scenery(rng, _LENGTH)
            )
            if case.kind == RELIT:
                _relit(clip, objects, rng).save(case.folder)
                continue
            alter(clip, alterations.BEHIND_OBJECTS, rng)
            foggy = rng.random() < (_FOGGY / 3 if case.kind == ALTERED else _FOGGY)
            if case.kind != ALTERED or rng.random() < 0.25:
                add_actors(clip, objects, rng, foggy=foggy)
            if foggy:
                alterations.fog(clip, rng)
            if case.kind == GENERATED:
                alterations.sensor_noise(clip, rng, rng.choice([1, 2, 2, 4]))
            alter(clip, alterations.OVER_OBJECTS, rng)
            clip.labels[:_START] = OUTSIDE
            clip.save(case.folder)


def _relit(clip: Clip, objects: list[np.ndarray], rng: Generator) -> Clip:
    """One strong change of light, with little else to hide its errors."""
    clip = Clip(clip.frames[:90], clip.labels[:90], min(clip.rate, 10.0))
    add_actors(clip, objects, rng, foggy=False, most=1)
    rng.choice(alterations.LIGHTS)(clip, rng)
    alter(clip, {alterations.compression: 0.7}, rng)
    clip.labels[:_START] = OUTSIDE
    return clip


def _objects(real: list[Case], fold: int) -> Iterator[np.ndarray]:
    for case in real:
        if case.fold == fold:
            yield from cut_outs(Clip.load(case.folder))


def _stretch(clip: Clip, rng: Generator) -> Clip:
    """From just before the labels begin, at another rate and size. A short one plays to and fro."""
    scored, count = clip.scored(), len(clip.frames)
    stride = int(rng.integers(1, np.clip((scored[-1] - scored[0]) // 75, 1, 6) + 1))
    # The start is from before the labels, where little happens, and the rest from anywhere in them.
    first = max(scored[0] - _START * stride, 0)
    indices = first + stride * np.arange(_LENGTH)
    indices[_START:] += rng.integers(max(scored[-1] - indices[-1], 1)) * (rng.random() < 0.6)
    if scored[0] == 0:
        indices = count - 1 - np.abs(indices % (2 * count - 2) - (count - 1))
    part = clip.part(indices[indices < count], clip.rate / stride).scaled(rng.uniform(0.65, 1.25))
    if rng.random() < 0.5:
        return Clip(part.frames[:, :, ::-1].copy(), part.labels[:, :, ::-1].copy(), part.rate)
    return part
