"""Notices an object that dwindles into the distance, where it is easily taken for another."""

_RECEDED = 0.45  # of its greatest width, and of its greatest height
_SECONDS = 0.6  # for which it must be so small; it may only be passing behind something
_REGROWN = 3.0  # times its smallest area


class Depth:
    def __init__(self) -> None:
        self._widest = self._tallest = 0.0
        self._small_for = 0.0
        self._smallest: float | None = None  # area, once it has receded
        self._was_mixed_up = False
        self.is_replaced = False  # what has come back from there is another object

    @property
    def has_receded(self) -> bool:
        return self._smallest is not None

    def add(self, width: float, height: float, elapsed: float) -> None:
        """Take its smoothed size, when it is seen alone."""
        self._widest, self._tallest = max(self._widest, width), max(self._tallest, height)
        if self._smallest is None:
            is_small = width < _RECEDED * self._widest and height < _RECEDED * self._tallest
            self._small_for = self._small_for + elapsed if is_small else 0.0
            self._smallest = width * height if self._small_for > _SECONDS else None
        elif width * height < _REGROWN * self._smallest:
            self._smallest = min(self._smallest, width * height)
        else:
            self.is_replaced, self._smallest = self._was_mixed_up, None
            self._widest, self._tallest = width, height

    def mix_up(self) -> None:
        """It has shared a blob, or jumped."""
        self._was_mixed_up |= self.has_receded
