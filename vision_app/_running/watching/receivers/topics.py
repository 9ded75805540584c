"""The MQTT topics of a run, and how Home Assistant is told of them."""

import hashlib
from typing import Any, NamedTuple
from urllib.parse import quote

from vision_app import __version__


class Topics(NamedTuple):
    base: str

    @property
    def status(self) -> str:
        return f"{self.base}/status"

    def of(self, camera: str, leaf: str) -> str:
        """The camera's name is escaped, so it is one level of the topic and holds no wildcard."""
        level = "".join(c if c.isprintable() and c not in "%/+#" else quote(c, "") for c in camera)
        return f"{self.base}/{level}/{leaf}"

    def discovery(self, camera: str) -> tuple[str, dict[str, Any]]:
        """The topic and the message that make a camera a motion sensor."""
        id = identifier(self.base, camera)
        sensor = {
            "name": "Motion",
            "unique_id": f"{id}-motion",
            "device_class": "motion",
            "state_topic": self.of(camera, "motion"),
            "availability": [{"topic": self.status}, {"topic": self.of(camera, "availability")}],
            "availability_mode": "all",
            "device": {"identifiers": [id], "name": camera, "model": "vision-app"},
            "origin": {"name": "vision-app", "sw_version": __version__},
        }
        return f"homeassistant/binary_sensor/{id}/motion/config", sensor


def identifier(*words: str) -> str:
    """Stable across restarts, and short and alphanumeric, as some brokers demand."""
    return "visionapp" + hashlib.sha256("\n".join(words).encode()).hexdigest()[:12]
