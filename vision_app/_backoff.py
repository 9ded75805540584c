"""How long to wait before trying a camera or a receiver again."""

FIRST_RETRY, LONGEST_RETRY = 0.5, 10.0  # seconds


class Backoff:
    """Waits that double after each failure, from `FIRST_RETRY` up to `LONGEST_RETRY`."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._delay = FIRST_RETRY

    def next_delay(self) -> float:
        delay, self._delay = self._delay, min(2 * self._delay, LONGEST_RETRY)
        return delay
