"""Masks and tables of whole numbers, as few bytes."""

import zlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vision_app._pictures import Image

_QUICKEST = 1


def pack_table(rows: ArrayLike) -> bytes:
    """Column by column and as differences, which are mostly small."""
    table = np.asarray(rows, "<i4")
    if not table.size:
        return b""
    return zlib.compress(np.diff(table, axis=0, prepend=np.int32(0)).T.tobytes(), _QUICKEST)


def unpack_table(packed: bytes, columns: int) -> NDArray[np.int64]:
    if not packed:
        return np.zeros((0, columns), np.int64)
    differences = np.frombuffer(zlib.decompress(packed), "<i4").reshape(columns, -1)
    return differences.T.cumsum(axis=0, dtype=np.int64)


def pack_mask(mask: Image) -> bytes:
    """As the start and the level of each run."""
    levels = mask.ravel()
    starts = np.append(0, np.flatnonzero(levels[1:] != levels[:-1]) + 1)
    return pack_table(np.column_stack([starts, levels[starts]]))


def unpack_mask(packed: bytes, width: int, height: int) -> Image:
    starts, levels = unpack_table(packed, 2).T
    lengths = np.diff(starts, append=width * height)
    return np.repeat(levels.astype(np.uint8), lengths).reshape(height, width)
