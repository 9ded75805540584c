"""The quick test that spares a fixed camera the search for its motion."""

from vision_app._compiled.jit import formula, lean_kernel
from vision_app._model.arrays import Cells, Floats

_LINES, _STRETCHES = 12, 6  # that are looked along each way, and the parts of each line
_REACH = 2  # cells on either side of an edge
_LEAST_STEP = 6.0  # levels across an edge
_SLACK = 0.15  # cells
IN_PLACE = 0.4  # of the edges. Objects and leaves displace some, and the camera nearly all


@lean_kernel
def share_in_place(luma: Floats, known: Floats, covered: Cells) -> float:
    """Of the `known` picture's upright edges, or of its level ones if fewer of those are."""
    return min(_along_rows(luma, known, covered), _along_rows(luma.T, known.T, covered.T))


@formula
def _along_rows(luma: Floats, known: Floats, covered: Cells) -> float:
    """Looks at the steepest edge in each stretch of some rows, also under that stretch's light."""
    rows, span = len(luma), luma.shape[1] - 2 * _REACH - 2
    stride = span // 200 + 1
    edges = uncovered = in_place = 0
    for line in range(_LINES):
        y = (2 * line + 1) * rows // (2 * _LINES)
        for stretch in range(_STRETCHES):
            at, steepest, seen, expected = 0, _LEAST_STEP, 1.0, 1.0
            first, end = stretch * span // _STRETCHES, (stretch + 1) * span // _STRETCHES
            for x in range(first + _REACH + 1, end + _REACH + 1, stride):
                seen, expected = seen + abs(luma[y, x]), expected + abs(known[y, x])
                step = abs(known[y, x + 1] - known[y, x - 1])
                if step > steepest:
                    at, steepest = x, step
            edges += at > 0
            if at and not covered[y, at]:
                uncovered += 1
                in_place += _is_unmoved(luma, known, y, at, 1.0) or _is_unmoved(
                    luma, known, y, at, expected / seen
                )
    # What covers nearly all edges may be a bump that was missed.
    return in_place / max(uncovered, edges / 4) if edges else 1.0


@formula
def _is_unmoved(luma: Floats, known: Floats, y: int, at: int, gain: float) -> bool:
    """One step of Lucas and Kanade's method along the row."""
    along = slopes = squares = 0.0
    for x in range(at - _REACH, at + _REACH + 1):
        slope = (known[y, x + 1] - known[y, x - 1]) / 2
        residual = gain * luma[y, x] - known[y, x]
        along, slopes, squares = along + slope * residual, slopes + slope**2, squares + residual**2
    return abs(along) < _SLACK * slopes and squares < slopes / 2
