"""The command line: a thin client of the batch, the evaluation and the window."""

from collections.abc import Sequence

from vision_app._cli.terminal import BAD_USAGE, FAILED, INTERRUPTED, complain
from vision_app._errors import SettingsError, VisionAppError


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    try:
        from vision_app._cli.parser import parse_arguments

        arguments = parse_arguments(argv)
        from vision_app._sources.camera_access import avoid_slow_camera_start

        avoid_slow_camera_start()
        return arguments.run(arguments)
    except VisionAppError as error:
        complain(str(error))
        return BAD_USAGE if isinstance(error, SettingsError) else FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
