"""Random valid settings, and footage with ragged objects, for tests of whole jobs."""

import cv2
import numpy as np
from hypothesis import strategies as st

from tests.footage import backdrop
from vision_app import Line, Region, Settings

_shares = st.integers(0, 100).map(lambda percent: percent / 100)
_points = st.tuples(_shares, _shares)
_names = st.sampled_from(["", "door", "=1+1", 'a,"b"'])
_rectangles = st.builds(lambda a, b: [a, (b[0], a[1]), b, (a[0], b[1])], _points, _points)
_polygons = _rectangles | st.lists(_points, min_size=3, max_size=6)

regions = st.lists(st.builds(Region, name=_names, points=_polygons), max_size=2)
lines = st.lists(
    st.builds(Line, name=_names, points=st.lists(_points, min_size=2, max_size=2, unique=True)),
    max_size=2,
)
settings = st.builds(
    Settings,
    rank=st.integers(1, 12),
    step=st.sampled_from([0.005, 0, 0.1, 1]),
    sensitivity=st.sampled_from([1, 0.3, 4]),
    detail=st.sampled_from([48, 32, 100, "auto", "full"]),
    look_ahead=st.booleans(),
    absorb_after=st.sampled_from([90, 0.3]),
    min_area=st.sampled_from([0.00005, 0, 0.004]),
    shadows=st.booleans(),
    animals=st.sampled_from([0, 0, 0, 1, 3]),
    scene_width=st.sampled_from([0, 12]),
    ground=st.sampled_from(["", "0,1=0,0 1,1=8,0 0.6,0.4=8,40 0.4,0.4=0,40"]),
    event_min_length=st.sampled_from([0.25, 0, 1]),
    event_gap=st.sampled_from([1, 0, 0.2]),
    watch=regions,
    ignore=regions,
    line=lines,
)


def ragged_scene(seed, count=110, size=(192, 128)):
    """BGR frames in which star-shaped objects cross, meet and leave, with outlines that flicker."""
    random, scene = np.random.default_rng(seed), backdrop(size, seed)
    starts = random.uniform(0, 1, (5, 2)) * size
    velocities, colours = random.uniform(-3, 3, (5, 2)), random.choice([10, 245], (5, 3)).tolist()
    angles = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    spokes = np.column_stack([np.cos(angles), np.sin(angles)])
    frames = []
    for index in range(count):
        frame = scene + 1.5 * random.standard_normal(scene.shape, np.float32)
        for number, colour in enumerate(colours):
            if (age := index - 42 - 6 * number) >= 0:
                outline = spokes * random.uniform(5, 16, (len(spokes), 1))
                corners = starts[number] + age * velocities[number] + outline
                cv2.fillPoly(frame, [corners.astype(np.int32)], colour)
        frames.append(frame.clip(0, 255).astype(np.uint8))
    return frames
