"""What `process` is measured against. As a script: `peers.py NAME VIDEO FOLDER`.

Each imports only what it needs, so that it starts as fast as a script of its own would.
"""

import sys
from pathlib import Path

import av

_X264 = {"preset": "ultrafast", "crf": "26", "x264-params": "cabac=1:deblock=0,0"}  # as ours
_TINT = (40, 40, 255, 0)


def decode(video: Path, folder: Path, thread_type: str | None = None) -> None:
    with av.open(video) as container:
        if thread_type:
            container.streams.video[0].thread_type = thread_type
        for _ in container.decode(video=0):
            pass


def decode_with_frame_threads(video: Path, folder: Path) -> None:
    decode(video, folder, "AUTO")


def mog2_loop(video: Path, folder: Path) -> None:
    """The usual OpenCV loop, with our default outputs. OpenCV cannot write H.264, so PyAV does."""
    import cv2

    capture, subtractor = cv2.VideoCapture(str(video)), cv2.createBackgroundSubtractorMOG2()
    size = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
    rate, shares = round(capture.get(cv2.CAP_PROP_FPS)), []
    folder.mkdir(parents=True, exist_ok=True)
    with av.open(folder / "mask.mkv", "w") as masks, av.open(folder / "overlay.mp4", "w") as film:
        mask_stream = masks.add_stream("ffv1", rate)
        film_stream = film.add_stream("libx264", rate, _X264)
        mask_stream.width, mask_stream.height, mask_stream.pix_fmt = *size, "gray"
        film_stream.width, film_stream.height, film_stream.pix_fmt = *size, "yuv420p"
        while (frame := capture.read()[1]) is not None:
            mask = subtractor.apply(frame)
            foreground = cv2.threshold(mask, 254, 255, cv2.THRESH_BINARY)[1]
            shares.append(cv2.countNonZero(foreground) / mask.size)
            cv2.add(frame, _TINT, frame, foreground)
            planes = cv2.cvtColor(frame, cv2.COLOR_BGR2YUV_I420)
            masks.mux(mask_stream.encode(av.VideoFrame.from_numpy_buffer(mask, "gray")))
            film.mux(film_stream.encode(av.VideoFrame.from_numpy_buffer(planes, "yuv420p")))
        masks.mux(mask_stream.encode())
        film.mux(film_stream.encode())
    capture.release()
    _write_report(shares, rate, folder)


def _write_report(shares: list[float], rate: int, folder: Path) -> None:
    from matplotlib.figure import Figure

    rows = (f"{index},{index / rate},{share}\n" for index, share in enumerate(shares))
    (folder / "frames.csv").write_text("frame,time,foreground\n" + "".join(rows))
    figure = Figure()
    figure.subplots().plot(shares)
    figure.savefig(folder / "plot.png")
    (folder / "report.html").write_text('<!doctype html><img src="plot.png">')


if __name__ == "__main__":
    globals()[sys.argv[1]](*map(Path, sys.argv[2:]))
