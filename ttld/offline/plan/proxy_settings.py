"""The settings that keep nginx from evicting for any reason but `max_size`."""

import math
from collections.abc import Callable

from ttld.control.figures import ratio
from ttld.offline.plan.result import ProxySettings

_MEBIBYTE = 2**20
# nginx holds about 8,000 keys in a megabyte, and trims a zone that was once full to 7/8.
_KEYS_PER_MEBIBYTE = 7000
_SPARE = 1.5
_LEAST_ZONE_MEBIBYTES = 10
_SHORTER_INACTIVE_HOURS = (72, 24, 12, 6, 3, 1)


def keys_from_log(keys: int, requested_once: int, log_seconds: float) -> Callable[[float], float]:
    """At most how many keys come in a span of time, which may be longer than the log.

    New keys come as often as those that the log has just once (Good and Turing).
    """
    per_second = ratio(requested_once, log_seconds)
    return lambda seconds: keys + per_second * (seconds - log_seconds)


def proxy_settings(
    capacity_bytes: int,
    *,
    keys_within: Callable[[float], float],
    max_ttl_seconds: float,
    max_keys: int,
) -> ProxySettings:
    """A key keeps its slot in the zone until `inactive`, even after a purge.

    So `inactive` is `max_ttl`, unless more keys would come in that time than ttld may remember.
    """
    choices = [math.ceil(max_ttl_seconds)]
    choices += [3600 * hours for hours in _SHORTER_INACTIVE_HOURS if 3600 * hours < choices[0]]
    inactive = next((each for each in choices if keys_within(each) <= max_keys), choices[-1])
    mebibytes = math.ceil(_SPARE * keys_within(inactive) / _KEYS_PER_MEBIBYTE)
    round_step = 10 ** max(len(str(mebibytes)) - 2, 0)
    mebibytes = max(math.ceil(mebibytes / round_step) * round_step, _LEAST_ZONE_MEBIBYTES)
    return ProxySettings(
        max_size_bytes=capacity_bytes,
        inactive_seconds=inactive,
        keys_zone_bytes=mebibytes * _MEBIBYTE,
    )
