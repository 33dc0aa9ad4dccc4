"""How each kind of proxy is told to drop an object. A new one is a module and a line here."""

from collections.abc import Collection, Sequence
from typing import Protocol

from ttld.enforce.proxies import nginx, varnish


class Proxy(Protocol):
    ABSENT_STATUSES: Collection[int]
    """Answers which mean that the proxy did not hold the object. 200 means purged."""

    ENDPOINT_ADVICE: str
    """What to check when the endpoint does not answer as it should."""

    KEY_ADVICE: str
    """What to check when purges miss their objects."""

    def purge_requests(self, key: bytes, encodings: Sequence[bytes]) -> list[bytes]:
        """The HTTP requests that purge `key`, in order. None if they could hit another object.

        `encodings` are the Accept-Encoding values of its variants, in the order first seen.
        """


PROXIES: dict[str, Proxy] = {"nginx": nginx, "varnish": varnish}
