"""The update beside Brand's SVD update (in NumPy) and SciPy's QR update as p grows, in float64 with
n = 100,000, on one thread. The exponent is fitted to the three largest p: 1 is O(np), 2 is O(np²).
"""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.measuring import (
    Setup,
    exponent,
    in_turn,
    medians,
    milliseconds,
    print_table,
    threads,
)
from benchmarks.updating import Updates

_ROWS, _RANKS = 100_000, (4, 8, 16, 32, 64, 128, 256, 512)


def run(setup: Setup) -> None:
    ranks = _RANKS[:4] if setup.quick else _RANKS
    with threads(1):
        rows = [_measure(setup, p) for p in ranks]
    curves = {name: [row[name] for row in rows] for name in rows[0]}
    table = [[p, *map(milliseconds, row.values())] for p, row in zip(ranks, rows, strict=True)]
    exponents = [f"{exponent(ranks[-3:], times[-3:]):.2f}" for times in curves.values()]
    print_table(["p", *curves], [*table, ["exponent", *exponents]])
    print(f"\nPlot: {_plot(ranks, curves, setup.plots / 'update-growth.png')}")


def _measure(setup: Setup, p: int) -> dict[str, float]:
    updates = Updates(_ROWS, p)
    contenders = {
        "vision-app": updates.ours,
        "QR update (SciPy)": updates.scipy_qr,
        "SVD update (Brand)": updates.brand_svd,
    }
    return medians(in_turn(contenders, setup.rounds(9), before=updates.draw))


def _plot(ranks: tuple[int, ...], curves: dict[str, list[float]], path: Path) -> Path:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for (name, seconds), marker in zip(curves.items(), "os^", strict=True):
        axes.loglog(ranks, [1000 * time for time in seconds], marker=marker, label=name)
    axes.set_xticks(ranks, map(str, ranks))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="rank p", ylabel="milliseconds", title=f"One rank-one update, n = {_ROWS:,}")
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
    return path
