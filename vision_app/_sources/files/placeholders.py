"""Packets that only hold a frame's place, as AVI needs for a dropped or a delayed frame."""

import re

import av

_PICTURE_START = b"\0\0\1\xb6"  # in MPEG-4 part 2, which Xvid and DivX write
_LONGEST = 10  # bytes
# A predicted picture's type and time, the bit that says "not coded", and padding.
_NOT_CODED = re.compile(r"011*01[01]{1,16}1001{0,7}")


class Placeholders:
    """Must be given each of a video's packets, in order."""

    def __init__(self, codec: str, container: str) -> None:
        self._is_mpeg4, self._is_avi = codec == "mpeg4", container == "avi"
        self._holds_packed_frame = False

    def gives_no_frame(self, packet: av.Packet) -> bool:
        if packet.size == 1:
            return self._is_avi or self._is_mpeg4
        if not self._is_mpeg4:
            return False
        data = bytes(packet)
        if not _is_not_coded(data):
            # A packed B-frame is stored with the frame before, and shown at the next placeholder.
            self._holds_packed_frame |= data.count(_PICTURE_START) > 1
            return False
        shows_packed, self._holds_packed_frame = self._holds_packed_frame, False
        return not shows_packed


def _is_not_coded(data: bytes) -> bool:
    if len(data) > _LONGEST or not data.startswith(_PICTURE_START):
        return False
    bits = "".join(f"{byte:08b}" for byte in data.removeprefix(_PICTURE_START))
    return bool(_NOT_CODED.fullmatch(bits))
