"""The rows of the list of events, and how they are filtered and sorted."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import inf
from typing import Any, NamedTuple

from vision_app._analysis.corrections import Verdict
from vision_app._analysis.records import Event, Unsure
from vision_app._choices import parse_time
from vision_app._errors import SettingsError
from vision_app._gui.review.clip import Clip


class Item(NamedTuple):
    """An event, something unsure, or with no record a clip that has neither."""

    clip: Clip
    record: Any
    verdict: Verdict | None
    note: str
    is_users: bool
    when: tuple[float, ...]  # sorts by the time of day where that is known, and else by clip

    @property
    def is_unsure(self) -> bool:
        return isinstance(self.record, Unsure)

    @property
    def label(self) -> str:
        return self.record.label if isinstance(self.record, Event) else ""

    @property
    def region(self) -> str:
        return self.record.region if isinstance(self.record, Event) else ""

    @property
    def key(self) -> tuple[object, ...]:
        """The same while the settings are, whatever the verdict."""
        return self.when[1:]


FILTERS: dict[str, Callable[[Item], object]] = {
    "All": lambda item: True,
    "To review": lambda item: item.record and not item.verdict,
    "Kept": lambda item: item.verdict == "keep",
    "Rejected": lambda item: item.verdict == "reject",
    "Unsure": lambda item: item.is_unsure,
}
_VERDICTS = None, "keep", "reject"
ORDERS: dict[str, Callable[[Item], Any]] = {
    "By time": lambda item: 0,
    "By length": lambda item: item.record.start - item.record.end if item.record else 0,
    "By region": lambda item: (not item.region, item.region.casefold()),
    "By label": lambda item: (not item.label, item.label.casefold()),
    "By verdict": lambda item: _VERDICTS.index(item.verdict),
    "Unsure first": lambda item: not item.is_unsure,
}
_RANGE = re.compile(r"([\d.]*:[\d:.]+) *(?:-|–|to) *([\d.]*:[\d:.]+)")


def items_of(clip: Clip) -> list[Item]:
    """A file that cannot be read sorts first, and a clip with nothing in it last."""
    corrected, clock = clip.corrected, clip.footage and clip.footage.info.clock
    zero = clock.replace(tzinfo=None).toordinal() * 86400 + _seconds_of(clock) if clock else inf
    items = [
        Item(
            clip,
            *each,
            (zero + each[0].start, clip.number, each[0].start, getattr(each[0], "id", -1)),
        )
        for each in (*corrected.events, *corrected.unsure)
    ]
    return items or [
        Item(clip, None, None, "", False, (-inf if clip.problem else inf, inf, clip.number))
    ]


def arranged(items: Sequence[Item], shown: str, search: str, order: str) -> list[Item]:
    """`search` holds words to find, and perhaps a range of times such as 22:00-6:00."""
    tests = [] if shown == "All" else [FILTERS[shown]]
    if times := _RANGE.search(search):
        search = search.replace(times[0], " ")
        with suppress(SettingsError):
            tests.append(_in_range(times[1], times[2]))
    if words := search.casefold().split():
        tests.append(lambda item: all(map(_text_of(item).__contains__, words)))
    for test in tests:
        items = [item for item in items if test(item)]
    by_time = sorted(items, key=lambda item: item.when)
    return by_time if order == "By time" else sorted(by_time, key=ORDERS[order])


def _text_of(item: Item) -> str:
    clock = item.record and item.clip.footage and item.clip.footage.info.clock_at(item.record.start)
    date = clock.date().isoformat() if clock else ""
    return " ".join((item.clip.name, item.region, item.label, item.note, date)).casefold()


def _in_range(first: str, last: str) -> Callable[[Item], bool]:
    """It may be meant as times in the video, or as times of day, which may pass midnight."""
    start, end = parse_time(first), parse_time(last)
    early, late = (parse_time(each + ":00" * (2 - each.count(":"))) for each in (first, last))

    def test(item: Item) -> bool:
        if not (item.record and item.clip.footage):
            return False
        clock = item.clip.footage.info.clock_at(item.record.start)
        is_on_clock = (
            clock is not None and (_seconds_of(clock) - early) % 86400 <= (late - early) % 86400
        )
        return is_on_clock or (
            start <= end and start <= item.record.end and item.record.start <= end
        )

    return test


def _seconds_of(clock: Any) -> float:
    return float(3600 * clock.hour + 60 * clock.minute + clock.second)
