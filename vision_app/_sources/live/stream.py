"""A stream or a recording at a network address."""

import errno
import re
import socket
import ssl
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from io import BytesIO
from time import monotonic
from urllib.parse import urlsplit

import av

from vision_app._errors import CertificateError, SourceError
from vision_app._sources.files.demuxing import BRIEF_PROBE, Demuxer, open_container
from vision_app._sources.files.diagnosis import TIMED_OUT, why_unreachable
from vision_app._sources.live import tls
from vision_app._sources.live.addresses import escaped, split_login, why_unsupported
from vision_app._sources.live.byte_stream import ByteStream
from vision_app._sources.live.one_pass import OnePass
from vision_app._sources.live.playlists import (
    LARGEST_PART,
    Fetcher,
    is_playlist,
    with_absolute_links,
)
from vision_app._sources.live.web import WebClient, receive, web_errors

TIMEOUT = 10.0  # seconds of silence, in opening or reading
STALL_TIMEOUT = 60.0  # seconds that a playlist may go without a new segment

_PORTS = {"rtsp": 554, "rtsps": 322, "rtmps": 443}
_HLS_OPTIONS = {"http_persistent": "0", "extension_picky": "0", **BRIEF_PROBE}
_REMEMBERED_PACKETS = 4000  # over three long segments


class Stream:
    """Makes each connection to one address."""

    def __init__(self, address: str, fps: float | None, verify_tls: bool, sound: bool) -> None:
        if cause := why_unsupported(address):
            raise SourceError(cause)
        self._address, self._fps = escaped(address), fps
        self._verify_tls, self._sound = verify_tls, sound
        self._recent: deque[int] = deque(maxlen=_REMEMBERED_PACKETS)

    def connect(self, stopped: Callable[[], bool]) -> OnePass:
        return self._over_http(stopped) if self._address.startswith("http") else self._by_ffmpeg()

    def _over_http(self, stopped: Callable[[], bool]) -> OnePass:
        with ExitStack() as resources:
            with web_errors():
                client = WebClient(self._address, self._verify_tls, TIMEOUT)
                answer = resources.enter_context(client.get(client.address))
            has_size = bool(answer.length)
            body = ByteStream(partial(receive, answer), stopped)
            if is_playlist(body.head):
                text = bytearray()
                while len(text) < LARGEST_PART and (more := body.read()):
                    text += more
                playlist = BytesIO(with_absolute_links(bytes(text), answer.url))
                playlist.name = client.address  # from which FFmpeg reloads it
                return self._from_playlist(playlist, Fetcher(client, stopped))
            format = None
            if answer.headers.get_content_maintype() == "multipart":
                # FFmpeg's reader of parts refuses the headers of some cameras. JPEGs alone will do.
                is_regular = re.match(rb"(?is)\s*--.*?content-type: *image/jpeg", body.head)
                format = "mpjpeg" if is_regular else "mjpeg"
            demuxer = body.demuxer(self._fps, resources, format)
            is_camera = format or demuxer.kind == "mpjpeg"  # some claim a huge size
            endless = bool(is_camera) or not (has_size or _has_length(demuxer))
            return OnePass(demuxer, endless=endless, resources=resources, fault=lambda: body.fault)

    def _from_playlist(self, playlist: BytesIO, fetcher: Fetcher) -> OnePass:
        try:
            container = open_container(
                playlist, _HLS_OPTIONS, format="hls", timeout=STALL_TIMEOUT, io_open=fetcher
            )
            demuxer = Demuxer(container, self._fps)
        except av.FFmpegError as error:
            cause = TIMED_OUT if isinstance(error, av.ExitError) else "its playlist has no video"
            raise fetcher.fault or SourceError(cause) from None
        return OnePass(
            demuxer, endless=not _has_length(demuxer), fault=lambda: fetcher.fault,
            packets=self._unseen(demuxer),
        )  # fmt: skip

    def _unseen(self, demuxer: Demuxer) -> Iterator[av.Packet]:
        """Leaves out packets from before a reconnection: FFmpeg joins a playlist before its end."""
        seen = set(self._recent)
        for packet in demuxer.packets(with_sound=True):
            if packet.stream_index == demuxer.stream.index:
                if (mark := hash((packet.pts, bytes(packet)))) in seen:
                    continue
                seen.clear()
                self._recent.append(mark)
            yield packet

    def _by_ffmpeg(self) -> OnePass:
        options = BRIEF_PROBE | tls.ffmpeg_options(self._verify_tls)
        options["rtsp_flags"] = "prefer_tcp"  # UDP loses packets, and firewalls lose all of them
        options["allowed_media_types"] = "video+audio" if self._sound else "video"
        began = monotonic()
        try:
            demuxer = Demuxer(open_container(self._address, options, timeout=TIMEOUT), self._fps)
        except av.FFmpegError as error:
            timed_out = monotonic() - began >= TIMEOUT
            raise SourceError(TIMED_OUT) if timed_out else self._diagnose(error) from None
        return OnePass(demuxer, endless=not _has_length(demuxer))

    def _diagnose(self, error: av.FFmpegError) -> SourceError:
        """Asks the server again where FFmpeg's error hides the cause. No password is sent."""
        scheme = self._address.partition(":")[0]
        is_refused = isinstance(error, av.error.HTTPUnauthorizedError)
        with suppress(OSError, ValueError):
            if self._verify_tls and scheme in ("rtsps", "rtmps") and error.errno == errno.EIO:
                try:
                    with self._socket():
                        untrusted = ""
                except ssl.SSLCertVerificationError as distrust:
                    untrusted = tls.explain(distrust)
                if tls.ffmpeg_uses_windows_store():
                    return CertificateError(tls.UNTRUSTED_BY_WINDOWS)
                if untrusted:
                    return CertificateError(untrusted)
            if is_refused and av.__version__ < "19" and "SHA-256" in self._last_challenge():
                return SourceError(
                    "it asks for a Digest SHA-256 login, which needs PyAV 19 and Python 3.12; "
                    "upgrade, or set the camera's RTSP digest to MD5"
                )
        return SourceError(why_unreachable(error))

    def _last_challenge(self) -> str:
        """Of an RTSP server's Digest challenges, FFmpeg answers the last."""
        plain, login = split_login(self._address)
        if not (login and plain.startswith("rtsp")):
            return ""
        with self._socket() as server:
            server.sendall(f"DESCRIBE {plain} RTSP/1.0\r\nCSeq: 1\r\n\r\n".encode())
            return server.recv(8192).decode("latin-1").upper().rpartition(": DIGEST")[2]

    @contextmanager
    def _socket(self) -> Iterator[socket.socket]:
        parts = urlsplit(self._address)
        place = parts.hostname, parts.port or _PORTS[parts.scheme]
        with socket.create_connection(place, TIMEOUT) as plain:
            if parts.scheme == "rtsp":
                yield plain
                return
            context = tls.tls_context(self._verify_tls)
            with context.wrap_socket(plain, server_hostname=parts.hostname) as secure:
                yield secure


def _has_length(demuxer: Demuxer) -> bool:
    is_fragment = demuxer.kind == "mov" and not demuxer.stream.frames
    return bool(demuxer.container.duration) and not is_fragment
