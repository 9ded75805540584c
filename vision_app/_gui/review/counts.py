"""What the lines and watched regions have counted by some moment, in words."""

from collections import Counter
from collections.abc import Sequence

from vision_app._analysis.lines import directions_of
from vision_app._analysis.records import TrackedObject
from vision_app._analysis.regions import Regions, names_of
from vision_app._gui.review.review import Review

_ARROWS = {"left": "←", "right": "→", "up": "↑", "down": "↓"}


def counts_at(
    review: Review, time: float, objects: Sequence[TrackedObject]
) -> dict[tuple[str, str], str]:
    """By the kind and the name of each shape."""
    if not review.has_counts:
        return {}
    settings, count, counts = review.recipe.settings, review.log.count, {}
    for line, name in zip(settings.line, names_of(settings.line), strict=True):
        ways = (f"{_ARROWS[w]} {count(('line', name, w), end=time)}" for w in directions_of(line))
        counts["line", name] = "  ".join(ways)
    regions = Regions(settings, review.info.width, review.info.height)
    centres = (found.centre for found in objects if found.confirmed)
    inside = Counter(name for centre in centres for name in set(regions.containing(centre)))
    for name in regions.names:
        visits = count(("watch", name), end=time)
        if not review.info.seekable:  # a visit is told only once it is over
            visits += inside[name]
        counts["watch", name] = f"{inside[name]} inside, {visits} so far"
    return counts
