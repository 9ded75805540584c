"""Stream addresses, and keeping their secrets out of sight."""

import re
from collections.abc import Iterable, Iterator
from urllib.parse import quote, unquote, urlsplit

HIDDEN = "***"

_SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "rtp", "tcp", "udp")
_ADDRESS = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_HOST = r"(?:\[[0-9a-f:.]+\]|[\w.-]+)(?::\d+)?(?:[/?]|$)"
_PLAIN_HOST = re.compile(_HOST, re.IGNORECASE)
_LOGIN = re.compile(rf"(.*?)@(?={_HOST})", re.IGNORECASE | re.DOTALL)

# People paste passwords unescaped, so one may hold any character. Hiding too much does no harm.
# One slash is enough, as a typing slip or pathlib leaves only one.
_AFTER_SCHEME = re.compile(r"(?<=[a-z0-9]{2}:)/(?:(?!\s[a-z]{3,}://).)*", re.IGNORECASE)
_PASSWORD = re.compile(r"/+[^:/\[]*:(.*)@")
_PASSWORD_FIELD = re.compile(
    r"(?:pas|pw|psw|token|secret|key|auth|sig|credential)[\w-]*=(?!\*\*\*)([^&]+)", re.IGNORECASE
)
_TOKEN_AS_LOGIN = re.compile(rf"/++(?!{_HOST})([^:]+):?@(?![^/]*@)", re.IGNORECASE)

# Every field is hidden, unless it has one of these names or is too short to be a secret.
_HARMLESS = (
    r"(?:action|audio|cam(?:era)?|ch(?:annel|n)?(?:id|no)?|(?:video)?codec|compression|format|fps"
    r"|height|mode|monitor|profile|proto|quality|rate|res(?:olution)?|size|src|subtype|transport"
    r"|stream(?:profile|type)?|transportmode|type|unicast|user(?:name)?|video|width)="
    r"|(?:[\w.-]*=)?(?:\*\*\*|\d{0,2}(?:$|[&']|: ))"
)
_QUERY_FIELD = re.compile(rf"[?&](?!{_HARMLESS})(?:[\w.%-]+=(?=[^&=]))?([^&]+)", re.IGNORECASE)
_PATH_FIELD = re.compile(rf"[/;](?!{_HARMLESS})[\w.-]+=([^&/?]+)", re.IGNORECASE)

_Span = tuple[int, int]


def is_address(spec: str) -> bool:
    return _ADDRESS.match(spec) is not None


def why_unsupported(address: str) -> str:
    scheme = address.partition(":")[0].lower()
    if scheme in _SCHEMES:
        return ""
    return f"{scheme}:// cannot be read; use one of {', '.join(_SCHEMES)}"


def redact(text: str) -> str:
    """`text` with stars for whatever could be a secret in any address in it."""
    return _AFTER_SCHEME.sub(lambda found: _starred(found[0], _possible_secrets(found[0])), text)


def without_passwords(text: str) -> str:
    """With stars only for what is sure to be a secret. The rest tells two sources apart."""
    return _AFTER_SCHEME.sub(lambda found: _starred(found[0], _passwords(found[0])), text)


def _passwords(address: str) -> Iterator[_Span]:
    if login := _PASSWORD.match(address):
        yield login.span(1)
    yield from (field.span(1) for field in _PASSWORD_FIELD.finditer(address))


def _possible_secrets(address: str) -> Iterator[_Span]:
    yield from _passwords(address)
    if login := _TOKEN_AS_LOGIN.match(address):
        yield login.start(1), login.end() - 1
    # What looks like a field within the password must not hide the host that follows it.
    host = password.end() if (password := _PASSWORD.match(address)) else 0
    host = 0 if _PLAIN_HOST.match(address.lstrip("/")) else host
    for pattern in (_QUERY_FIELD, _PATH_FIELD):
        yield from (field.span(1) for field in pattern.finditer(address, host))


def _starred(address: str, spans: Iterable[_Span]) -> str:
    """The spans may overlap, as a password may contain what looks like a field."""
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
    """The address with a lower-case scheme and a percent-encoded login."""
    scheme, _, rest = address.partition("://")
    if not _PLAIN_HOST.match(rest) and (login := _LOGIN.match(rest)):
        lone_percents_escaped = re.sub(r"%(?![0-9a-fA-F]{2})", "%25", login[1])
        rest = quote(lone_percents_escaped, safe=":%") + rest[login.end(1) :]
    return f"{scheme.lower()}://{rest}"
