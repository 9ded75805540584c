"""Line icons on a 24-unit grid, drawn in whatever colour the theme asks for."""

from functools import cache
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QIcon, QPainter, QPixmap
from PyQt6.QtSvg import QSvgRenderer

LOGO = Path(__file__).parent / "logo.svg"

_SIZES = (16, 20, 32, 40, 64, 128)  # the sizes in use, and their doubles for HiDPI

_OUTLINES = {
    "back": "M17 6.5v11L9 12zM6.5 6.5v11",
    "camera": "M12 3a7 7 0 1 0 .01 0zM12 7.5a2.5 2.5 0 1 0 .01 0zM12 17v4M7.5 21h9",
    "close": "M7 7l10 10M17 7L7 17",
    "closed": "M10 7l5 5-5 5",
    "compare": "M3.5 5h17v14h-17zM12 3v18",
    "delete": "M4 7h16M9.5 7V4h5v3M6.5 7l1 13h9l1-13",
    "demo": "M12 3a9 9 0 1 0 .01 0zM10 8.5v7l5.5-3.5z",
    "folder": "M3 5.5h6l2 2.5h10v11H3z",
    "forward": "M7 6.5v11l8-5.5zM17.5 6.5v11",
    "freeze": "M12 3v18M4.2 7.5l15.6 9M4.2 16.5l15.6-9M9.5 4l2.5 2.5L14.5 4M9.5 20l2.5-2.5 2.5 2.5",
    "ground": "M8 6h8l5.5 13h-19zM12 6v13M5.3 12.5h13.4",
    "label": "M4 4h7.5l8.5 8.5-7.5 7.5L4 11.5zM8.3 8.3v.01",
    "suggest": "M9.5 20.5h5M9.5 17c0-3-3.5-4-3.5-8a6 6 0 0 1 12 0c0 4-3.5 5-3.5 8z",
    "unsure": "M8.5 9a3.5 3.5 0 1 1 5.5 2.9c-1.3.9-2 1.4-2 3.1M12 18.5v.01",
    "ignore": "M12 3.5a8.5 8.5 0 1 0 .01 0zM6 6l12 12",
    "images": "M3 7h14v13H3zM7 4h14v12M3 17l4.5-4.5L14 20M13 10.8v.01",
    "keep": "M5 12.5l4.5 4.5L19 7.5",
    "line": "M7.5 16.5l9-9M6 16a2 2 0 1 0 .01 0zM18 4a2 2 0 1 0 .01 0z",
    "loop": "M4 12V7h15M16 4l3 3-3 3M20 12v5H5M8 14l-3 3 3 3",
    "opened": "M7 10l5 5 5-5",
    "pin": "M8 4h8M9.5 4v6L6.5 14h11l-3-4V4M12 14v7",
    "raised": "M7 14l5-5 5 5",
    "redo": "M15 5l4 4-4 4M19 9H10a5 5 0 0 0 0 10h4",
    "reject": "M6.5 6.5l11 11M17.5 6.5l-11 11",
    "reset": "M5 4.5v5h5M5.3 9.5a7.5 7.5 0 1 1-.3 4.5",
    "results": "M5 3.5h14v17H5zM8.5 16.5v-3M12 16.5v-8M15.5 16.5v-5",
    "sidebar": "M3.5 5h17v14h-17zM14.5 5v14",
    "snapshot": "M3 7.5h4.5L9 5h6l1.5 2.5H21V19H3zM12 9.7a3.3 3.3 0 1 0 .01 0z",
    "stream": "M12 3a9 9 0 1 0 .01 0zM3 12h18M12 3c-5 5-5 13 0 18M12 3c5 5 5 13 0 18",
    "undo": "M9 5L5 9l4 4M5 9h9a5 5 0 0 1 0 10h-4",
    "video": "M3 5h18v14H3zM7 5v14M17 5v14M3 9.7h4M3 14.3h4M17 9.7h4M17 14.3h4",
    "watch": "M2.5 12C7 4 17 4 21.5 12 17 20 7 20 2.5 12zM12 9.5a2.5 2.5 0 1 0 .01 0z",
}
_SOLIDS = {
    "pause": "M7 5.5h2.5v13H7zM14.5 5.5H17v13h-2.5z",
    "play": "M8 5.5v13L18.5 12z",
    "record": "M12 6.5a5.5 5.5 0 1 0 .01 0z",
    "stop": "M7 7h10v10H7z",
}


@cache
def icon(name: str, colour: str, disabled_colour: str) -> QIcon:
    result = QIcon()
    for mode, ink in ((QIcon.Mode.Normal, colour), (QIcon.Mode.Disabled, disabled_colour)):
        renderer = QSvgRenderer(_svg(name, ink).encode())
        for size in _SIZES:
            pixmap = QPixmap(size, size)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                renderer.render(painter)
            result.addPixmap(pixmap, mode)
    return result


def _svg(name: str, ink: str) -> str:
    path, fill = (_SOLIDS[name], ink) if name in _SOLIDS else (_OUTLINES[name], "none")
    return (
        f'<svg viewBox="0 0 24 24"><path d="{path}" fill="{fill}" stroke="{ink}" '
        'stroke-width="1.7" stroke-linecap="round" stroke-linejoin="round"/></svg>'
    )
