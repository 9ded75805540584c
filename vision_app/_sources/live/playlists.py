"""Fetches the playlists, segments and keys of an HLS stream for FFmpeg."""

import re
from base64 import b64encode
from collections.abc import Callable, Mapping
from io import BytesIO
from urllib.parse import urljoin

import av

from vision_app._errors import CertificateError, SourceError
from vision_app._sources.live.web import WebClient, web_errors

LARGEST_PART = 1 << 28  # bytes
_LINK = re.compile(r'(?<=URI=")[^"]+|^[^#\s][^\r\n]*', re.MULTILINE)


def is_playlist(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"#EXTM3U") and b"#EXT-X-" in head


def with_absolute_links(playlist: bytes, address: str) -> bytes:
    """FFmpeg cannot be told of a redirection, so it would look for segments in the old folder."""
    text = playlist.decode("utf-8-sig", "replace").lstrip()
    with web_errors():
        return _LINK.sub(lambda link: urljoin(address, link[0].strip()), text).encode()


class Fetcher:
    """PyAV's `io_open`. PyAV prints what that raises, so a part that fails is empty instead."""

    def __init__(self, client: WebClient, stopped: Callable[[], bool]) -> None:
        self._client, self._stopped = client, stopped
        self.fault: SourceError | None = None  # of the last part that failed

    def __call__(self, address: str, flags: int, options: Mapping[str, str]) -> BytesIO:
        try:
            if not (self._stopped() or isinstance(self.fault, CertificateError)):
                content = self._fetch(address.removeprefix("crypto+"), options)
                is_encrypted = address.startswith("crypto+")
                return BytesIO(_decrypted(content, options) if is_encrypted else content)
        except SourceError as error:
            self.fault = error
        return BytesIO()

    def _fetch(self, address: str, options: Mapping[str, str]) -> bytes:
        start, end = int(options.get("offset", 0)), int(options.get("end_offset", 0))
        with web_errors(), self._client.get(address, f"bytes={start}-{end - 1}" * (end > 0)) as got:
            content = got.read(LARGEST_PART)
            if getattr(got, "length", None) or len(content) == LARGEST_PART:
                raise SourceError(f"a segment is cut off, or above {LARGEST_PART >> 20} MB")
        if end and got.status == 200:  # the server ignored the range
            return content[start:end]
        return with_absolute_links(content, got.url) if is_playlist(content[:4096]) else content


def _decrypted(segment: bytes, options: Mapping[str, str]) -> bytes:
    """AES-128, by FFmpeg's own `crypto` protocol."""
    address = f"crypto+data:video/mp2t;base64,{b64encode(segment).decode()}"
    try:
        with av.open(
            address, "r", "data", {name: options[name] for name in ("key", "iv")}
        ) as plain:
            return b"".join(map(bytes, plain.demux()))
    except av.FFmpegError:
        raise SourceError("a segment cannot be decrypted") from None
