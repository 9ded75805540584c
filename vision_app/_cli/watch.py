"""`watch`: its flags, and the receivers that they name."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

from vision_app._choices import OUTPUTS, parse_save
from vision_app._cli.flags import (
    add_grouping_flags,
    add_setting_flags,
    add_source_flags,
    flag_type,
    user_path,
)
from vision_app._cli.process import positive_count, tune_interpreter
from vision_app._cli.terminal import DONE, FAILED, cancel_on_signal, printable

if TYPE_CHECKING:
    from vision_app._running.watching.limits import Keep
    from vision_app._running.watching.plan import Plan
    from vision_app._running.watching.receivers.outbox import Receiver


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources", nargs="*", metavar="SOURCE",
        help="A stream address or a camera number. --config may name more, each in a [[camera]]."
        " In any address, ${NAME} stands for that environment variable.",
    )  # fmt: skip
    add = parser.add_argument_group("results").add_argument
    add(
        "-o", "--output", type=user_path, metavar="DIR", required=True,
        help="Each camera gets a folder in here, with a results folder for each hour.",
    )  # fmt: skip
    add(
        "--save", type=flag_type(parse_save), metavar="LIST",
        help=f"Any of {', '.join(OUTPUTS)}, joined by commas."
        " Default: csv,excerpts, and tracks with a line, a ground plane, animals or labels.",
    )  # fmt: skip
    add(
        "--keep", type=flag_type(_parse_keep), metavar="LIMIT",
        help="Remove the oldest hours beyond an age, a size or both: 7d, 50GB or 7d,50GB.",
    )  # fmt: skip
    add("--every", type=positive_count, metavar="N", help="Look at only each Nth frame.")
    add("-q", "--quiet", action="store_true", help="Print only events, warnings and errors.")

    add = parser.add_argument_group("announcing", "Besides standard output.").add_argument
    add("--mqtt", metavar="URL", help="Publish to mqtt[s]://[user:password@]host[:port][/topic].")
    add("--webhook", metavar="URL", help="Post each line of JSON to this address.")
    add_grouping_flags(parser)
    add_source_flags(parser)
    add_setting_flags(parser)


def _parse_keep(text: str) -> Keep:
    from vision_app._running.watching.limits import parse_keep  # its package is slow to import

    return parse_keep(text)


def run(arguments: argparse.Namespace) -> int:
    tune_interpreter()
    from vision_app._analysis.detector import load_namer
    from vision_app._running.watching.plan import make_plan
    from vision_app._running.watching.receivers.lines import line_outbox

    flags = {name: value for name, value in vars(arguments).items() if value is not None}
    plan = make_plan(arguments.sources, flags, arguments.config)
    for camera in plan.cameras:
        if camera.grouping.labels:  # before any camera is open
            load_namer(camera.grouping.labels)
    log = line_outbox("standard error", 2, warn=lambda line: None)

    def tell(line: str) -> None:
        if not arguments.quiet:
            log.put(printable(line))

    def warn(line: str) -> None:
        log.put(printable(f"vision-app: warning: {line}"))

    receivers = _receivers(plan, warn)
    log.start()
    with cancel_on_signal() as cancel, closing(log):
        from vision_app._running.watching.watching import watch

        return DONE if watch(plan, arguments.output, receivers, cancel, tell, warn) else FAILED


def _receivers(plan: Plan, warn: Callable[[str], None]) -> list[Receiver]:
    from vision_app._running.watching.receivers.lines import line_outbox
    from vision_app._running.watching.receivers.mqtt import Mqtt
    from vision_app._running.watching.receivers.webhook import Webhook

    receivers: list[Receiver] = [line_outbox("standard output", 1, warn)]
    if plan.webhook is not None:
        receivers.append(Webhook(plan.webhook, plan.verify_tls, warn))
    if plan.mqtt is not None:
        names = [camera.name for camera in plan.cameras]
        receivers.append(Mqtt(plan.mqtt, names, plan.verify_tls, warn))
    return receivers
