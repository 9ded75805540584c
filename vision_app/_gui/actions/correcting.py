"""The commands that correct what was found. Each is one step to undo."""

from collections.abc import Callable, Sequence
from typing import Any

from PyQt6.QtWidgets import QWidget

from vision_app._analysis.corrections import (
    Correction,
    Corrections,
    Kind,
    Reviewed,
    Span,
    Spans,
    Verdict,
    span_of,
    with_verdict,
    without,
)
from vision_app._errors import SettingsError
from vision_app._gui.actions.browsing import Browser
from vision_app._gui.actions.undoing import UndoStack
from vision_app._gui.review.clip import Clip
from vision_app._gui.review.listing import Item
from vision_app._gui.session import Session
from vision_app._gui.shell import dialogs
from vision_app._gui.shell.commands import Commands

_NO_STRETCH = "Choose a stretch first: Shift+drag on the timeline, or press B and E"


class Correcting:
    def __init__(
        self, parent: QWidget, session: Session, commands: Commands, browser: Browser,
        undo: UndoStack,
    ) -> None:  # fmt: skip
        self._parent, self._session, self._browser, self._undo = parent, session, browser, undo
        commands.on(commands.keep, lambda: self._judge("keep"))
        commands.on(commands.reject, lambda: self._judge("reject"))
        commands.on(commands.add_event, self._add_event)
        commands.on(commands.trim_event, self._trim_event)
        commands.on(commands.annotate, self._annotate)
        undo.indexChanged.connect(browser.refresh_now)

    def add_crossing(self, line: str, direction: str) -> None:
        """At the playhead."""
        if clip := self._session.clip:
            time = self._session.status.time
            added = Correction(time, time, "count", line, direction)
            self._undo.correct({clip: (*clip.corrections, added)})

    def toggle_crossings(self, crossings: Sequence[Reviewed]) -> None:
        """Remove them, or bring them back if all are removed."""
        if clip := self._session.clip:
            standing = [each.record for each in crossings if each.verdict != "reject"]
            records = standing or [each.record for each in crossings]
            verdict: Verdict | None = "reject" if standing else None
            changed = with_verdict(clip.corrections, records, verdict, clip.corrected)
            if changed == clip.corrections:
                raise SettingsError(
                    "This crossing went with its event, which is rejected or trimmed"
                )
            self._undo.correct({clip: changed})

    def _judge(self, verdict: Verdict) -> None:
        """Giving the same verdict again takes it back."""
        browser, row = self._browser, self._browser.row
        new = None if all(item.verdict == verdict for item in browser.selected) else verdict
        self._change(
            browser.selected,
            lambda clip, records: with_verdict(clip.corrections, records, new, clip.corrected),
        )
        if row is not None and browser.row is None and browser.items:  # the filter now hides it
            browser.go_to(browser.items[min(row, len(browser.items) - 1)])

    def _add_event(self) -> None:
        clip, span = self._stretch()
        cleared = without(clip.corrections, ("trim", "reject"), [span])
        self._undo.correct({clip: (*cleared, Correction(*span, "add"))})
        self._session.control(stretch=None)
        if item := self._browser.item_at(sum(span) / 2):
            self._browser.go_to(item)

    def _trim_event(self) -> None:
        """Each event that reaches into the stretch keeps only that part."""
        clip, (start, end) = self._stretch()
        stretch = Spans([(start, end)])
        events = [each for each in self._session.events if stretch.touching(each.start, each.end)]
        cuts = [part for event in events for part in stretch.outside(event.start, event.end)]
        if not cuts:
            raise SettingsError("Choose the part of an event that is to stay")
        self._undo.correct({clip: (*clip.corrections, *(Correction(*cut, "trim") for cut in cuts))})
        self._session.control(stretch=None)

    def _annotate(self) -> None:
        items = [item for item in self._browser.selected if not item.is_unsure]
        if not items:
            raise SettingsError("Choose an event first. What is unsure becomes one if you keep it")
        known = sorted({item.label for item in self._browser.all_items} - {""})
        shared = (_shared([i.label for i in items]), _shared([i.note for i in items]))
        if not (typed := dialogs.ask_label(self._parent, *shared, known)):
            return
        kinds: tuple[Kind, ...] = "label", "note"
        texts = {
            kind: new for kind, old, new in zip(kinds, shared, typed, strict=True) if new != old
        }

        def annotated(clip: Clip, records: list[Any]) -> Corrections:
            spans = [*map(span_of, records)]
            new = (Correction(*span, kind, text) for span in spans for kind, text in texts.items())
            return (*without(clip.corrections, texts, spans), *new)

        self._change(items, annotated)

    def _change(self, items: list[Item], change: Callable[[Clip, list[Any]], Corrections]) -> None:
        by_clip: dict[Clip, list[Any]] = {}
        for item in items:
            by_clip.setdefault(item.clip, []).append(item.record)
        self._undo.correct({clip: change(clip, records) for clip, records in by_clip.items()})

    def _stretch(self) -> tuple[Clip, Span]:
        clip, stretch = self._session.clip, self._session.controls.stretch
        if not (clip and stretch):
            raise SettingsError(_NO_STRETCH)
        return clip, (round(stretch[0], 6), round(stretch[1], 6))


def _shared(texts: list[str]) -> str:
    return texts[0] if len(set(texts)) == 1 else ""
