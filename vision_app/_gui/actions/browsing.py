"""Going through the list of events: what it shows, what is chosen in it, and playing that."""

from collections.abc import Sequence
from time import thread_time

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from vision_app._gui.engine.pacing import Throttle
from vision_app._gui.engine.thumbnails import moment_of
from vision_app._gui.review.clip import Clip
from vision_app._gui.review.counts import Counts
from vision_app._gui.review.listing import Item, arranged, items_of
from vision_app._gui.session import Session

_RETRY_MILLISECONDS = 100
_TURN_SECONDS = 0.03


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
        self._cached: dict[Clip, tuple[Counts, str, list[Item]]] = {}  # with what they came from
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
        """If many clips have changed, this takes several turns, while the old list stays."""
        self._retry.stop()
        clips, deadline = self._session.clips, thread_time() + _TURN_SECONDS
        for clip in clips:
            entry = self._cached.get(clip)
            if not (entry and entry[0] is clip.counts and entry[1] == clip.problem):
                self._cached[clip] = clip.counts, clip.problem, items_of(clip)
                if thread_time() > deadline:
                    self._retry.start(0)
                    return
        with self._throttle.spending():
            self._cached = {clip: self._cached[clip] for clip in clips}
            self.all_items = [item for *_, items in self._cached.values() for item in items]
            if len(clips) == 1:
                self.all_items = [item for item in self.all_items if item.record]
            self.items = arranged(self.all_items, *self.view)
            self._find_choice()
            self.items_changed.emit()

    def refresh_now(self) -> None:
        """After the user's own change, unless a refresh over several turns has just begun."""
        if not (self._retry.isActive() and self._retry.interval() == 0):
            self.refresh()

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

    def _refresh_soon(self) -> None:
        """A long list is made again only so often, however fast it grows."""
        if self._throttle.ready() and not self._retry.isActive():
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
