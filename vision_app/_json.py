"""Reading JSON from a file that may be damaged."""

import json
from typing import Any

_MAX_DEPTH = 32  # far above our own files, and far below Python's limit on recursion


def parse_json(content: bytes | str) -> Any:
    """Raises ValueError for any fault, also for nesting that would overflow the stack later."""
    try:
        value = json.loads(content)
    except RecursionError:
        raise ValueError("it is nested too deep") from None
    level = [value]
    for _ in range(_MAX_DEPTH):
        lists = [item for item in level if isinstance(item, list)]
        lists += [[*item.values()] for item in level if isinstance(item, dict)]
        level = [item for items in lists for item in items]
    if level:
        raise ValueError("it is nested too deep")
    return value
