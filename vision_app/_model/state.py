"""All that a model carries from one frame to the next, which is what a saved model holds."""

from dataclasses import dataclass, field

from vision_app._detection import START_FRAMES
from vision_app._model.scene import Scene
from vision_app._pictures import Image
from vision_app._settings import Settings


@dataclass
class ModelState:
    settings: Settings
    scene: Scene | None = None
    time: float | None = None  # of the last frame
    channels: int = 3  # likewise
    gathered: list[Image] = field(default_factory=list)  # packed frames, for a start that may come
    start_seconds_left: float | None = 0.0  # None once started
    least_start_frames: int = 1

    def begin_start(self, seconds: float, least_frames: int) -> None:
        self.gathered, self.start_seconds_left, self.least_start_frames = [], seconds, least_frames

    def gather(self, packed: Image, elapsed: float) -> bool:
        """Keep a frame for the start, and say whether there are enough."""
        self.gathered.append(packed)
        self.start_seconds_left = (self.start_seconds_left or 0.0) - elapsed
        needed = START_FRAMES if self.start_seconds_left > 0 else self.least_start_frames
        return len(self.gathered) >= needed

    def end_start(self, scene: Scene) -> None:
        self.scene, self.gathered, self.start_seconds_left = scene, [], None
