"""Varnish, as set up by deploy/varnish/ttld.vcl. A key is the host followed by the URL."""

import re
from collections.abc import Collection, Sequence

ABSENT_STATUSES: Collection[int] = ()  # Varnish answers 200 either way
ENDPOINT_ADVICE = (
    "Check that varnishd has `-a ttld=` with the address in `enforce.address`, that ttld's user "
    "may use that socket, and that ttld.vcl is included above your own subroutines."
)
KEY_ADVICE = (
    "The key is wrong: it must be the host and the URL as ttld.vcl logs them, and if your "
    "vcl_hash adds more, ttld.vcl must log and restore that too."
)

_KEY = re.compile(rb"(?:https?://)?([^\x00-\x20\x7f/]+)(/[^\x00-\x20\x7f]*)")


def purge_requests(key: bytes, encodings: Sequence[bytes]) -> list[bytes]:
    """One purge removes every variant."""
    parts = _KEY.fullmatch(key)
    if not parts:
        return []
    return [b"PURGE %b HTTP/1.1\r\nHost: %b\r\n\r\n" % (parts[2], parts[1])]
