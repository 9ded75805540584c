"""The only state that the window's thread and the playing thread share."""

import threading
from collections import deque
from queue import Empty, SimpleQueue

from vision_app._gui.engine.messages import Controls, Message, Order, PlayState, View


class Link:
    """Neither side ever waits for the other, so a slow screen cannot cost the model a frame."""

    def __init__(self, controls: Controls) -> None:
        self.controls = controls
        self.cancel = threading.Event()
        self._orders: SimpleQueue[Order] = SimpleQueue()

        self.status = PlayState()
        self.messages: deque[Message] = deque()
        self.views: deque[View] = deque(maxlen=1)

    def send(self, order: Order) -> None:
        """Have `order` carried out on the playing thread, between two frames."""
        self._orders.put(order)

    def take_orders(self, timeout: float) -> list[Order]:
        """Wait for an order, then take only those already queued, so a flood cannot stop play."""
        try:
            first = self._orders.get(timeout=max(timeout, 0))
        except Empty:
            return []
        return [first, *(self._orders.get() for _ in range(self._orders.qsize()))]

    def take_messages(self) -> list[Message]:
        return [self.messages.popleft() for _ in range(len(self.messages))]
