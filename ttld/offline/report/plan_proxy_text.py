"""What a plan says about the real proxy: what its log shows, and its settings."""

import math

from ttld.config.settings import Metric
from ttld.offline.plan.proxy_record import ProxyRecord
from ttld.offline.report.gain import Served

# A smaller share of the requests is not worth a warning.
_NOTABLE_SHARE = 0.01
_SIZE_UNITS = (("g", 2**30), ("m", 2**20), ("k", 2**10))
_TIME_UNITS = (("d", 86400), ("h", 3600), ("m", 60))


def nginx_size(size_bytes: int) -> str:
    """Exact. Varnish reads it too."""
    whole = (f"{size_bytes // step}{unit}" for unit, step in _SIZE_UNITS if not size_bytes % step)
    return next(whole, str(size_bytes))


def rounded_up_nginx_size(size_bytes: int) -> str:
    """At most 1% more."""
    step = next((step for _, step in _SIZE_UNITS if size_bytes >= 100 * step), 1)
    return nginx_size(math.ceil(size_bytes / step) * step)


def nginx_time(seconds: int) -> str:
    """Exact, in one word, such as `1h30m`."""
    text = ""
    for unit, length in _TIME_UNITS:
        count, seconds = divmod(seconds, length)
        text += f"{count}{unit}" if count else ""
    return f"{text}{seconds}s" if seconds or not text else text


def served_by(proxy: ProxyRecord | None) -> Served | None:
    if proxy is None or not proxy.requests:
        return None
    return Served(proxy.requests, proxy.hits, proxy.request_bytes, proxy.hit_bytes)


def highest_rate(proxy: ProxyRecord, metric: Metric) -> float:
    return proxy.max_byte_hit_rate if metric == "byte" else proxy.max_object_hit_rate


def keeps_too_little(proxy: ProxyRecord | None) -> bool:
    return proxy is not None and proxy.never_kept_share >= _NOTABLE_SHARE


def never_kept_warning(proxy: ProxyRecord | None, metric: Metric = "object") -> str | None:
    if proxy is None or not keeps_too_little(proxy):
        return None
    return (
        f"{proxy.never_kept_share:.1%} of the requests repeat one whose response the proxy never "
        "keeps, by its own log. That leaves a ceiling: whatever ttld does, the real "
        f"{metric} hit rate cannot pass {highest_rate(proxy, metric):.1%}. Look for Set-Cookie, "
        "Cache-Control: private or no-store, and rules that forbid caching."
    )


def expiry_note(proxy: ProxyRecord | None) -> str | None:
    if proxy is None or proxy.expired_share < _NOTABLE_SHARE:
        return None
    return (
        f"{proxy.expired_share:.1%} of the requests found their object expired. Only a longer "
        "max-age turns those into hits."
    )
