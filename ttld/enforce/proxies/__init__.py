"""How each kind of proxy is told to drop an object. A new one is a module and a line here."""

from collections.abc import Collection, Sequence
from typing import Protocol

from ttld.enforce.proxies import nginx, varnish


class Proxy(Protocol):
    ABSENT_STATUSES: Collection[int]
    """Answers which mean that the proxy did not hold the object. 200 means purged."""

    PURGES_BLOCK_CLIENTS: bool
    """Whether the worker that serves clients also does a purge's disk work."""

    KEY_ADVICE: str
    """What to check when purges miss their objects."""

    def advice_for(self, status: int | None) -> str:
        """What to check when a purge is answered with `status`, or not at all."""

    def purge_requests(
        self, key: bytes, encodings: Sequence[bytes], zone: bytes = b""
    ) -> list[bytes]:
        """The HTTP requests that purge `key`, in order. None if they could hit another object.

        `encodings` are the Accept-Encoding values of its variants, in the order first seen.
        `zone` is the cache that holds it, if the log names one.
        """


PROXIES: dict[str, Proxy] = {"nginx": nginx, "varnish": varnish}
