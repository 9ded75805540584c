"""What tracks and events cost beside decoding and masking, and whether their memory grows."""

import argparse
import gc
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from benchmarks.measuring import in_turn, machine, medians, milliseconds, print_table, threads
from vision_app._analysis.analyser import Analyser
from vision_app._pipeline.pipeline import Pipeline
from vision_app._settings import Settings
from vision_app._sources import open_source

_REPEATS = 10


def measured(video: Path, rounds: int) -> list[str]:
    def masking() -> list:
        with open_source(video) as source:
            results = Pipeline(Settings(), *size).detect_all(source)
            return [
                (frame.time, found._replace(mask=found.mask[:0].copy())) for frame, found in results
            ]

    def tracking(repeats: int = 1, after_each: Callable[[], object] = lambda: None) -> None:
        analyser = Analyser(Settings(), *size)
        for repeat in range(repeats):
            for index, (time, found) in enumerate(detections):
                analyser.add(index, repeat * length + time, found)
            after_each()

    def note_memory() -> None:
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])

    with open_source(video) as source:
        size, rate = (source.info.width, source.info.height), source.info.rate
    detections, held = masking(), []
    length = detections[-1][0] + 1 / rate
    masks, tracks = medians(
        in_turn({"masks": masking, "tracks": tracking}, rounds, warm_up=0)
    ).values()
    tracemalloc.start()
    tracking(_REPEATS, note_memory)
    tracemalloc.stop()
    times = milliseconds(masks / len(detections)), milliseconds(tracks / len(detections))
    return [
        video.name,
        *times,
        f"{tracks / masks:.0%}",
        *(f"{held[at] / 1e3:.0f} kB" for at in (0, 4, -1)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tracks", description=__doc__)
    parser.add_argument("videos", nargs="+", type=Path)
    parser.add_argument("--rounds", type=int, default=3, help="Of timing. Default: 3.")
    arguments = parser.parse_args()
    print(machine())
    heading = (
        "footage",
        "decoding and masking",
        "tracking",
        "share",
        "held after one pass",
        "five",
        "ten",
    )
    with threads(1):
        print_table(heading, (measured(video, arguments.rounds) for video in arguments.videos))


if __name__ == "__main__":
    main()
