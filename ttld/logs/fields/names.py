"""ttld's fields, and what logs call them. Case and punctuation never matter.

JSON, CSV, LTSV and `name=value` pairs all share this table. `labels.py` applies it.
"""

import functools
import re
from collections.abc import Mapping

from ttld.base.text import printable, suggest
from ttld.errors import UsageError

# In the order of scanner.pxd.
FIELDS = (
    "time", "date", "key", "url", "request", "path", "id", "host", "query",
    "size", "bytes", "method", "status", "cache", "mime", "range", "vary", "encoding",
    "duration", "zone", "stored", "fresh", "control", "gzip", "slice", "packed",
)  # fmt: skip
# What else a value can be to a scanner. scanner.pxd explains each.
OTHER_ROLES = (
    "opening", "closing", "ignored", "digits",
    "size_or_bytes", "cacheable", "looked_up", "validated", "text", "unknown",
)  # fmt: skip
# Each of these names the object.
KEY_FIELDS = ("key", "url", "request", "path", "id")
# Mapped to this, a field is never read.
NOT_LOGGED = "-"

# The best spelling comes first. One that ends in ? is a word with other uses too.
_SPELLINGS = {
    "time": "StartUTC StartLocal EdgeStartTimestamp EdgeEndTimestamp reqTimeSec msec timestamp? "
    "ts? time_iso8601 date_time start_time time_start request_timestamp time_local unix_time "
    "unix_timestamp epoch epoch_time event_time time_utc timestamp_utc time_stamp_ms time_ms "
    "timestamp_us time_us timestamp_ns time_ns time_s time_sec time_seconds clock_time real_time "
    "relative_unix arrival_time started_at time? t?",
    "date": "date? day?",
    "key": "key? cache_key object_key",
    "url": "ClientRequestURI request_uri req_uri url? request_url req_url full_url cs_uri "
    "url_original url_full http_url original_url",
    "request": "request? request_line req? first_line http_request",
    "path": "ClientRequestPath x-envoy-original-path x-envoy-origin-path path? request_path "
    "req_path url_path uri? uri_path uri_stem cs_uri_stem http_path http_uri http_target "
    "request_target document_uri resource?",
    "id": "object_id obj_id object? obj? content_id item_id item? file_id file? filename? "
    "hashed_path_query hashed_host_path_query id?",
    "host": "ClientRequestHost http_host request_host req_host x_host_header host_header cs_host "
    "vhost virtual_host authority url_domain url_host domain host?",
    "query": "query? query_string queryStr args? request_query url_query uri_query cs_uri_query "
    "qs?",
    "size": "objSize rspContentLen downstream_Content-Length object_size size_bytes file_size "
    "content_size upstream_http_content_length sent_http_content_length response_content_length "
    "resp_content_length sc_content_len content_length? length?",
    "size_or_bytes": "size?",
    "bytes": "DownstreamContentSize EdgeResponseBodyBytes EdgeResponseBytes body_bytes_sent "
    "response_body_size resp_body_size response_body_bytes body_bytes body_size bytes? bytes_sent "
    "sent_bytes response_bytes resp_bytes response_size resp_size bytes_out bytes_written sc_bytes "
    "body_sent_bytes response_length totalBytes",
    "method": "ClientRequestMethod method? request_method req_method http_method cs_method verb?",
    "status": "DownstreamStatus EdgeResponseStatus status? status_code response_status "
    "response_code http_status http_status_code resp_status sc_status http_code upstream_status "
    "code? response?",
    "cache": "CacheCacheStatus downstream_Cache-Status downstream_X-Cache cache? cache_status "
    "upstream_cache_status x_edge_response_result_type x_edge_result_type x_cache "
    "sent_http_x_cache cf_cache_status fastly_info_state cache_state response_state cache_result "
    "x_cache_status varnish_handling handling? varnish_hitmiss hitmiss cache_hit is_cache_hit "
    "is_cached from_cache cached? hit?",
    "cacheable": "cacheable is_cacheable",
    "looked_up": "cache_lookup",
    "validated": "cache_validated_with_origin_server",
    "mime": "EdgeResponseContentType rspContentType downstream_Content-Type mime? mime_type "
    "response_content_type sent_http_content_type upstream_http_content_type sc_content_type "
    "content_type?",
    "range": "downstream_Content-Range content_range sent_http_content_range "
    "upstream_http_content_range range?",
    "vary": "vary upstream_http_vary sent_http_vary",
    "encoding": "encoding? accept_encoding http_accept_encoding",
    "slice": "slice_range",
    "text": "message msg log line text_payload original raw body text content value full_message "
    "short_message",
}
SPELLINGS = {role: names.split() for role, names in _SPELLINGS.items()}
# A name that occurs in no other vendor's lines. It gives the format its name.
VENDORS = {
    "caddy": ("resp_headers",),
    "traefik": ("DownstreamStatus",),
    "envoy": ("response_flags",),
    "cloudflare": ("ClientRequestURI", "ClientRequestPath"),
    "akamai": ("reqTimeSec",),
}


def field_number(role: str) -> int:
    return (FIELDS + OTHER_ROLES).index(role)


@functools.lru_cache(maxsize=1024)
def plain(name: str) -> str:
    """`name` as the compiled tables see it."""
    return re.sub(r"[\x00-/:-`{-\x7f]", "", name.lower())


def named_fields(mapping: Mapping[str, str]) -> dict[str, str]:
    return {field: name for field, name in mapping.items() if name != NOT_LOGGED}


def check_mapping(mapping: Mapping[str, str]) -> None:
    for field, name in mapping.items():
        if field not in FIELDS:
            raise UsageError(f"'{printable(field, 40)}' is not a field. {suggest(field, FIELDS)}")
        if not plain(name) and name != NOT_LOGGED:
            raise UsageError(f"the field '{field}' needs a name or a column number.")
    names = [plain(name) for name in named_fields(mapping).values()]
    if len(set(names)) < len(names):
        raise UsageError("two fields are mapped to one name. Give each its own.")


def replaced_fields(mapping: Mapping[str, str]) -> set[str]:
    """The fields whose usual names give way to the operator's own."""
    chosen = [field for field in KEY_FIELDS if field in named_fields(mapping)]
    replaced = {*mapping, *KEY_FIELDS[: KEY_FIELDS.index(chosen[0]) if chosen else 0]}
    if "cache" in mapping:
        replaced |= {"cacheable", "looked_up", "validated"}
    return replaced | ({"size_or_bytes"} if "size" in mapping else set())
