"""`gui`, which is also what no command at all means."""

import argparse

from vision_app._choices import Selection
from vision_app._cli.flags import (
    SOURCE_HELP,
    add_setting_flags,
    add_source_flags,
    has_settings,
    settings_from,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources", nargs="*", metavar="SOURCE", help=f"{SOURCE_HELP} Or a folder of results."
    )
    add_source_flags(parser)
    add_setting_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    from vision_app._gui import launch

    settings = settings_from(arguments) if has_settings(arguments) else None
    given = vars(arguments)  # with no command at all, there are no flags
    selection = Selection(
        fps=given.get("fps"),
        camera_size=given.get("camera_size"),
        verify_tls=given.get("verify_tls") is not False,
    )
    return launch(given.get("sources", []), settings, selection)
