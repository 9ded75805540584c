"""The geometry of upright boxes."""

from collections.abc import Callable, Sequence

Bounds = tuple[float, float, float, float]  # left, top, right, bottom; the last two excluded
Point = tuple[float, float]
Move = Callable[[Sequence[Point]], list[Point]]  # to where a camera that has moved shows places


def size_of(bounds: Bounds) -> float:
    return (bounds[2] - bounds[0]) * (bounds[3] - bounds[1])


def overlap(one: Bounds, other: Bounds) -> float:
    """The area that two boxes share."""
    across, down = gaps(one, other)
    return across * down if across < 0 and down < 0 else 0.0


def gaps(one: Bounds, other: Bounds) -> Point:
    """The room between two boxes, across and down. It is negative where they are level."""
    # Conditions in place of min and max, which would take three times as long.
    (a0, b0, a1, b1), (x0, y0, x1, y1) = one, other
    return (
        (a0 if a0 > x0 else x0) - (a1 if a1 < x1 else x1),
        (b0 if b0 > y0 else y0) - (b1 if b1 < y1 else y1),
    )


def moved(bounds: Bounds, move: Move) -> Bounds:
    """The box keeps its shape, since the box around a turned box would grow with every frame."""
    left, top, right, bottom = bounds
    middle = (left + right) / 2, (top + bottom) / 2
    (x, y), (beside, _), (_, below) = move([middle, (right, middle[1]), (middle[0], bottom)])
    across, down = max(abs(beside - x), 0.5), max(abs(below - y), 0.5)
    return x - across, y - down, x + across, y + down


def common_shift(low: float, high: float) -> float:
    """How far both ends of a box have moved the same way, as they do not when it only grows."""
    return (low if abs(low) < abs(high) else high) if low * high > 0 else 0.0
