"""Times each object's stays in the watched regions."""

from vision_app._analysis.records import Visit
from vision_app._analysis.regions import Regions
from vision_app._analysis.tracking.track import Track

_BRIEF_ABSENCE = 0.5  # seconds; a centre that wavers on the border has not left


class ZoneTimer:
    """An object is in the regions that hold its centre of mass."""

    def __init__(self) -> None:
        self._stays: dict[int, dict[str, Visit]] = {}

    def follow(self, track: Track, regions: Regions) -> list[Visit]:
        """The stays that this sighting shows to be over."""
        stays, time = self._stays.setdefault(track.id, {}), track.seen
        inside = regions.containing(track.blob.centre)
        for name in inside:
            enter = stays[name].enter if name in stays else time
            stays[name] = Visit(name, track.id, max(enter, track.start), time)
        over = [name for name, stay in stays.items() if time - stay.leave > _BRIEF_ABSENCE]
        return [stays.pop(name) for name in over] if track.confirmed else []

    def end(self, track: Track) -> list[Visit]:
        stays = self._stays.get(track.id, {})
        return list(stays.values()) if track.confirmed else []

    def forget(self, id: int) -> None:
        self._stays.pop(id, None)
