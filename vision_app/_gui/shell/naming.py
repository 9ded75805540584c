"""What a source is called in the window. No password gets through."""

from pathlib import Path
from typing import NamedTuple

from vision_app._gui.review.footage import Footage, video_name
from vision_app._sources import is_live
from vision_app._sources.live.addresses import is_address
from vision_app._sources.specs import source_label

# Generic folder names, as data sets use. The parent's name is shown with them.
_GENERIC_NAMES = frozenset({
    "color", "data", "frame", "frames", "image", "images", "img", "img1", "imgs", "in", "input",
    "inputs", "jpg", "pictures", "png", "raw", "rgb", "stills",
})  # fmt: skip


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
    if path.name.lower() in _GENERIC_NAMES and path.parent.name:
        return Description(f"{path.parent.name}/{path.name}", str(place), "images")
    return Description(path.name or label, str(place), "video" if path.suffix else "images")


def title_of(spec: str, footage: Footage) -> str:
    if not (results := footage.results):
        return describe(spec).name
    video = describe(str(footage.path)).name if footage.path else video_name(results)
    folder = results.folder.absolute().name
    return f"{video} (results{'' if folder == footage.info.name else f' in {folder}'})"
