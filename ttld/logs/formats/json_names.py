"""What the JSON logs of each vendor call ttld's fields."""

import functools
from collections.abc import Mapping

from ttld.logs.fields.names import USUAL_SPELLINGS, Spellings, plain, with_mapping

# A vendor's names take precedence over the usual ones. Its `signature` occurs in no other's lines.
VENDORS = {
    "caddy": {
        "signature": "resp_headers",
        "time": "ts",
        "size": "resp_headers.Content-Length",
        "bytes": "size",
    },
    "traefik": {
        "signature": "DownstreamStatus",
        "time": "StartUTC StartLocal",
        "status": "DownstreamStatus",
        "bytes": "DownstreamContentSize",
        "size": "downstream_Content-Length",
        "mime": "downstream_Content-Type",
        "range": "downstream_Content-Range",
        "cache": "downstream_Cache-Status downstream_X-Cache",
    },
    "envoy": {
        "signature": "response_flags",
        "time": "start_time",
        "path": "x-envoy-original-path x-envoy-origin-path",
    },
    "cloudflare": {
        "signature": "ClientRequestURI ClientRequestPath",
        "time": "EdgeStartTimestamp EdgeEndTimestamp",
        "url": "ClientRequestURI",
        "path": "ClientRequestPath",
        "host": "ClientRequestHost",
        "method": "ClientRequestMethod",
        "status": "EdgeResponseStatus",
        "bytes": "EdgeResponseBodyBytes EdgeResponseBytes",
        "cache": "CacheCacheStatus",
        "mime": "EdgeResponseContentType",
    },
    "akamai": {
        "signature": "reqTimeSec",
        "time": "reqTimeSec",
        "query": "queryStr",
        "size": "objSize rspContentLen",
        "bytes": "bytes totalBytes",
        "mime": "rspContentType",
    },
}

_RESPONSE_HEADERS = {
    "size": "content_length",
    "mime": "content_type",
    "range": "content_range",
    "cache": "cache_status x_cache",
    "vary": "vary",
}
# Objects and prefixes under which user-defined logs group their fields.
_GROUPS = {
    "request req http http.request": {
        "url": "url request_url request_uri",
        "path": "path uri target",
        "host": "host headers.host",
        "query": "query query_string",
        "method": "method request_method",
        "encoding": "headers.accept_encoding",
    },
    "response resp res http http.response httpRequest": {
        "status": "status status_code",
        "bytes": "body_bytes body_size bytes response_size",
        "cache": "cache_hit",
    },
    "response resp res http.response response.headers resp_headers": _RESPONSE_HEADERS,
}
_MARKS: Spellings = {
    "message": ("msg", "message", "level", "severity"),
    "wrapper": ("data", "event", "fields", "json", "jsonPayload", "log", "_source", "attributes"),
}


@functools.cache
def _usual_spellings() -> Spellings:
    spellings = {field: list(names) for field, names in USUAL_SPELLINGS.items()}
    for prefixes, members in _GROUPS.items():
        for field, names in members.items():
            spellings[field] += [
                f"{prefix}.{name}" for prefix in prefixes.split() for name in names.split()
            ]
    return {**spellings, **_MARKS}


def vendor_spellings(vendor: str) -> Spellings:
    return {field: names.split() for field, names in VENDORS[vendor].items()}


def json_spellings(vendor: str | None, mapping: Mapping[str, str], *, detected: bool) -> Spellings:
    """Names by field. Where formats are `detected`, each must leave the others' lines alone."""
    spellings = dict(_usual_spellings())
    if vendor is not None:
        own = vendor_spellings(vendor)
        # A name that is entered twice keeps its last meaning, so the vendor's fields go last.
        for field, names in own.items():
            if detected or field != "signature":
                spellings[field] = [*names, *spellings.pop(field, ())]
    elif detected:
        spellings["foreign"] = [
            name for other in VENDORS for name in vendor_spellings(other)["signature"]
        ]
    spellings["wrapper"] = [
        wrapper
        for wrapper in spellings["wrapper"]
        if not any(plain(name).startswith(plain(wrapper)) for name in mapping.values())
    ]
    marks = {mark: spellings.pop(mark) for mark in ("signature", "foreign") if mark in spellings}
    return with_mapping(spellings, mapping) | marks
