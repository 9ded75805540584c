"""Measures vision-app beside its peers, and prints Markdown. Run it on an idle machine."""

import argparse
import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.footage import Footage
from benchmarks.measuring import Setup, machine
from vision_app import VisionAppError
from vision_app._demo import demo_clip

NAMES = (
    "apply",
    "update",
    "process",
    "search",
    "startup",
    "memory",
    "panning",
    "scaling",
    "growth",
    "tuning",
    "batch",
    "window",
    "soak",
    "cameras",
    "week",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python run.py benchmark", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"Any of {', '.join(NAMES)}. Default: all.")
    add("--video", type=Path, metavar="FILE", help="The footage. Default: the demo clip.")
    add("--plots", type=Path, default=Path("results"), metavar="DIR", help="Default: results.")
    add("--beside", type=Path, metavar="DIR", help="Another checkout, for `apply` to run as well.")
    add("--quick", action="store_true", help="Only see that it runs; the figures mean little.")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in NAMES]:
        parser.error(f"unknown benchmark {unknown[0]!r}; choose from {', '.join(NAMES)}")
    # Or each timed command would compile our source anew, which an installed copy does not.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as scratch:
        footage = Footage(arguments.video or demo_clip(), Path(scratch), quick=arguments.quick)
        setup = Setup(footage, Path(scratch), arguments.plots, arguments.quick, arguments.beside)
        print(f"{machine()}\nFootage: {footage}")
        for name in arguments.names or NAMES:
            benchmark = import_module(f"benchmarks.{name}")
            print(f"\n## {name}\n\n{benchmark.__doc__.strip()}", flush=True)
            benchmark.run(setup)


if __name__ == "__main__":
    try:
        main()
    except VisionAppError as error:
        sys.exit(f"benchmark: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
