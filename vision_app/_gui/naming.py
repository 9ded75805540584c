"""What a source is called in the window. No password gets through."""

from pathlib import Path
from typing import NamedTuple

from vision_app._sources import is_live
from vision_app._sources.addresses import is_address
from vision_app._sources.specs import source_label


class Description(NamedTuple):
    name: str
    place: str  # the folder that it is in, if it is on disk
    icon: str


def describe(spec: str) -> Description:
    label = source_label(spec)
    if is_address(spec):
        return Description(label, "", "stream")
    if is_live(spec):
        return Description(label.capitalize(), "", "camera")
    path = Path(label).absolute()
    home = Path.home()
    place = "~" / path.parent.relative_to(home) if home in path.parents else path.parent
    return Description(path.name or label, str(place), "video" if path.suffix else "images")
