"""The commands and their flags. Nothing heavy is imported, so that `--help` is quick."""

import argparse
import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NoReturn

from vision_app import __version__
from vision_app._choices import DEFAULT_SAVE, OUTPUTS, parse_save, parse_time
from vision_app._cli import evaluate, process
from vision_app._cli.flags import (
    add_setting_flags,
    flag_type,
    has_settings,
    settings_from,
    user_path,
)
from vision_app._errors import SettingsError

_SOURCE = "A video file, a folder of images, a camera number, a stream address, or - for stdin."


class _Parser(argparse.ArgumentParser):
    """Reports bad usage in one line."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation in someone's script would break when a flag is added.
        super().__init__(**options, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        from vision_app._sources import redact

        if wrong := re.match(r"argument COMMAND: invalid choice: '(.*)' \(", message):
            message = _not_a_command(wrong[1])
        raise SettingsError(f"{redact(message)} (see {self.prog} --help)")


def _not_a_command(word: str) -> str:
    if guesses := get_close_matches(word, ("gui", "demo", "process", "evaluate", "help"), n=1):
        return f"no command {word!r}; did you mean {guesses[0].replace('help', '--help')}?"
    return f"no command {word!r}; to read a source, put `gui` or `process` before it"


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """The result's `run`, called with the result, carries the command out."""
    arguments, unknown = (parser := _build()).parse_known_args(argv)
    if unknown:
        command = getattr(arguments, "parser", parser)
        flags = [f"--{name.replace('_', '-')}" for name in vars(arguments)]
        guesses = get_close_matches(unknown[0].partition("=")[0], flags, n=1, cutoff=0.75)
        hint = f"; did you mean {guesses[0]}?" if guesses else ""
        command.error(f"unknown argument {unknown[0]!r}{hint}")
    return arguments


def _build() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="vision-app",
        description="Finds what moves in front of a fixed camera, by geodesic subspace tracking.",
        epilog="With no command, the window opens. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    parser.set_defaults(run=_open_window, source=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, text: str, run: Any, usage: str) -> argparse.ArgumentParser:
        child = commands.add_parser(name, help=text, description=text, usage=f"%(prog)s {usage}")
        child.set_defaults(run=run, parser=child)
        return child

    gui = command("gui", "Watch and tune in a window.", _open_window, "[SOURCE] [options]")
    gui.add_argument("source", nargs="?", metavar="SOURCE", help=_SOURCE)
    add_setting_flags(gui)

    demo = command("demo", "Process the built-in clip.", process.run_demo, "[-o DIR] [options]")
    _add_result_flags(demo, default_folder=Path("results"))
    add_setting_flags(demo)

    text = "Write masks, events and a report for each source."
    _add_process_flags(command("process", text, process.run, "SOURCE... -o DIR [options]"))

    text = "Score the masks on labelled footage in the CDnet layout."
    evaluate.add_arguments(command("evaluate", text, evaluate.run, "DATASET [options]"))
    return parser


def _add_process_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources", nargs="+", metavar="SOURCE",
        help=f"{_SOURCE} A folder of videos, or a glob, is a batch.",
    )  # fmt: skip
    _add_result_flags(parser, default_folder=None)

    add = parser.add_argument_group("frames", "A time is in seconds, or H:MM:SS.").add_argument
    time = flag_type(parse_time)
    add("--start", type=time, default=0.0, metavar="T", help="Begin at this time.")
    add("--end", type=time, metavar="T", help="Stop before this time.")
    add("--every", type=_count, default=1, metavar="N", help="Take only each Nth frame.")

    add = parser.add_argument_group("models and batches").add_argument
    add(
        "--model", type=user_path, metavar="FILE", help="Start from a saved model and its settings."
    )
    add("--continuous", action="store_true", help="Carry one model from each file to the next.")
    add("--jobs", type=_count, default=1, metavar="N", help="Process N sources at a time.")
    add("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    add_setting_flags(parser)


def _add_result_flags(parser: argparse.ArgumentParser, default_folder: Path | None) -> None:
    add = parser.add_argument_group("results").add_argument
    default = f" Default: {default_folder}." if default_folder else ""
    add(
        "-o", "--output", type=user_path, metavar="DIR", default=default_folder,
        required=default_folder is None, help=f"Each source gets a folder in here.{default}",
    )  # fmt: skip
    usual = ",".join(name for name in OUTPUTS if name in DEFAULT_SAVE)
    add(
        "--save", type=flag_type(parse_save), default=DEFAULT_SAVE, metavar="LIST",
        help=f"Any of {', '.join(OUTPUTS)}, joined by commas. Default: {usual}.",
    )  # fmt: skip
    add("--overwrite", action="store_true", help="Replace finished results.")
    add("-q", "--quiet", action="store_true", help="Print only warnings and errors.")


def _count(text: str) -> int:
    if not text.isdecimal() or len(text) > 9 or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 (got {text!r:.60})")
    return int(text)


def _open_window(arguments: argparse.Namespace) -> int:
    from vision_app._gui import launch

    return launch(arguments.source, settings_from(arguments) if has_settings(arguments) else None)
