"""Any number of RTSP cameras on loopback. Run by the system's Python, which has GStreamer.

Arguments: a pickled list of H.264 pictures, their rate, and the number of cameras. Nothing is
encoded here, so serving costs little. Prints the port once it listens.
"""

import pickle
import sys
from itertools import count
from pathlib import Path

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402

PIPELINE = (
    "( appsrc name=pictures is-live=true format=time"
    " caps=video/x-h264,stream-format=byte-stream,alignment=au"
    " ! rtph264pay name=pay0 config-interval=-1 )"
)


def main(path: str, rate: str, cameras: str) -> None:
    pictures, step = pickle.loads(Path(path).read_bytes()), Gst.SECOND // int(rate)

    def play(factory: object, media: GstRtspServer.RTSPMedia) -> None:
        def push(source: Gst.Element, wanted: int) -> None:
            number = next(numbers)
            buffer = Gst.Buffer.new_wrapped(pictures[number % len(pictures)])
            buffer.pts = buffer.dts = number * step
            buffer.duration = step
            source.emit("push-buffer", buffer)

        numbers = count()
        media.get_element().get_by_name("pictures").connect("need-data", push)

    Gst.init(None)
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service="0")
    for number in range(int(cameras)):
        factory = GstRtspServer.RTSPMediaFactory()
        factory.set_launch(PIPELINE)
        factory.connect("media-configure", play)
        server.get_mount_points().add_factory(f"/{number}", factory)
    server.attach(None)
    print(server.get_bound_port(), flush=True)
    GLib.MainLoop().run()


if __name__ == "__main__":
    main(*sys.argv[1:])
