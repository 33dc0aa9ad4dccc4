"""Asks a running daemon for its figures and its status."""

import http.client
import urllib.error
import urllib.request
from typing import TypeVar

import msgspec

from ttld.base.addresses import parse_address
from ttld.base.text import printable
from ttld.daemon.web.api import FIGURES_PATH, STATUS_PATH, LiveFigures, LiveStatus
from ttld.errors import TtldError, UsageError

TIMEOUT_SECONDS = 10
MAX_ANSWER_BYTES = 4 * 2**20

_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}

Answer = TypeVar("Answer")


def base_url(place: str) -> str:
    """From `http.listen`, or from a URL that may end in one of the daemon's paths."""
    if place.startswith(("http://", "https://")):
        return place.removesuffix("/metrics").removesuffix(FIGURES_PATH).rstrip("/")
    try:
        address = parse_address(place)
    except UsageError:
        address = None
    if address is None or address.scheme != "tcp":
        raise UsageError(f"'{printable(place, 200)}' is neither HOST:PORT nor an http:// URL.")
    address = address._replace(host=_LOOPBACK_OF.get(address.host, address.host))
    return f"http://{address.host_and_port}"


def fetch_figures(url: str) -> LiveFigures:
    return _fetch(url, FIGURES_PATH, LiveFigures)


def fetch_status(url: str) -> LiveStatus | None:
    """None from a daemon of the first release, which still runs after an upgrade."""
    try:
        return _fetch(url, STATUS_PATH, LiveStatus)
    except _NoSuchRouteError:
        return None


class _NoSuchRouteError(TtldError):
    pass


def _fetch(url: str, path: str, kind: type[Answer]) -> Answer:
    failure = TtldError
    # A shell's http_proxy is for the Internet, and could not reach this host's loopback.
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url + path, timeout=TIMEOUT_SECONDS) as answer:
            return msgspec.json.decode(answer.read(MAX_ANSWER_BYTES), type=kind)
    except urllib.error.HTTPError as error:
        if error.code == http.client.SERVICE_UNAVAILABLE:
            raise TtldError(f"ttld at {url} is starting or stopping. Try again shortly.") from None
        if error.code == http.client.NOT_FOUND:
            failure = _NoSuchRouteError
        problem = f"it answered with status {error.code}"
    except OSError as error:
        reason = getattr(error, "reason", error)
        problem = getattr(reason, "strerror", None) or str(reason)
    except (ValueError, http.client.HTTPException):
        problem = "the answer is not ttld's"
    raise failure(
        f"cannot get figures from {url}: {problem}. Is `ttld run` running? If its http.listen is "
        "elsewhere, give that address, or --config."
    )
