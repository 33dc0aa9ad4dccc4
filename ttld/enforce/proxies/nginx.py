"""nginx with the ngx_cache_purge module, as set up by deploy/nginx/ttld-purge.conf."""

import re
from collections.abc import Collection, Sequence

ABSENT_STATUSES: Collection[int] = (404, 412)
ENDPOINT_ADVICE = (
    "Check that nginx includes ttld-purge.conf, that `enforce.address` is its `listen`, "
    "and that ttld's user may enter the socket's directory."
)
KEY_ADVICE = (
    "The key or the zone is wrong: $ttld_key in ttld-log.conf must equal nginx's proxy_cache_key, "
    "and the zone in ttld-purge.conf must be the one that proxy_cache names."
)

# A control character could end the header. nginx trims spaces at either end, which would name
# another object. Later versions of the module take `*` as a wildcard.
_UNSAFE_KEY = re.compile(rb"[\x00-\x1f\x7f*]|\A | \Z")
_UNSAFE_ENCODING = re.compile(rb"[\x00-\x08\x0a-\x1f\x7f]")


def purge_requests(key: bytes, encodings: Sequence[bytes]) -> list[bytes]:
    if _UNSAFE_KEY.search(key):
        return []
    head = b"PURGE / HTTP/1.1\r\nHost: ttld\r\nX-Ttld-Key: %b\r\n" % key
    # nginx finds the other variants through the one it stored first, so that one goes last.
    return [
        b"%bAccept-Encoding: %b\r\n\r\n" % (head, encoding) if encoding else head + b"\r\n"
        for encoding in reversed(encodings or (b"",))
        if not _UNSAFE_ENCODING.search(encoding)
    ]
