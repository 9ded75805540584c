"""Gathers each track's evidence, has it judged, and says when a track begins to count."""

from collections import Counter, deque
from math import dist, exp, hypot, inf, log2

from vision_app._analysis.tracking.blobs import Blob
from vision_app._analysis.tracking.boxes import Bounds, Move, gaps, moved, overlap
from vision_app._analysis.tracking.evidence import Evidence, Surroundings
from vision_app._analysis.tracking.judgement import PROBABLE, Judgement
from vision_app._analysis.tracking.track import Track
from vision_app._detection import Detection, State

LOOK_BACK = 5.0  # seconds: an event is dated back at most this far from its object's proof

# A track is judged once chance cannot have made it. That takes three or four frames, more in rain,
_LEAST_SURPRISE = 13.0
_STILLS_APART = 1.0  # unless frames are so many seconds apart
_CERTAIN = 0.99  # from here on, it is judged no more
# A lesser confidence must hold for so many cells times seconds. Few cells say little in one frame,
# and in time any leaf has a good one.
_SURE, _STEADY = 0.9, 10.0
_FAR = 5.0  # of its sides: no leaf goes so far
_PLAIN = 0.6  # the least confidence in what is large and stirs
_USUAL_FRAMES = 20  # over which new blobs are counted
_MOST_FALSE_STARTS, _FALSE_START_SECONDS = 64, 30.0

# What comes with a change of scene has to outlast it, or to travel.
_FLOOD = 0.25  # of the frame; so much foreground at once is more likely such a change
_FLOOD_SECONDS, _DOUBT_SECONDS = 1 / 3, 2.0

# That is parked until it stirs or moves. So is what is there from the first frame, and a blob that
# appears where the picture has not changed: only the mask has.
_OPENING = 0.3  # seconds
_STIR, _STIR_SECONDS = 3.0, 0.15  # per cent of its cells, for so long
_MOVED = 0.15  # of its side

_MOST_PATTERNS = 32
_PATTERN_SECONDS = 10.5  # in which the model finds one that was going from the start
_PAST_PATTERN = 0.2  # of the frame's height, which a track on a pattern must go straight


class Confirmer:
    def __init__(self, judgement: Judgement, width: int, height: int) -> None:
        self._judgement = judgement
        self.around = Surroundings(width, height, 1, 0.0)
        self.judged: list[tuple[Track, list[float]]] = []  # in the last frame, with the features
        self.doubt_until = -1.0  # what appears up to this time may come of a change of scene
        self.patterns: deque[Bounds] = deque(maxlen=_MOST_PATTERNS)  # fans, signs and webs
        self._opened = inf
        self._foreground = 0.0
        self._births: deque[Counter[int]] = deque(maxlen=_USUAL_FRAMES)  # by class of size
        self._recent_births: Counter[int] = Counter()
        self._false_starts: deque[tuple[Bounds, float]] = deque(maxlen=_MOST_FALSE_STARTS)

    def interrupt(self) -> None:
        self._opened, self.doubt_until = inf, -1.0
        self._false_starts.clear()

    def carry(self, move: Move) -> None:
        self.patterns = deque((moved(box, move) for box in self.patterns), _MOST_PATTERNS)

    def look_at(self, detection: Detection, time: float, interval: float) -> None:
        """Take the next frame, before its blobs are followed."""
        if detection.state is not State.STARTING:
            self._opened = min(self._opened, time)
        if detection.foreground - self._foreground > _FLOOD and interval:
            self.doubt_until = max(self.doubt_until, time + _FLOOD_SECONDS)
        self._foreground += min(interval / _FLOOD_SECONDS, 1) * (
            detection.foreground - self._foreground
        )
        strips = detection.strips
        cell = max(int(strips[0, 1] - strips[0, 0]), 1) if len(strips) else 1
        self.around = Surroundings(*self.around[:2], cell, interval)

    def judge(self, tracks: list[Track], time: float) -> list[Track]:
        """Those of a frame's tracks that have now proved to be objects."""
        sizes = Counter(_size_class(track.blob) for track in tracks)
        self._count_births([track for track in tracks if track.born == time > self._opened])
        self.judged = []
        for track in tracks:
            if track.born == time:
                is_doubted = time <= self.doubt_until
                track.held_until = time + _DOUBT_SECONDS if is_doubted else -1.0
                was_there = time <= self._opened + _OPENING or track.blob.look.stir < _STIR
                track.active_from = inf if is_doubted or was_there else time
            if not track.confirmed or track.belief < _CERTAIN or time - track.born < _DOUBT_SECONDS:
                self._gather(track, sizes, time)
        if self.judged:
            confidences = self._judgement.confidences([features for _, features in self.judged])
            for (track, _), confidence in zip(self.judged, confidences, strict=True):
                self._believe(track, confidence)
        return [track for track in tracks if not track.confirmed and self._is_proved(track, time)]

    def note_end(self, track: Track) -> None:
        """Leaves, water and digits make blob after blob in one place, and none goes anywhere."""
        if hypot(*track.evidence.shift) < track.side:
            self._false_starts.append((track.blob.bounds, track.seen))

    def distrust(self, pattern: Bounds, time: float) -> bool:
        """Returns whether the pattern was going from the start. A later one may have been a cat."""
        self.patterns.append(pattern)
        return time < self._opened + _PATTERN_SECONDS

    def is_on_pattern(self, track: Track) -> bool:
        """Whether it has stayed where the scenery moves."""
        if not any(overlap(track.blob.bounds, box) for box in self.patterns):
            return False
        (x, y), reach = track.path.origin, track.side
        origin, gone = (x - reach, y - reach, x + reach, y + reach), dist((x, y), track.path.place)
        has_passed = gone > _PAST_PATTERN * self.around.height and gone > 0.8 * track.path.length
        return not has_passed and any(overlap(origin, box) for box in self.patterns)

    def _count_births(self, born: list[Track]) -> None:
        if len(self._births) == _USUAL_FRAMES and self._births[0]:
            self._recent_births -= self._births[0]
        self._births.append(Counter(_size_class(track.blob) for track in born) if born else _NONE)
        if born:
            self._recent_births += self._births[-1]

    def _gather(self, track: Track, sizes: Counter[int], time: float) -> None:
        size, births = _size_class(track.blob), self._recent_births
        alike = sum(sizes.get(each, 0) for each in (size - 1, size, size + 1))
        new = sum(births.get(each, 0) for each in (size - 1, size, size + 1)) / len(self._births)
        track.evidence.add(track.blob, time, track.miss, (alike, new), self.around)
        if track.active_from == inf:
            self._wake(track, time)
        if not track.confirmed:
            track.active_from = max(track.active_from, time - LOOK_BACK)
        is_due = track.evidence.surprise >= _LEAST_SURPRISE or self.around.interval >= _STILLS_APART
        is_open = track.belief < _CERTAIN and track.active_from < inf
        if is_due and is_open and track.evidence.sightings:
            if track.evidence.false_starts is None:
                track.evidence.false_starts = sum(
                    exp((ended - time) / _FALSE_START_SECONDS)
                    for box, ended in self._false_starts
                    if max(gaps(box, track.blob.bounds)) < track.side
                )
            self.judged.append((track, track.evidence.features(self.around)))

    def _believe(self, track: Track, confidence: float) -> None:
        if track.evidence.is_plain(self.around):
            confidence = max(confidence, _PLAIN)
        shown = self.around.interval * track.blob.area / self.around.cell**2
        track.belief = max(track.belief, confidence)
        track.steady_belief += (1 - exp(-shown / _STEADY)) * (confidence - track.steady_belief)

    def _wake(self, track: Track, time: float) -> None:
        interval = min(self.around.interval, _STIR_SECONDS / 2)  # one frame proves nothing
        has_settled = time > track.held_until - _DOUBT_SECONDS / 2  # changing light stirs it too
        stirs = has_settled and track.blob.look.stir >= _STIR
        track.stirred = track.stirred + interval if stirs else max(track.stirred - interval / 2, 0)
        if track.stirred < _STIR_SECONDS and hypot(*track.evidence.shift) < _MOVED * track.side:
            return
        start, track.stirred = time - track.stirred - self.around.interval, 0.0
        if start - track.born < 1:
            track.active_from = track.born
        else:  # its long rest would speak against it
            track.active_from, track.evidence = start, Evidence(track.blob, time, from_edge=False)

    def _is_proved(self, track: Track, time: float) -> bool:
        sides = hypot(*track.evidence.shift) / track.side
        needed = PROBABLE if sides > _FAR or track.steady_belief >= PROBABLE else _SURE
        is_free = time >= track.held_until or sides > 2
        is_own = not track.kin or track.distinct >= 1
        return track.belief >= needed and is_free and is_own and not self.is_on_pattern(track)


_NONE: Counter[int] = Counter()


def _size_class(blob: Blob) -> int:
    return int(log2(blob.area))
