"""Going through the list of events: what it shows, what is chosen in it, and playing that."""

from collections.abc import Sequence

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from vision_app._analysis.corrections import Corrected
from vision_app._gui.engine.pacing import Throttle
from vision_app._gui.engine.thumbnails import moment_of
from vision_app._gui.review.clip import Clip
from vision_app._gui.review.listing import Item, arranged, items_of
from vision_app._gui.session import Session

_RETRY_MILLISECONDS = 100


class Browser(QObject):
    items_changed = pyqtSignal()
    chosen_changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.items: list[Item] = []  # as they are listed
        self.all_items: list[Item] = []
        self.row: int | None = None  # of the chosen one
        self.selected_rows: list[int] = []
        self.view = "All", "", "By time"  # the filter, the search and the order
        self._session = session
        self._cached: dict[Clip, tuple[Corrected, str, list[Item]]] = {}
        self._wanted: Item | None = None  # chosen, even while tuning or a filter hides it
        self._keys: set[object] = set()  # of the selection, if that is more than one
        self._pending: bool | None = None  # whether to play `_wanted` once its clip has opened
        self._time = 0.0
        self._throttle, self._retry = Throttle(), QTimer(self)
        self._retry.setSingleShot(True)
        self._retry.timeout.connect(self.refresh)
        session.source_changed.connect(self._follow_source)
        session.records_changed.connect(self._refresh_soon)
        session.status_changed.connect(self._follow_playhead)

    @property
    def chosen(self) -> Item | None:
        return None if self.row is None else self.items[self.row]

    @property
    def selected(self) -> list[Item]:
        return [item for row in self.selected_rows if (item := self.items[row]).record]

    def show(self, shown: str, search: str, order: str) -> None:
        self.view = shown, search, order
        self.refresh()

    def refresh(self) -> None:
        self._retry.stop()
        with self._throttle.spending():
            clips = self._session.clips
            self._cached = {clip: self._entry_for(clip) for clip in clips}
            self.all_items = [item for *_, items in self._cached.values() for item in items]
            if len(clips) == 1:
                self.all_items = [item for item in self.all_items if item.record]
            self.items = arranged(self.all_items, *self.view)
            self._find_choice()
            self.items_changed.emit()

    def select(self, rows: Sequence[int], current: int) -> None:
        """As the user has in the list. The video goes to the current one if it is alone."""
        if len(rows) == 1:
            self.go_to(self.items[rows[0]])
        else:
            self._keys = {self.items[row].key for row in rows}
            self._wanted = self.items[current] if rows and current >= 0 else None
            self._find_choice()
            self.chosen_changed.emit()

    def go_to(self, item: Item, *, play: bool = False) -> None:
        """Paused, it shows the event's fullest frame. Playing, it goes on from its start."""
        self._choose(item)
        session, record = self._session, item.record
        self._pending = None if item.clip is session.clip else play
        if not item.clip.problem:
            session.open_clip(item.clip)
        if item.clip is not session.clip or not (record and session.info):
            return
        settings = session.settings
        if play:  # a live source goes on behind its replay
            session.seek(record.start - settings.event_before, record.end + settings.event_after)
            session.control(speed=1.0, playing=True)
        elif session.info.seekable:
            lead_in = record.start - settings.event_before
            session.seek(lead_in if session.playing else moment_of(record))

    def move(self, by: int) -> None:
        """To the next row or the one before. With none chosen, it starts from the playhead."""
        if self.row is not None:
            row = self.row + by
        else:
            session, rows = self._session, range(len(self.items))[::by]
            ahead = (
                row
                for row in (rows if self.view[2] == "By time" else ())
                if (item := self.items[row]).clip is session.clip
                and item.record
                and by * (item.record.start - session.status.time) >= 0
            )
            row = next(ahead, rows[0] if rows else -1)
        if 0 <= row < len(self.items):
            self.go_to(self.items[row])

    def play(self) -> None:
        """Just the chosen event with its padding, at normal speed."""
        if not self.chosen:
            self.move(1)
        if item := self.chosen:
            self.go_to(item, play=True)

    def item_at(self, time: float, *, unsure: bool = False) -> Item | None:
        """In the open clip."""
        items = self._cached[self._session.clip][2] if self._session.clip in self._cached else ()
        holding = (i for i in items if i.record and i.record.start <= time <= i.record.end)
        return next((item for item in holding if item.is_unsure == unsure), None)

    def _entry_for(self, clip: Clip) -> tuple[Corrected, str, list[Item]]:
        entry = self._cached.get(clip)
        is_current = entry and entry[0] is clip.corrected and entry[1] == clip.problem
        return entry if entry and is_current else (clip.corrected, clip.problem, items_of(clip))

    def _refresh_soon(self) -> None:
        """A long list is made again only so often, however fast it grows."""
        if self._throttle.ready():
            self.refresh()
        elif not self._retry.isActive():
            self._retry.start(_RETRY_MILLISECONDS)

    def _choose(self, item: Item | None) -> None:
        self._wanted, self._keys = item, set()
        self._find_choice()
        self.chosen_changed.emit()

    def _find_choice(self) -> None:
        """Tuning moves an event a little, so it is found again by its moment."""
        self.row = None
        if wanted := self._wanted:
            time, key = moment_of(wanted.record), wanted.key
            for row, item in enumerate(self.items):
                if item.clip is wanted.clip:
                    if item.key == key or not wanted.record:  # a clip's first, once it has any
                        self.row = row
                        break
                    is_event = (
                        item.record and wanted.record and not (item.is_unsure or wanted.is_unsure)
                    )
                    if is_event and item.record.start <= time <= item.record.end:
                        self.row = row
        self.selected_rows = [] if self.row is None else [self.row]
        if self._keys:
            self.selected_rows = [r for r, item in enumerate(self.items) if item.key in self._keys]

    def _follow_source(self) -> None:
        wanted, play, self._pending = self._wanted, self._pending, None
        self.refresh()
        if wanted and play is not None and wanted.clip is self._session.clip:
            self._time = 0.0
            self.go_to(wanted, play=play)
        else:
            self._choose(None)

    def _follow_playhead(self) -> None:
        """The choice stays while the playhead is within its padding."""
        session, chosen = self._session, self.chosen
        time, before = session.status.time, self._time
        self._time = time
        is_busy = session.is_seeking or session.is_opening or self._keys
        if time == before or is_busy or not (session.info and session.info.seekable):
            return
        settings, slack = session.settings, 2 / session.info.rate
        if chosen and not (chosen.record and chosen.clip is session.clip):
            return
        if chosen:
            start = chosen.record.start - settings.event_before
            if start - slack <= time <= chosen.record.end + settings.event_after + slack:
                return
        if (item := self.item_at(time)) != chosen:
            self._choose(item)
