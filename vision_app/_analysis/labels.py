"""Names each track from a few of its close-ups, and its crossings and events after it."""

from __future__ import annotations

from collections.abc import Callable
from concurrent import futures
from concurrent.futures import Future
from math import inf
from statistics import median
from threading import BoundedSemaphore, Lock, Thread, main_thread
from typing import TYPE_CHECKING, Any

from vision_app._analysis.close_ups import BestViews, CloseUp
from vision_app._analysis.detector import UNNAMED, Name, Namer, load_namer
from vision_app._analysis.per_track import PerTrack
from vision_app._analysis.records import Event, Findings
from vision_app._choices import Labels
from vision_app._pictures import picture_size

if TYPE_CHECKING:
    from vision_app._sources import Frame

_VIEWS = 3  # in one vote
_VOTES_AT = 0.6, 3.0  # seconds after an object appeared. There is a last vote when it ends
_PATIENCE = 30.0  # seconds that a record may wait for its label
_PATIENCE_FOR_VIEWS = 4.0  # and a camera's crossing for a better view, after a vote that failed
_PATIENCE_AT_END = 3.0  # and the caller, once no frames come
_BACKLOG = BoundedSemaphore(16)  # votes that may wait for the detector, from all cameras
_TURN = Lock()


class _Candidate:
    """One track. The first vote that gives it a label is final."""

    def __init__(self) -> None:
        self.best = BestViews(_VIEWS)
        self.first, self.last = inf, -inf
        self.votes: list[Future[Name]] = []
        self.has_ended = False

    @property
    def name(self) -> Name:
        names = (vote.result() for vote in self.votes if vote.done())
        return next((name for name in names if name[0]), UNNAMED)

    @property
    def is_pending(self) -> bool:
        return not self.name[0] and not all(vote.done() for vote in self.votes)


class Labeller:
    """Passes findings on with their labels. A record may be held back a little for its own.

    Unless it may `wait`, the namer runs beside the caller. If that fails, `warn` is told and the
    object has no label.
    """

    def __init__(
        self, namer: Namer, *, wait: bool = True, warn: Callable[[str], object] | None = None
    ) -> None:
        self._namer, self._wait, self._warn = namer, wait, warn
        self._faults: dict[str, bool] = {}  # each, and whether it was told
        self._tracks = PerTrack(_Candidate)
        self._counted: dict[int, _Candidate] = {}  # those that an event to come may hold
        self._held: list[tuple[str, Any, list[_Candidate], float]] = []  # and since when

    def inherit(self, id: int, start: float, end: float, name: Name) -> None:
        """Take over the label of a track that began before the first frame."""
        self._tracks.kept[id] = self._counted[id] = candidate = _Candidate()
        candidate.first, candidate.last, candidate.votes = start, end, [Future()]
        candidate.votes[0].set_result(name)

    def add(self, findings: Findings, frame: Frame | None = None) -> Findings:
        """Without a frame, the source has ended or is lost, and nothing is held back."""
        time = frame.time if frame else inf
        if frame:
            self._look(frame, findings)
        kept = self._tracks.kept
        for track in findings.tracks:
            self._counted[track.id] = candidate = kept.setdefault(track.id, _Candidate())
            candidate.has_ended = True
            self._vote(candidate)
        for field in ("crossings", "tracks", "events"):
            for record in getattr(findings, field):
                if field == "events":
                    owners = self._present_in(record)
                    for candidate in owners:
                        self._vote(candidate)
                else:
                    owners = [kept[record.id]] if record.id in kept else []
                self._held.append((field, record, owners, time))
        self._tracks.forget_ended(findings)
        if frame is None:
            awaited = (each for held in self._held for each in held[2] if each.is_pending)
            futures.wait([each.votes[-1] for each in awaited], _PATIENCE_AT_END)
        objects = tuple(
            found._replace(label=kept[found.id].name[0]) if found.id in kept else found
            for found in findings.objects
        )
        return self._release(findings._replace(objects=objects), time)

    def _look(self, frame: Frame, findings: Findings) -> None:
        for found, candidate in self._tracks.follow(frame.time, findings):
            candidate.first, candidate.last = min(candidate.first, frame.time), frame.time
            if found.confirmed:
                self._counted[found.id] = candidate
            if not candidate.name[0]:
                candidate.best.offer(frame, found, picture_size(frame.picture))
                due = sum(frame.time - candidate.first >= age for age in _VOTES_AT)
                if found.confirmed and len(candidate.votes) < due and len(candidate.best.views) > 1:
                    self._vote(candidate)

    def _vote(self, candidate: _Candidate) -> None:
        views, candidate.best.views = candidate.best.views, []
        if candidate.name[0] or not views:
            return
        vote: Future[Name] = Future()
        if self._wait:
            vote.set_result(self._majority(views))
        elif _BACKLOG.acquire(blocking=False):

            def count() -> None:
                with _TURN:
                    is_needless = candidate.name[0] or not main_thread().is_alive()
                    vote.set_result(UNNAMED if is_needless else self._majority(views))
                _BACKLOG.release()

            # Not a daemon: torch aborts the process if Python exits under it.
            Thread(target=count, name="vision-app-labels", daemon=False).start()
        else:
            self._faults.setdefault("the detector does not keep up", False)
            return
        candidate.votes.append(vote)

    def _majority(self, views: list[CloseUp]) -> Name:
        scores: dict[str, list[float]] = {}
        for view in views:
            try:
                label, score = self._namer(view)
            except Exception as error:
                if self._warn is None and self._wait:
                    raise
                self._faults.setdefault(f"labelling failed with {type(error).__name__}", False)
                break
            scores.setdefault(label, []).append(score)
            if 2 * len(scores[label]) > len(views):
                return label, round(median(scores[label]), 3)
        return UNNAMED

    def _release(self, findings: Findings, time: float) -> Findings:
        ready: dict[str, Any] = {"crossings": (), "tracks": (), "events": ()}
        held, self._held, current = self._held, [], findings.current
        newest = current or next((each[1] for each in held[::-1] if each[0] == "events"), None)
        for field, record, owners, since in held:
            waits = any(each.is_pending for each in owners)
            if field == "events":
                waits &= record is newest
            elif field == "crossings" and (self._wait or time < since + _PATIENCE_FOR_VIEWS):
                waits |= any(not (each.name[0] or each.has_ended) for each in owners)
            if waits and time < since + _PATIENCE:
                self._held.append((field, record, owners, since))
                current = record if field == "events" else current  # or it would seem withdrawn
            else:
                ready[field] += (_labelled(record, owners),)
        self._forget(current, findings.settled)
        for fault, was_told in list(self._faults.items()):
            if self._warn and not was_told:
                self._faults[fault] = True
                self._warn(f"{fault}, so some objects have no label")
        current = current and _labelled(current, self._present_in(current))
        return findings._replace(current=current, **ready)

    def _forget(self, current: Event | None, settled: float) -> None:
        """Of the ended tracks of an event, which may last for days, each label's best stays."""
        since, labels = min(current.start if current else inf, settled), set()
        ended = [(id, each) for id, each in self._counted.items() if id not in self._tracks.kept]
        for id, each in sorted(ended, key=lambda item: -item[1].name[1]):
            is_in_it = current and each.last >= current.start and each.first <= current.end
            is_in_it = is_in_it and not each.is_pending
            if not each.has_ended or each.last < since or (is_in_it and each.name[0] in labels):
                del self._counted[id]
            elif is_in_it:
                labels.add(each.name[0])

    def _present_in(self, event: Event) -> list[_Candidate]:
        return [c for c in self._counted.values() if c.first <= event.end and event.start <= c.last]


def labeller_for(
    labels: Labels, is_live: bool, warn: Callable[[str], object] | None
) -> Labeller | None:
    """A camera does not wait for labels, and goes on if they fail."""
    if not labels:
        return None
    return Labeller(load_namer(labels), wait=not is_live, warn=warn if is_live else None)


def _labelled(record: Any, owners: list[_Candidate]) -> Any:
    names = [name for owner in owners if (name := owner.name)[0]]
    values = {"label": "; ".join(sorted({label for label, _ in names}))}
    return record._replace(**values, label_score=max((score for _, score in names), default=None))
