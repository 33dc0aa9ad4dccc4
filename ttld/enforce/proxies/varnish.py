"""Varnish, as set up by deploy/varnish/ttld.vcl. A key is the host followed by the URL."""

import re
from collections.abc import Collection, Sequence

ABSENT_STATUSES: Collection[int] = ()  # Varnish answers 200 either way
PURGES_BLOCK_CLIENTS = False
_NO_ANSWER = (
    "Check that varnishd has `-a ttld=` with the address in `enforce.address`, that ttld's user "
    "may use that socket, and that ttld.vcl is included above your own subroutines."
)
KEY_ADVICE = (
    "The key is wrong: it must be the host and the URL as ttld.vcl logs them, and if your "
    "vcl_hash adds more, ttld.vcl must log and restore that too."
)
_OWN_VCL_ANSWERED = (
    "Your own VCL answered, not ttld.vcl. Check that it is included above your own subroutines, "
    "and that `enforce.address` is the listener named by `-a ttld=`."
)
_ADVICE_BY_STATUS = {
    400: "Varnish could not read the purge. The `ttld` listener must speak HTTP, not PROXY.",
    500: "Varnish ran out of workspace. Raise `workspace_client`.",
    503: (
        "The VCL failed, or passed the purge to a backend. See `varnishlog -q 'ReqMethod eq "
        "PURGE'`, and check that ttld.vcl is included above your own subroutines."
    ),
}

_KEY = re.compile(rb"(?:https?://)?([^\x00-\x20\x7f/]+)(/[^\x00-\x20\x7f]*)")


def advice_for(status: int | None) -> str:
    return _NO_ANSWER if status is None else _ADVICE_BY_STATUS.get(status, _OWN_VCL_ANSWERED)


def purge_requests(key: bytes, encodings: Sequence[bytes], zone: bytes = b"") -> list[bytes]:
    """One purge removes every variant, from whichever storage holds it."""
    parts = _KEY.fullmatch(key)
    if not parts:
        return []
    return [b"PURGE %b HTTP/1.1\r\nHost: %b\r\n\r\n" % (parts[2], parts[1])]
