"""Hands the window a picture when it is ready for one, and never makes the model wait for it."""

from math import inf, isinf
from time import monotonic

from vision_app._analysis.pipeline import Result
from vision_app._gui.engine.event_log import EventLog
from vision_app._gui.engine.link import Link
from vision_app._gui.engine.messages import EventsChanged
from vision_app._gui.engine.pacing import Throttle
from vision_app._gui.engine.render import Renderer
from vision_app._model import BackgroundModel

# Seconds between two of each.
VIEW_INTERVAL = 1 / 70
_RACING_VIEW_INTERVAL = 1 / 20  # at full speed, the time is better spent on the model
_EVENTS_INTERVAL = 0.1


class Presenter:
    def __init__(self, link: Link, events: EventLog) -> None:
        self.behind = False  # whether there is something that the window has yet to be shown
        self._link, self._events = link, events
        self._renderer = Renderer()
        self._listing = Throttle(_EVENTS_INTERVAL)
        self._shown_at = -inf

    def refresh(self) -> None:
        """Have everything drawn afresh, even what is usually kept for a while."""
        self.behind = True
        self._renderer.forget()
        self._listing.reset()

    def present(self, result: Result, model: BackgroundModel, *, still: bool) -> None:
        """A `still` picture stays on the screen, so no part of it may be out of date."""
        link = self._link
        interval = _RACING_VIEW_INTERVAL if isinf(link.controls.speed) else VIEW_INTERVAL
        if not self.behind or link.views or monotonic() - self._shown_at < interval:
            return
        if still:
            self.refresh()
        self.behind, self._shown_at = False, monotonic()
        if self._listing.ready():
            with self._listing.spending():
                link.messages.append(EventsChanged(self._events.events(), self._events.changes()))
        link.views.append(self._renderer.view(result, model, link.controls.widths))
