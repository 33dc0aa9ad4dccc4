"""Whether a set-up can be enforced: by its config, and by asking the proxy."""

import logging
import re
from collections.abc import Iterable

from ttld.base.text import printable
from ttld.config.settings import Config, ContentType, Enforce, LogSyntax
from ttld.enforce.connection import PurgeConnection
from ttld.enforce.proxies import PROXIES
from ttld.enforce.stray_purges import unheard_of_key
from ttld.errors import TtldError, UsageError
from ttld.logs.formats.table import ALIASES

_log = logging.getLogger(__name__)

_FORMATS_WITH_NAMED_FIELDS = ("auto", "ltsv", "json", "csv")


def check_enforceable(config: Config) -> None:
    """Refuse to enforce where ttld's key cannot be the proxy's."""
    if config.enforce is None:
        return
    for setting in ("drop_query", "drop_params"):
        if getattr(config.requests, setting):
            raise UsageError(
                f"`requests.{setting}` cannot be used with `enforce`: ttld would purge keys that "
                f"{config.enforce.proxy} does not have. Remove it. If the proxy leaves the query "
                "out of its key, log that key."
            )
    for source in config.inputs:
        if not _can_carry_a_key(source):
            raise UsageError(
                f"the `format` of the input {printable(source.listen)} cannot be used with "
                f"`enforce`: it does not hold {config.enforce.proxy}'s cache key. Send the line in "
                f"deploy/{config.enforce.proxy}/, or name the key's field with "
                "`fields: {key: NAME}`."
            )


def _can_carry_a_key(syntax: LogSyntax) -> bool:
    """Whether the lines then do have one is seen when they arrive."""
    name = syntax.format.lower()
    is_format_string_with_key = "key" in name
    return (
        ALIASES.get(name, name) in _FORMATS_WITH_NAMED_FIELDS
        or "key" in syntax.fields
        or is_format_string_with_key
    )


async def probe_endpoint(settings: Enforce, content_types: Iterable[ContentType] = ()) -> str:
    """Purge a key that nothing has. Returns a sentence that says all is well, or raises.

    It is also purged from each zone that an enforced content type names.
    """
    patterns = [name for ct in content_types if ct.enforce and ct.match for name in ct.match.zone]
    zones = [name for name in patterns if not re.search(r"[*?[]", name)]
    connection = PurgeConnection(settings.address, settings.timeout)
    try:
        statuses = [
            await _probe_zone(settings, connection, zone) for zone in dict.fromkeys(["", *zones])
        ]
    finally:
        connection.close()
    if PROXIES[settings.proxy].ABSENT_STATUSES and 200 in statuses:
        _log.warning(
            "%s answered 200 to the purge of a key that nothing has, which its purge server does "
            "not do. Check that `enforce.address` is not the port for clients.",
            settings.proxy,
        )
    return f"{settings.proxy} answers purges at {settings.address}."


async def _probe_zone(settings: Enforce, connection: PurgeConnection, zone: str) -> int | None:
    proxy = PROXIES[settings.proxy]
    place = f"zone '{printable(zone, 80)}' at" if zone else "at"
    failure = f"cannot purge {place} {settings.address}"
    requests = proxy.purge_requests(unheard_of_key(), (), zone.encode(errors="replace"))
    if not requests:
        raise TtldError(f"{failure}: a purge cannot carry that name. Rename the zone.")
    statuses, error = await connection.exchange(requests)
    status = None if error else statuses[0]
    if status not in (200, *proxy.ABSENT_STATUSES):
        raise TtldError(
            f"{failure}: {error or f'it answered {status}'}. {proxy.advice_for(status)}"
        )
    return status
