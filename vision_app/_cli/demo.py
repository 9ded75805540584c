"""`demo`: `process` on the built-in clip."""

import argparse
from pathlib import Path

from vision_app._choices import Selection
from vision_app._cli.flags import add_setting_flags, settings_from
from vision_app._cli.process import add_result_flags, process, tune_interpreter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_flags(parser, default_folder=Path("results"))
    add_setting_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    from vision_app._demo import DEMO_LINE, demo_clip

    tune_interpreter()
    settings = settings_from(arguments)
    settings = settings if settings.line else settings.replace(line=[DEMO_LINE])
    return process([str(demo_clip())], arguments, settings, Selection())
