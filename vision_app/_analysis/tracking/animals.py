"""Follows a known number of animals, none of which comes or goes."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from math import dist, exp, inf

from vision_app._analysis.regions import Regions
from vision_app._analysis.tracking.blobs import blobs_of, colour_distance, joined
from vision_app._analysis.tracking.bodies import Body, bodies_in
from vision_app._analysis.tracking.boxes import Bounds, Move, overlap, size_of
from vision_app._analysis.tracking.sharing import divide
from vision_app._analysis.tracking.track import Track, Update
from vision_app._detection import Detection

_MOST_BLOBS = 4  # that are looked into, for each animal
_LIKE_NEARBY, _LIKE_AFAR = 0.1, 0.45  # how like the animal a body must be
_LEAST_THICKNESS = 0.45  # of the animal's; its cable may show while it is hidden
_COMPARABLE = 0.3  # of the substance of the most substantial body in the enclosure
_MEMORY = 100  # sightings over which an animal's usual build is averaged
_COLOUR_LEVELS = 100.0


@dataclass(eq=False)
class _Animal:
    track: Track
    area: float
    thickness: float
    clarity: float

    def likeness(self, body: Body, most: int) -> float:
        """From 0 to 1. The body may be that of so many animals together."""
        if body.thickness < _LEAST_THICKNESS * self.thickness:
            return 0.0
        size = body.blob.area / self.area
        return min(size, 1, 2 * most / size) * min(body.clarity / self.clarity, 1) ** 2

    def is_gone(self, time: float) -> bool:
        """Soon after it came, as a patch of light or a hand at the start is."""
        return time - self.track.seen > (self.track.seen - self.track.start) / 2

    def learn(self, body: Body) -> None:
        gain = 1 / min(self.track.sightings, _MEMORY)
        self.area += gain * (body.blob.area - self.area)
        self.thickness += gain * (body.thickness - self.thickness)
        self.clarity += gain * (body.clarity - self.clarity)


class AnimalTracker:
    """It takes the place of a `Tracker`. All that is not one of the animals is left out."""

    def __init__(self, regions: Regions, count: int) -> None:
        self.regions, self._count = regions, count
        self.last_id = 0
        self._animals: dict[str, list[_Animal]] = defaultdict(list)  # by enclosure
        self._time, self._interval = -inf, 0.0

    def earliest_unproved(self, time: float) -> float:
        return inf

    def update(self, detection: Detection, time: float) -> Update:
        before, self._time = self._time, time
        self._interval = time - before if before > -inf else 0.0
        enclosures, bodies = self.regions.enclosures, defaultdict(list)
        blobs = [blob for blob in blobs_of(detection) if len(blob.strips)]
        blobs.sort(key=lambda blob: -blob.area * blob.look.contrast)
        for blob in blobs[: _MOST_BLOBS * self._count * max(len(enclosures), 1)]:
            for body in bodies_in(blob):
                holding = self.regions.containing(body.blob.centre)
                for name in (
                    [name for name in holding if name in enclosures][:1] if enclosures else [""]
                ):
                    bodies[name].append(body)
        for name, found in bodies.items():
            self._follow(self._animals[name], found, time)
        return Update([track for track in self._tracks() if track.seen == time], [], [], [])

    def carry(self, move: Move) -> None:
        for track in self._tracks():
            track.carry(move)

    def end(self, chosen: Callable[[Track], bool] = lambda track: True) -> list[Track]:
        """No change of scene ends a known animal."""
        return []

    def expect_artefacts(self, until: float) -> None:
        """They are not taken for an animal in any case."""

    def distrust(self, pattern: Bounds) -> tuple[list[Track], bool]:
        return [], False

    def interrupt(self) -> list[Track]:
        """Frames are missing, but the animals are still the same."""
        self._time = -inf
        return []

    def finish(self) -> list[Track]:
        tracks, self._time = self._tracks(), -inf
        self._animals.clear()
        return tracks

    def _tracks(self) -> list[Track]:
        return [animal.track for animals in self._animals.values() for animal in animals]

    def _follow(self, animals: list[_Animal], bodies: list[Body], time: float) -> None:
        bodies.sort(key=_substance, reverse=True)
        holders = self._assign(animals, bodies, time)
        free = [body for index, body in enumerate(bodies) if index not in holders]
        for index, sharers in holders.items():
            for animal in sharers:
                animal.track.path.skip(time - animal.track.seen - self._interval)
            places = [animal.track.expected(time) for animal in sharers]
            if len(sharers) > 1:
                for animal, part in zip(
                    sharers, divide(bodies[index].blob, places, self._interval), strict=True
                ):
                    animal.track.share(part, time)
                continue
            pieces = [
                b for b in free if overlap(b.blob.bounds, places[0]) > size_of(b.blob.bounds) / 2
            ]
            pieces = pieces if len(animals) == self._count else []
            free = [body for body in free if not any(body is piece for piece in pieces)]
            sharers[0].track.see(joined([body.blob for body in (bodies[index], *pieces)]), time)
            sharers[0].learn(bodies[index])
        for body in free:
            self._admit(animals, body, time)

    def _assign(
        self, animals: list[_Animal], bodies: list[Body], time: float
    ) -> dict[int, list[_Animal]]:
        """The animals in each body. Each gets one of its own, if there is one that will do."""
        pairs = []
        for animal in animals:
            track, place = animal.track, animal.track.expected(time)
            middle = (place[0] + place[2]) / 2, (place[1] + place[3]) / 2
            for index, body in enumerate(bodies):
                likeness = animal.likeness(body, self._count)
                is_near = overlap(place, body.blob.bounds) or overlap(
                    track.blob.bounds, body.blob.bounds
                )
                if likeness > (_LIKE_NEARBY if is_near else _LIKE_AFAR):
                    nearness = 1 / (1 + dist(middle, body.blob.centre) / track.side) + 0.2
                    colour = exp(
                        -colour_distance(track.colours, body.blob.colours) / _COLOUR_LEVELS
                    )
                    pairs.append((likeness * nearness * colour, is_near, animal, index))
        pairs.sort(key=lambda pair: -pair[0])
        holders: dict[int, list[_Animal]] = {}
        placed = set()
        for may_share in (False, True):
            for _, is_near, animal, index in pairs:
                if animal not in placed and (index not in holders or (may_share and is_near)):
                    holders.setdefault(index, []).append(animal)
                    placed.add(animal)
        return holders

    def _admit(self, animals: list[_Animal], body: Body, time: float) -> None:
        """Take a spare body for an animal that has not been found, or in place of a false one."""
        substances = [animal.area * animal.clarity for animal in animals]
        mistaken = [
            animal
            for animal, substance in zip(animals, substances, strict=True)
            if animal.track.path.length < 2 * animal.track.side
            and (substance < _COMPARABLE * _substance(body) or animal.is_gone(time))
        ]
        if mistaken:
            animals.remove(mistaken[0])
            id = mistaken[0].track.id
        elif len(animals) < self._count and _substance(body) > _COMPARABLE * min(
            substances, default=0
        ):
            id = self.last_id = self.last_id + 1
        else:
            return
        track = Track(id, body.blob, time)
        track.confirmed, track.belief = True, 1.0
        animals.append(_Animal(track, body.blob.area, body.thickness, body.clarity))


def _substance(body: Body) -> float:
    return body.blob.area * body.clarity
