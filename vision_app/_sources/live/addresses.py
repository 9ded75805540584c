"""Stream addresses, and keeping their passwords out of sight."""

import re
from urllib.parse import quote, unquote, urlsplit

HIDDEN = "***"

_SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "rtp", "srt", "tcp", "udp")
_ADDRESS = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_HOST = r"(?:\[[0-9a-f:.]+\]|[\w.-]+)(?::\d+)?(?:[/?]|$)"
_PLAIN_HOST = re.compile(_HOST, re.IGNORECASE)
_LOGIN = re.compile(rf"(.*?)@(?={_HOST})", re.IGNORECASE | re.DOTALL)

# People paste passwords unescaped, so one may hold any character. Hiding too much does no harm.
# One slash is enough, as a typing slip or pathlib leaves only one.
_FROM_SCHEME = re.compile(r"(?<=[a-z0-9]{2}:)/(?:(?!\s[a-z]{3,}://).)*", re.IGNORECASE)
_PASSWORD = re.compile(r"^(/+[^:/\[]*:).*@")
_SECRET_FIELD = re.compile(
    r"((?:pas|pw|psw|token|secret|key|auth|sig|credential)[\w-]*=)(?!\*\*\*)[^&]+", re.IGNORECASE
)


def is_address(spec: str) -> bool:
    return _ADDRESS.match(spec) is not None


def why_unsupported(address: str) -> str:
    scheme = address.partition(":")[0].lower()
    if scheme in _SCHEMES:
        return ""
    return f"{scheme}:// cannot be read; use one of {', '.join(_SCHEMES)}"


def redact(text: str) -> str:
    """`text` with the passwords and tokens of any addresses in it replaced by stars."""
    return _FROM_SCHEME.sub(lambda address: _hide(address[0]), text)


def sends_secret_over_tls(spec: str) -> bool:
    return spec.lower().startswith(("https://", "rtsps://", "rtmps://")) and redact(spec) != spec


def _hide(address: str) -> str:
    # Either kind of secret may contain what looks like the other, so both are found first.
    spans = [(found.end(1), found.end()) for found in _SECRET_FIELD.finditer(address)]
    if login := _PASSWORD.match(address):
        spans.append((login.end(1), login.end() - 1))
    shown, position = "", 0
    for start, end in sorted(spans):
        if start > position:
            shown += address[position:start] + HIDDEN
        position = max(position, end)
    return shown + address[position:]


def split_login(address: str) -> tuple[str, tuple[str, str] | None]:
    """An `escaped` address without its user and password, and those."""
    parts = urlsplit(address)
    if parts.username is None:
        return address, None
    plain = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    return plain, (unquote(parts.username), unquote(parts.password or ""))


def escaped(address: str) -> str:
    """The address as FFmpeg needs it: a lower-case scheme, and a percent-encoded login."""
    scheme, _, rest = address.partition("://")
    if not _PLAIN_HOST.match(rest) and (login := _LOGIN.match(rest)):
        lone_percents_escaped = re.sub(r"%(?![0-9a-fA-F]{2})", "%25", login[1])
        rest = quote(lone_percents_escaped, safe=":%") + rest[login.end(1) :]
    return f"{scheme.lower()}://{rest}"
