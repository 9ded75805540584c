"""The demo clip's background. Places are in the clip's pixels, and colours are BGR."""

from collections.abc import Sequence

import cv2
import numpy as np

WIDTH, HEIGHT = 640, 360
SUPERSAMPLING = 2  # drawn larger and shrunk, for smooth edges and smooth motion

Colour = tuple[int, int, int] | int
Point = tuple[float, float]

_SHORE, _BANK, _PATH, _KERB, _VERGE = 112, 186, 218, 250, 332  # the top of each strip
_TREES = ((66, 212, 1.25), (150, 204, 0.8), (560, 213, 0.45), (604, 211, 0.42))  # x, y, size
LAMPS = ((232, 150), (478, 150))  # where their bulbs hang
_SUBPIXEL_BITS = 4


def _fixed(values: object) -> np.ndarray:
    return np.rint(np.multiply(values, SUPERSAMPLING << _SUBPIXEL_BITS)).astype(np.int32)


def polygon(canvas: np.ndarray, points: Sequence[Point], colour: Colour) -> None:
    cv2.fillPoly(canvas, [_fixed(points)], colour, cv2.LINE_AA, _SUBPIXEL_BITS)


def box(canvas: np.ndarray, x: float, y: float, wide: float, high: float, colour: Colour) -> None:
    polygon(canvas, [(x, y), (x + wide, y), (x + wide, y + high), (x, y + high)], colour)


def disc(canvas: np.ndarray, centre: Point, radius: float, colour: Colour) -> None:
    cv2.circle(canvas, _fixed(centre), int(_fixed(radius)), colour, -1, cv2.LINE_AA, _SUBPIXEL_BITS)


def stroke(canvas: np.ndarray, points: Sequence[Point], width: float, colour: Colour) -> None:
    thickness = max(round(width * SUPERSAMPLING), 1)
    cv2.polylines(canvas, [_fixed(points)], False, colour, thickness, cv2.LINE_AA, _SUBPIXEL_BITS)


def cast_shadow(canvas: np.ndarray, outline: np.ndarray, softness: float) -> None:
    """Darken `canvas` where the 8-bit `outline` is set."""
    shade = cv2.GaussianBlur(outline, (0, 0), softness * SUPERSAMPLING)
    canvas[:] = canvas * (1 - shade[..., None] * np.float32(0.3 / 255))


class Lakeside:
    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._y, self._x = np.mgrid[: HEIGHT * SUPERSAMPLING, : WIDTH * SUPERSAMPLING].astype("f4")
        self._still = np.zeros((*self._x.shape, 3), np.uint8)
        self._sway = np.zeros_like(self._x)  # how far the wind moves each pixel
        self._ripple = np.zeros_like(self._x)  # how far the waves do
        self._paint_distance()
        self._paint_lake()
        self._paint_road()
        for tree in _TREES:
            self._paint_tree(*tree)
        for lamp in LAMPS:
            self._paint_lamp(*lamp)
        self._sway = cv2.GaussianBlur(self._sway, (0, 0), 5 * SUPERSAMPLING)
        self._wave_phase = self._y * 0.42 + 1.6 * self._noise(70, 9)
        self._gust_phase = self._x * 0.004 + 0.7 * self._noise(30, 30)

    def at(self, time: float) -> np.ndarray:
        wind = np.sin(3.6 * time + self._gust_phase) + 0.3 * np.sin(6.1 * time - self._gust_phase)
        waves = np.sin(4.4 * time - self._wave_phase) * self._ripple
        x = self._x + SUPERSAMPLING * (1.5 * wind * self._sway + 2.0 * waves)
        picture = cv2.remap(self._still, x, self._y, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)
        return np.clip(picture * (1 + 0.06 * waves[..., None]), 0, 255).astype(np.uint8)

    def _noise(self, wide: float, high: float) -> np.ndarray:
        """Smooth noise of about unit size, in blobs of wide × high pixels."""
        coarse = self._random.standard_normal((int(HEIGHT / high) + 2, int(WIDTH / wide) + 2))
        return cv2.resize(coarse.astype("f4"), self._x.shape[::-1], interpolation=cv2.INTER_CUBIC)

    def _strip(self, top: int, bottom: int, colours: Sequence[Colour], grain: float = 0) -> None:
        rows = slice(top * SUPERSAMPLING, bottom * SUPERSAMPLING)
        gradient = np.linspace(*colours, rows.stop - rows.start)[:, None]
        texture = self._noise(1.5, 1.5) + 0.5 * self._noise(14, 4) + 0.4 * self._noise(90, 25)
        self._still[rows] = np.clip(gradient * (1 + grain * texture[rows, :, None]), 0, 255)

    def _paint_distance(self) -> None:
        self._strip(0, _SHORE, [(212, 160, 100), (222, 216, 200)])
        for x, y, size in ((215, 30, 1.0), (455, 20, 0.7), (590, 44, 0.55), (35, 24, 0.6)):
            for across, up, radius in ((-22, 0, 7), (-10, 3, 10), (5, 5, 12), (19, 1, 8)):
                disc(
                    self._still, (x + across * size, y - up * size), radius * size, (234, 228, 222)
                )
        x = np.linspace(0, WIDTH, 200)
        for height, colour in ((52, (190, 160, 138)), (32, (152, 138, 98)), (13, (92, 116, 62))):
            ridge = sum(
                np.sin(x * pitch / 75 + self._random.uniform(0, 7)) / pitch
                for pitch in (1, 2.3, 4.9, 11.3)
            )
            top = _SHORE - height * (1 + 0.28 * ridge)
            polygon(self._still, [(0, _SHORE), *zip(x, top, strict=True), (WIDTH, _SHORE)], colour)

    def _paint_lake(self) -> None:
        shore, bank = _SHORE * SUPERSAMPLING, _BANK * SUPERSAMPLING
        mirrored = self._still[shore - 1 :: -1][: bank - shore].copy()
        self._strip(_SHORE, _BANK, [(176, 138, 74), (160, 112, 44)], 0.015)
        self._still[shore:bank] = 0.62 * self._still[shore:bank] + 0.38 * mirrored
        self._ripple[shore:bank] = np.linspace(0.4, 1, bank - shore)[:, None]

    def _paint_road(self) -> None:
        self._strip(_BANK, _PATH, [(78, 156, 108), (62, 142, 88)], 0.05)
        self._strip(_PATH, _KERB, [(166, 190, 204), (158, 184, 200)], 0.018)
        self._strip(_KERB, _VERGE, [(122, 116, 112), (110, 104, 102)], 0.025)
        self._strip(_VERGE, HEIGHT, [(58, 138, 84), (44, 112, 62)], 0.06)
        for x in range(-20, WIDTH + 40, 32):
            stroke(self._still, [(x, _PATH), (x + (x - 320) * 0.07, _KERB)], 0.5, (144, 166, 180))
        for y in (_KERB - 1, _VERGE - 2):
            box(self._still, 0, y, WIDTH, 3, (196, 200, 202))
        for x in range(12, WIDTH, 72):
            box(self._still, x, 288, 36, 2.5, (212, 216, 216))
        for x, y in self._random.uniform((0, _VERGE + 7), (WIDTH, HEIGHT), (70, 2)):
            disc(self._still, (x, y), 1.2, (110, 210, 232) if x % 2 < 1 else (216, 214, 228))
        for x in (262, 412):
            self._paint_bench(x, _PATH - 4)

    def _paint_bench(self, x: float, y: float) -> None:
        for leg in (x + 3, x + 30):
            box(self._still, leg, y - 18, 1.5, 18, (52, 54, 56))
        for up in (18, 13.5, 8):
            box(self._still, x, y - up, 35, 2.5, (58, 102, 150))

    def _paint_lamp(self, x: float, y: float) -> None:
        post = [(x - 14, _PATH - 3), (x - 14, y - 2), (x - 9, y - 7), (x, y - 6)]
        stroke(self._still, post, 2, (58, 56, 54))
        disc(self._still, (x, y), 4, (190, 200, 204))
        polygon(self._still, [(x - 7, y), (x - 3, y - 6), (x + 3, y - 6), (x + 7, y)], (58, 56, 54))
        box(self._ripple, x - 22, y - 12, 36, _BANK - y + 12, 0)

    def _paint_tree(self, x: float, y: float, size: float) -> None:
        outline = np.zeros(self._x.shape, np.uint8)
        stroke(outline, [(x + 2 * size, y + 1), (x + 38 * size, y + 2)], 8 * size, 255)
        cast_shadow(self._still, outline, 2.5)
        trunk = [(-4.5, 0), (-2, -60), (2, -60), (4.5, 0)]
        polygon(self._still, np.multiply(trunk, size) + np.array([x, y]), (48, 70, 96))
        for _ in range(420):
            angle, reach = self._random.uniform(0, 2 * np.pi), np.sqrt(self._random.uniform())
            across, down = reach * np.cos(angle), reach * np.sin(angle)
            leaf = (x + 34 * size * across, y + size * (38 * down - 72))
            lit = 0.5 - 0.22 * across - 0.28 * down + self._random.normal(0, 0.11)
            radius = np.sqrt(size) * self._random.uniform(2.5, 5.5)
            disc(self._still, leaf, radius, (34 + 36 * lit, 82 + 92 * lit, 34 + 82 * lit))
            disc(self._ripple, leaf, radius, 0)
            disc(self._sway, leaf, radius + 6, 1)
        polygon(self._ripple, np.multiply(trunk, size) + np.array([x, y]), 0)
