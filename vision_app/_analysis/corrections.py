"""The user's corrections to what was found.

Each is tied to a stretch of time, and not to an event's number or an object's id. So it still
applies after a change of settings has found slightly different events.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vision_app._analysis.lines import directions_of
from vision_app._analysis.records import Crossing, Event, Findings, Unsure
from vision_app._analysis.regions import names_of
from vision_app._settings import Settings
from vision_app._sources import SourceInfo

Span = tuple[float, float]  # seconds of video
Verdict = Literal["keep", "reject"]
Kind = Literal[
    "keep", "reject", "add", "trim", "label", "note",  # of events; a trim is the part that is cut
    "accept", "dismiss",  # of what is unsure
    "count", "uncount",  # of crossings
]  # fmt: skip

USERS_ID = 0  # of a crossing that the user added

_INSTANT = 1e-6  # seconds
_NEAR = 0.5  # seconds by which tuning may move a crossing, or an end of a track


class Correction(NamedTuple):
    start: float
    end: float
    kind: Kind
    text: str = ""  # the label, the note, or the line's name
    direction: str = ""  # of a crossing


Corrections = tuple[Correction, ...]


class Reviewed(NamedTuple):
    """An event, something unsure or a crossing, with what the user said of it."""

    record: Any
    verdict: Verdict | None = None
    note: str = ""
    is_users: bool = False  # the user added it


class Corrected(NamedTuple):
    counted: Findings = Findings()  # what goes into the totals and the tables
    events: Sequence[Reviewed] = ()  # these three hold the rejected ones too
    unsure: Sequence[Reviewed] = ()
    crossings: Sequence[Reviewed] = ()
    rejected_ids: frozenset[int] = frozenset()
    accepted_ids: frozenset[int] = frozenset()


class Spans:
    """A set of moments: the union of some spans."""

    def __init__(self, spans: Iterable[Span]) -> None:
        self.merged: list[Span] = []
        for start, end in sorted(spans):
            if self.merged and start <= self.merged[-1][1]:
                start, end = self.merged[-1][0], max(self.merged.pop()[1], end)
            self.merged.append((start, end))
        self._ends = [end for _, end in self.merged]

    def touching(self, start: float, end: float) -> list[Span]:
        first = bisect_left(self._ends, start)
        return self.merged[first : bisect_right(self.merged, (end, np.inf), first)]

    def outside(self, start: float, end: float) -> list[Span]:
        """The parts of a span that are not in the set."""
        parts = []
        for first, last in self.touching(start, end):
            parts.append((start, first - _INSTANT))
            start = last + _INSTANT
        return [(a, b) for a, b in (*parts, (start, end)) if a <= b]

    def seconds_in(self, spans: ArrayLike) -> NDArray[np.float64]:
        """How much of each span is in the set. An instant counts as a very short span."""
        asked = np.reshape(spans, (-1, 2)) + np.array([-_INSTANT, _INSTANT]) / 4
        if not self.merged:
            return np.zeros(len(asked))
        edges = np.array(self.merged) + np.array([-_INSTANT, _INSTANT]) / 4
        lengths = np.cumsum(edges[:, 1] - edges[:, 0])
        so_far = np.column_stack([np.append(0, lengths[:-1]), lengths])
        return np.diff(np.interp(asked, edges.ravel(), so_far.ravel())).ravel()


def span_of(record: Any) -> Span:
    """Of any record in `Findings` that has a time."""
    if hasattr(record, "time"):
        return record.time, record.time
    return (record.start, record.end) if hasattr(record, "start") else (record.enter, record.leave)


def correct(
    found: Findings, corrections: Corrections, settings: Settings, info: SourceInfo,
    if_accepted: Mapping[Unsure, Findings],
) -> Corrected:  # fmt: skip
    """`found` holds all of a source's records. `if_accepted` has the track and the crossings that
    each unsure object would have had."""

    def of(*kinds: Kind) -> list[Correction]:
        return [each for each in corrections if each.kind in kinds]

    answers = _matched(found.unsure, of("accept", "dismiss"))
    verdicts: dict[Any, Verdict] = {
        record: "keep" if answer.kind == "accept" else "reject"
        for record, answer in answers.items()
    }
    accepted = [record for record, verdict in verdicts.items() if verdict == "keep"]
    extra = [if_accepted.get(record, Findings()) for record in accepted]

    trims, rejections = (Spans(each[:2] for each in of(kind)) for kind in ("trim", "reject"))
    added = [*(each[:2] for each in of("add")), *map(span_of, accepted)]
    events = _judged(_trimmed(_with_added(found.events, added, info), trims, info), corrections)
    counted = [each.record for each in events if each.verdict != "reject"]
    rejected = (span_of(each.record) for each in events if each.verdict == "reject")
    removed = Spans([*rejected, *rejections.merged, *trims.merged])
    remaining = Spans(part for event in counted for part in removed.outside(event.start, event.end))

    def surviving(records: Sequence[Any]) -> tuple[Any, ...]:
        """An object goes with a rejected event, unless it is also in one that remains."""
        if not removed.merged:
            return tuple(records)
        spans = [*map(span_of, records)]
        gone, left = removed.seconds_in(spans), remaining.seconds_in(spans)
        return tuple(
            r for r, goes in zip(records, (gone > left) & (left < _NEAR), strict=True) if not goes
        )

    all_tracks = [*found.tracks, *(track for each in extra for track in each.tracks)]
    tracks = surviving(all_tracks)
    rejected_ids = frozenset({each.id for each in all_tracks} - {each.id for each in tracks})
    seen = sorted([*found.crossings, *(c for each in extra for c in each.crossings)], key=span_of)
    standing = {each for each in surviving(seen) if each.id not in rejected_ids}
    standing -= _matched(seen, of("uncount")).keys()
    crossings = [Reviewed(each, None if each in standing else "reject") for each in seen]
    crossings += (
        Reviewed(each, is_users=True) for each in _added_crossings(of("count"), settings, info)
    )
    crossings.sort(key=lambda each: each.record.time)
    still_unsure = surviving([each for each in found.unsure if each not in verdicts])
    for record in set(found.unsure) - set(still_unsure):
        verdicts.setdefault(record, "reject")
    return Corrected(
        found._replace(
            events=tuple(counted),
            tracks=tracks,
            crossings=tuple(each.record for each in crossings if each.verdict != "reject"),
            visits=tuple(each for each in surviving(found.visits) if each.id not in rejected_ids),
            unsure=still_unsure,
        ),
        events,
        [Reviewed(each, verdicts.get(each)) for each in sorted(found.unsure)],
        crossings,
        rejected_ids,
        frozenset(each.id for each in accepted),
    )


def without(corrections: Corrections, kinds: Iterable[Kind], spans: Iterable[Span]) -> Corrections:
    """Take back what corrections of these kinds say of these times. The rest of each stays."""
    kinds, cleared = set(kinds), Spans(spans if corrections else ())
    return tuple(
        each if part == each[:2] else each._replace(start=part[0], end=part[1])
        for each in corrections
        for part in (cleared.outside(each.start, each.end) if each.kind in kinds else [each[:2]])
    )


def with_verdict(
    corrections: Corrections, records: Sequence[Any], verdict: Verdict | None, listed: Corrected
) -> Corrections:
    """Give a verdict on some events, unsure objects and crossings, or take it back with None."""
    events = [span_of(each) for each in records if isinstance(each, Event)]
    corrections = without(corrections, ("keep", "reject"), events)
    new = [Correction(*span, verdict) for span in events] if verdict else []
    others = [each for each in records if not isinstance(each, Event)]
    unsure = [each.record for each in listed.unsure]
    crossings = [each.record for each in listed.crossings if not each.is_users]
    earlier = _matched(unsure, [c for c in corrections if c.kind in ("accept", "dismiss")])
    earlier |= _matched(crossings, [c for c in corrections if c.kind == "uncount"])
    rest = list(corrections)
    for record in others:
        if record in earlier:
            rest.remove(earlier[record])
        if isinstance(record, Unsure):
            if verdict:
                new.append(
                    Correction(*span_of(record), "accept" if verdict == "keep" else "dismiss")
                )
        elif verdict == "reject":
            counted = Correction(*span_of(record), "count", record.line, record.direction)
            if record.id == USERS_ID and counted in rest:
                rest.remove(counted)
            else:
                new.append(counted._replace(kind="uncount"))
    return (*rest, *new)


def uncorrected(stored: Findings, corrections: Corrections, info: SourceInfo) -> Findings:
    """Put back into exported tables what the corrections took out, as far as they tell of it.

    `correct` then gives those tables again, and lists what was rejected.
    """
    listed = Spans(map(span_of, stored.events))
    rejected = Spans(each[:2] for each in corrections if each.kind == "reject").merged
    numbers = count(max((event.number for event in stored.events), default=0) + 1)
    events = [_new_event(next(numbers), *s, info) for s in rejected if not listed.touching(*s)]
    unsure = [
        Unsure(*c[:2], -n, 0.0)
        for n, c in enumerate(corrections, 1)
        if c.kind in ("accept", "dismiss")
    ]
    crossings = [
        Crossing(each.start, each.text, -number, each.direction)
        for number, each in enumerate(corrections, 1)
        if each.kind == "uncount"
    ]
    return stored._replace(
        events=tuple(sorted((*stored.events, *events), key=span_of)),
        unsure=(*stored.unsure, *unsure),
        crossings=(*(each for each in stored.crossings if each.id != USERS_ID), *crossings),
    )


def _matched(records: Sequence[Any], corrections: list[Correction]) -> dict[Any, Correction]:
    """Give each correction the nearest unsure object or crossing that is still free."""
    if not corrections:
        return {}
    ordered = sorted(records, key=span_of)
    starts, pairs = [span_of(each)[0] for each in ordered], []
    for number, each in enumerate(corrections):
        for index in range(
            bisect_left(starts, each.start - _NEAR), bisect_right(starts, each.start + _NEAR)
        ):
            record = ordered[index]
            miss = abs(starts[index] - each.start) + abs(span_of(record)[1] - each.end)
            is_other = isinstance(record, Crossing) and (record.line, record.direction) != each[3:]
            if miss <= 2 * _NEAR and not is_other:
                pairs.append((miss, index, number))
    matches: dict[Any, Correction] = {}
    used = set()
    for _, index, number in sorted(pairs):
        if ordered[index] not in matches and number not in used:
            matches[ordered[index]] = corrections[number]
            used.add(number)
    return matches


def _with_added(found: Sequence[Event], added: list[Span], info: SourceInfo) -> list[Reviewed]:
    """An added stretch joins the events that it touches. Alone, it gets the next free number."""
    if not added:
        return [*map(Reviewed, found)]
    numbers = count(max((event.number for event in found), default=0) + 1)
    starts, events = [event.start for event in found], []
    for start, end in Spans([*map(span_of, found), *added]).merged:
        if parts := found[bisect_left(starts, start) : bisect_right(starts, end)]:
            fullest = max(parts, key=lambda event: event.peak)
            joined = fullest._replace(number=parts[0].number, objects=max(p.objects for p in parts))
            events.append(Reviewed(_moved(joined, start, end, info)))
        else:
            events.append(Reviewed(_new_event(next(numbers), start, end, info), is_users=True))
    return events


def _trimmed(events: list[Reviewed], trims: Spans, info: SourceInfo) -> list[Reviewed]:
    if not trims.merged:
        return events
    return [
        each._replace(record=_moved(each.record, parts[0][0], parts[-1][1], info))
        for each in events
        if (parts := trims.outside(each.record.start, each.record.end))
    ]


def _judged(events: list[Reviewed], corrections: Corrections) -> list[Reviewed]:
    """An event is kept if any of it is, and rejected if most of it is."""
    if not corrections and not any(each.is_users for each in events):
        return events
    spans = [span_of(each.record) for each in events]
    kept, rejected = (
        Spans(each[:2] for each in corrections if each.kind == kind).seconds_in(spans).tolist()
        for kind in ("keep", "reject")
    )
    starts, ends = [start for start, _ in spans], [end for _, end in spans]
    texts: dict[tuple[str, int], dict[str, None]] = {}
    for mark in corrections:
        if mark.kind in ("label", "note"):
            for index in range(bisect_left(ends, mark.start), bisect_right(starts, mark.end)):
                texts.setdefault((mark.kind, index), {})[mark.text] = None
    judged = []
    for index, (event, _, _, is_users) in enumerate(events):
        verdict: Verdict | None = "keep" if is_users else None
        if kept[index] or 2 * rejected[index] > event.duration:
            verdict = "keep" if kept[index] else "reject"
        if labels := texts.get(("label", index)):
            event = event._replace(label="; ".join(filter(None, labels)), label_score=None)
        judged.append(Reviewed(event, verdict, "; ".join(texts.get(("note", index), ())), is_users))
    return judged


def _added_crossings(
    added: list[Correction], settings: Settings, info: SourceInfo
) -> list[Crossing]:
    """Those of a line that was deleted, or turned the other way, wait until it is back."""
    lines = zip(names_of(settings.line), settings.line, strict=True)
    counted = {(name, way) for name, line in lines for way in directions_of(line)}
    return [
        Crossing(each.start, each.text, USERS_ID, each.direction, info.clock_at(each.start))
        for each in added
        if each[3:] in counted
    ]


def _new_event(number: int, start: float, end: float, info: SourceInfo) -> Event:
    frames = round(start * info.rate), round(end * info.rate)
    return Event(number, start, end, 0.0, (start + end) / 2, "", *frames, 0, info.clock_at(start))


def _moved(event: Event, start: float, end: float, info: SourceInfo) -> Event:
    if (start, end) == (event.start, event.end):
        return event
    return event._replace(
        start=start,
        end=end,
        peak_time=event.peak_time if start <= event.peak_time <= end else (start + end) / 2,
        first_frame=event.first_frame + round((start - event.start) * info.rate),
        last_frame=event.last_frame + round((end - event.end) * info.rate),
        clock=info.clock_at(start),
    )
