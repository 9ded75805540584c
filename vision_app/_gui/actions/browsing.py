"""Going through the events: which one is chosen, playing it, and keeping or rejecting it."""

from PyQt6.QtCore import QObject, pyqtSignal

from vision_app._analysis.records import Event
from vision_app._gui.actions.undoing import UndoStack
from vision_app._gui.remembered.notes import Verdict, judged, verdict_on
from vision_app._gui.session import Session


class Browser(QObject):
    chosen_changed = pyqtSignal()

    def __init__(self, session: Session, history: UndoStack) -> None:
        super().__init__(session)
        self._session, self._history = session, history
        self._moment: float | None = None  # in the chosen event; numbers change as one tunes
        session.source_changed.connect(lambda: self._choose(None))
        session.status_changed.connect(self._follow_playhead)
        self._time = 0.0

    @property
    def chosen(self) -> Event | None:
        return None if self._moment is None else self._event_at(self._moment)

    def go_to(self, event: Event) -> None:
        """Paused, it shows the event's fullest frame. Playing, it goes on from its start."""
        self._choose(event)
        session = self._session
        if session.info and session.info.seekable:
            lead_in = event.start - session.settings.event_before
            session.seek(lead_in if session.playing else event.peak_time)

    def move(self, by: int) -> None:
        """To the event after the chosen one, or before it; with none, after the playhead."""
        chosen, time = self.chosen, self._session.status.time
        place, events = chosen.start if chosen else time, self._session.events
        ahead = [each for each in events if by * (each.start - place) >= 0 and each != chosen]
        if ahead:
            self.go_to(ahead[0 if by > 0 else -1])

    def play(self) -> None:
        """Just the chosen event with its padding, at normal speed."""
        if not self.chosen:
            self.move(1)
        if event := self.chosen:
            session, settings = self._session, self._session.settings
            session.seek(event.start - settings.event_before, event.end + settings.event_after)
            session.control(speed=1.0, playing=True)  # a live source goes on behind its replay

    def judge(self, verdict: Verdict) -> None:
        """Giving the same verdict again takes it back."""
        if event := self.chosen:
            marks = self._session.marks
            new = None if verdict_on(event, marks) == verdict else verdict
            self._history.judge(judged(marks, event, new))

    def _choose(self, event: Event | None) -> None:
        self._moment = event.peak_time if event else None
        self.chosen_changed.emit()

    def _follow_playhead(self) -> None:
        """The choice stays while the playhead is within its padding."""
        session, chosen = self._session, self.chosen
        time, before = session.status.time, self._time
        self._time = time
        if time == before or session.is_seeking or not (session.info and session.info.seekable):
            return
        settings, slack = session.settings, 2 / session.info.rate
        if chosen:
            start, end = chosen.start - settings.event_before, chosen.end + settings.event_after
            if start - slack <= time <= end + slack:
                return
        if (event := self._event_at(time)) != chosen:
            self._choose(event)

    def _event_at(self, time: float) -> Event | None:
        return next((each for each in self._session.events if each.start <= time <= each.end), None)
