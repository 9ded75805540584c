"""The commands. Nothing heavy is imported, so that `--help` is quick."""

import argparse
import re
from collections.abc import Sequence
from difflib import get_close_matches
from importlib import import_module
from typing import Any, NoReturn

from vision_app import __version__
from vision_app._errors import SettingsError

_COMMANDS = {
    "gui": ("[SOURCE]", "Watch and tune in a window."),
    "demo": ("[-o DIR]", "Process the built-in clip."),
    "process": ("SOURCE... -o DIR", "Write masks, events and a report for each source."),
    "watch": ("SOURCE... -o DIR", "Watch cameras for as long as it runs, and announce events."),
    "evaluate": ("DATASET", "Score the masks on labelled footage in the CDnet layout."),
}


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


class _Command(_Parser):
    """Takes its flags from the module of its name, once it is chosen: they are slow to import."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        module = import_module(f"vision_app._cli.{self.prog.split()[-1]}")
        module.add_arguments(self)
        self.set_defaults(run=module.run, parser=self)
        return super().parse_known_args(args, namespace)


def _not_a_command(word: str) -> str:
    if guesses := get_close_matches(word, [*_COMMANDS, "help"], n=1):
        return f"no command {word!r}; did you mean {guesses[0].replace('help', '--help')}?"
    return f"no command {word!r}; to read a source, put `gui` or `process` before it"


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """The result's `run`, called with the result, carries the command out."""
    arguments, unknown = (parser := _build()).parse_known_args(argv)
    if unknown:
        command = getattr(arguments, "parser", parser)
        flags = [flag for action in command._actions for flag in action.option_strings]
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
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", parser_class=_Command)
    for name, (usage, text) in _COMMANDS.items():
        commands.add_parser(name, help=text, description=text, usage=f"%(prog)s {usage} [options]")
    return parser


def _open_window(arguments: argparse.Namespace) -> int:
    from vision_app._cli import gui

    return gui.run(arguments)
