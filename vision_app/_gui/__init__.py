"""The desktop app. Nothing outside this package imports Qt, and `engine` does not either."""

import sys
from typing import TYPE_CHECKING

from vision_app._choices import Selection
from vision_app._gui.preflight import obstacle

if TYPE_CHECKING:
    from vision_app._settings import Settings


def launch(
    sources: list[str],
    settings: "Settings | None" = None,
    selection: Selection | None = None,
) -> int:
    """Run the window until it is closed. Without `settings`, it has those it had last time."""
    if problem := obstacle():
        print(f"vision-app: {problem}", file=sys.stderr)
        return 1
    from vision_app._gui.application import run

    return run(sources, settings, selection or Selection())
