"""Masks and tables of whole numbers, as few bytes."""

import zlib

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from vision_app._detection import FOREGROUND, SHADOW
from vision_app._pictures import Image


def pack_table(rows: ArrayLike) -> bytes:
    """Column by column, as differences, and byte by byte: the high bytes are then nearly all 0."""
    table = np.asarray(rows, "<i4")
    if not table.size:
        return b""
    differences = np.diff(table, axis=0, prepend=np.int32(0)).T.ravel()
    folded = (differences << 1) ^ (differences >> 31)  # 0, -1, 1, -2 … become 0, 1, 2, 3 …
    return zlib.compress(folded.view(np.uint8).reshape(-1, 4).T.tobytes(), wbits=-15)


def unpack_table(packed: bytes, columns: int) -> NDArray[np.int64]:
    if not packed:
        return np.zeros((0, columns), np.int64)
    planes = np.frombuffer(zlib.decompress(packed, wbits=-15), np.uint8).reshape(4, -1)
    folded = planes.T.copy().view("<u4").astype(np.int64).reshape(columns, -1)
    return ((folded >> 1) ^ -(folded & 1)).T.cumsum(axis=0)


def pack_mask(mask: Image) -> tuple[bytes, bytes]:
    """As chain codes: each outline's level, length and first pixel, and then its steps.

    That is exact, and a third of the size of run lengths.
    """
    x, y, width, height = cv2.boundingRect(mask)
    if not width:
        return b"", b""
    heads, steps, used = [], [], mask[y : y + height, x : x + width]
    for level in (SHADOW, FOREGROUND):
        pixels = (used == level).view(np.uint8)
        for outline in cv2.findContours(
            pixels, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE, offset=(x, y)
        )[0]:
            heads.append((level == FOREGROUND, len(outline), *outline[0, 0]))
            steps.append(outline[:, 0])
    moves = np.diff(np.concatenate(steps), axis=0, prepend=0).clip(-1, 1) + 1
    codes = np.append(moves @ (3, 1), 0)[: (len(moves) + 1) // 2 * 2].reshape(-1, 2) @ (9, 1)
    return pack_table(heads), zlib.compress(codes.astype(np.uint8).tobytes(), wbits=-15)


def unpack_mask(packed_heads: bytes, packed_steps: bytes, width: int, height: int) -> Image:
    mask = np.zeros((height, width), np.uint8)
    if not packed_heads:
        return mask
    heads = unpack_table(packed_heads, 4)
    pairs = np.frombuffer(zlib.decompress(packed_steps, wbits=-15), np.uint8).astype(np.int32)
    codes = np.column_stack(np.divmod(pairs, 9)).ravel()
    walk = (np.column_stack(np.divmod(codes, 3)) - 1).cumsum(axis=0)
    outlines: tuple[list[np.ndarray], ...] = [], []
    first = 0
    for is_foreground, length, x, y in heads.tolist():
        points = walk[first : first + length] - walk[first] + (x, y)
        outlines[is_foreground].append(points.astype(np.int32))
        first += length
    for level, each in zip((SHADOW, FOREGROUND), outlines, strict=True):
        cv2.fillPoly(mask, each, level)
    return mask
