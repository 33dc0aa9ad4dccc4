"""nginx with the ngx_cache_purge module, as set up by `ttld setup nginx` or ttld-purge.conf."""

import re
from collections.abc import Collection, Sequence
from urllib.parse import quote_from_bytes

ABSENT_STATUSES: Collection[int] = (404, 412)
PURGES_BLOCK_CLIENTS = True
UNKNOWN_ZONE_STATUS = 421
_NO_ANSWER = (
    "Check that nginx has loaded the purge server, from `ttld setup nginx` or ttld-purge.conf, "
    "that `enforce.address` is its `listen`, and that ttld's user may enter the socket's directory."
)
KEY_ADVICE = (
    "The key or the zone is wrong. Run `ttld setup nginx` again and apply its patch. With files "
    "copied by hand, $ttld_key in ttld-log.conf must equal nginx's proxy_cache_key, and the zone "
    "in ttld-purge.conf must be the one that proxy_cache names."
)
_TOO_LONG = "The key may be too long: the purge server needs `large_client_header_buffers 4 32k;`."
_LIMITED = (
    "A limit in nginx's http block applies to purges: the purge server needs "
    "`limit_req_dry_run on;` and `limit_conn_dry_run on;`."
)
_REDIRECTED = (
    "An error_page in nginx's http block may apply to purges: give the purge server one of its "
    "own, such as `error_page 418 /;`. Check also that `enforce.address` is its `listen`."
)
_ANOTHER_SERVER = (
    "That is not how the purge server answers. `enforce.address` must be the `listen` of the "
    "server from `ttld setup nginx` or ttld-purge.conf, and no other server may listen there."
)
_ADVICE_BY_STATUS = {
    **dict.fromkeys((301, 302, 303, 307, 308), _REDIRECTED),
    400: f"{_TOO_LONG} Its `listen` must not have `ssl` or `proxy_protocol`.",
    401: "nginx wants a login: the purge server needs `auth_basic off;` and `auth_request off;`.",
    403: (
        "nginx denies ttld: the purge server needs an `allow` for ttld's address (`allow unix:;` "
        "for a socket), and `auth_request off;`."
    ),
    414: _TOO_LONG,
    UNKNOWN_ZONE_STATUS: (
        "The purge server does not know this zone. Check the name in `match.zone`, or run "
        "`ttld setup nginx` again, apply its patch and reload nginx."
    ),
    429: _LIMITED,
    431: _TOO_LONG,
    500: (
        "If most purges fail, the purge server lacks `aio off;`, `auth_request off;` or an "
        "error_page of its own, or nginx cannot read its cache files. If few do, they are for "
        "errors that nginx remembers without a file (`proxy_cache_valid 502`), which is harmless."
    ),
    503: _LIMITED,
}

# A control character could end the header. nginx trims spaces at either end, which would name
# another object. Later versions of the module take `*` as a wildcard.
_UNSAFE_KEY = re.compile(rb"[\x00-\x1f\x7f*]|\A | \Z")
_UNSAFE_ENCODING = re.compile(rb"[\x00-\x08\x0a-\x1f\x7f]")
_UNSAFE_ZONE = re.compile(rb"[\x00-\x1f\x7f/$]|\A\.\.?\Z")


def advice_for(status: int | None) -> str:
    return _NO_ANSWER if status is None else _ADVICE_BY_STATUS.get(status, _ANOTHER_SERVER)


def can_name_zone(zone: bytes) -> bool:
    """A purge names its zone as the path, which nginx normalises before it picks a location."""
    return not _UNSAFE_ZONE.search(zone)


def purge_requests(key: bytes, encodings: Sequence[bytes], zone: bytes = b"") -> list[bytes]:
    if _UNSAFE_KEY.search(key) or not can_name_zone(zone):
        return []
    path = quote_from_bytes(zone).encode()
    head = b"PURGE /%b HTTP/1.1\r\nHost: ttld\r\nX-Ttld-Key: %b\r\n" % (path, key)
    # nginx finds the other variants through the one it stored first, so that one goes last.
    return [
        b"%bAccept-Encoding: %b\r\n\r\n" % (head, encoding) if encoding else head + b"\r\n"
        for encoding in reversed(encodings or (b"",))
        if not _UNSAFE_ENCODING.search(encoding)
    ]
