"""The only state that the window's thread and the playing thread share."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, TypeVar

from vision_app._gui.engine.history import CAPACITY, Sample
from vision_app._gui.engine.messages import Controls, Message, Status, View

if TYPE_CHECKING:
    from vision_app._gui.engine.playback import Playback

Order = Callable[["Playback"], object]
Item = TypeVar("Item")


class Link:
    """Neither side ever waits for the other, so a slow screen cannot cost the model a frame."""

    def __init__(self, controls: Controls) -> None:
        self.controls = controls
        self.cancel = threading.Event()
        self._orders: SimpleQueue[Order] = SimpleQueue()

        self.status = Status()
        self.messages: deque[Message] = deque()
        self.samples: deque[Sample] = deque(maxlen=CAPACITY)
        self.views: deque[View] = deque(maxlen=1)

    def send(self, order: Order) -> None:
        """Have `order` carried out on the playing thread, between two frames."""
        self._orders.put(order)

    def wake(self) -> None:
        self.send(lambda playback: None)

    def take_orders(self, timeout: float) -> list[Order]:
        """Wait for one, and take just those that are there: a stream of them must not stop play."""
        try:
            first = self._orders.get(timeout=max(timeout, 0))
        except Empty:
            return []
        return [first, *(self._orders.get() for _ in range(self._orders.qsize()))]


def drain(queue: deque[Item]) -> list[Item]:
    """Take what is there now, while the other thread may go on adding."""
    return [queue.popleft() for _ in range(len(queue))]
