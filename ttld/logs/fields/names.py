"""ttld's fields, and what logs usually call them. Case and punctuation never matter."""

import functools
import re
from collections.abc import Mapping, Sequence

from ttld.base.text import printable, suggest
from ttld.errors import UsageError

Spellings = dict[str, Sequence[str]]

# In the order of scanner.pxd.
FIELDS = (
    "time", "date", "key", "url", "request", "path", "id", "host", "query",
    "size", "bytes", "method", "status", "cache", "mime", "range", "vary", "encoding",
    "duration", "zone", "stored", "fresh", "control", "gzip",
)  # fmt: skip
MARKS = ("opening", "closing", "message", "signature", "foreign", "wrapper")
# Each of these names the object. The first one that a line has is used.
KEY_FIELDS = ("key", "url", "request", "path", "id")
# Mapped to this, a field is never read.
NOT_LOGGED = "-"

# The best spelling comes first.
_USUAL = {
    "time": "msec timestamp ts time_iso8601 date_time start_time time_start request_timestamp "
    "time_local unix_time unix_timestamp epoch epoch_time event_time time_utc timestamp_utc "
    "time_stamp_ms time_ms timestamp_us time_us timestamp_ns time_ns time_s time_sec time_seconds "
    "clock_time real_time relative_unix arrival_time time t",
    "date": "date day",
    "key": "key cache_key object_key",
    "url": "url request_url req_url full_url request_uri req_uri cs_uri url_original url_full",
    "request": "request request_line req",
    "path": "path request_path req_path url_path uri uri_path uri_stem cs_uri_stem resource",
    "id": "object_id obj_id object obj content_id item_id item file_id file filename "
    "hashed_path_query hashed_host_path_query id",
    # A bare `host` is often the machine that wrote the line, so the plainer names come first.
    "host": "http_host request_host req_host x_host_header cs_host vhost virtual_host "
    "authority host domain url_domain",
    "query": "query query_string args request_query url_query uri_query cs_uri_query qs",
    "size": "object_size obj_size size size_bytes file_size content_size content_length "
    "upstream_http_content_length sent_http_content_length sc_content_len length",
    "bytes": "body_bytes_sent response_body_size resp_body_size response_body_bytes body_bytes "
    "body_size bytes bytes_sent sent_bytes response_bytes resp_bytes response_size resp_size "
    "bytes_out bytes_written sc_bytes",
    "method": "method request_method req_method http_method cs_method verb",
    "status": "status status_code response_status response_code http_status http_status_code "
    "resp_status sc_status upstream_status code response",
    "cache": "cache cache_status upstream_cache_status x_edge_response_result_type "
    "x_edge_result_type x_cache sent_http_x_cache cf_cache_status fastly_info_state cache_state "
    "response_state cache_result handling cache_hit hit",
    "mime": "mime mime_type response_content_type sent_http_content_type "
    "upstream_http_content_type sc_content_type content_type",
    "range": "content_range sent_http_content_range upstream_http_content_range range",
    "vary": "vary upstream_http_vary sent_http_vary",
    "encoding": "encoding accept_encoding http_accept_encoding",
}
USUAL_SPELLINGS: Spellings = {field: names.split() for field, names in _USUAL.items()}


def field_number(field: str) -> int:
    return (FIELDS + MARKS).index(field)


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


def with_mapping(spellings: Spellings, mapping: Mapping[str, str]) -> Spellings:
    """`spellings`, with the operator's own names in place of whatever they compete with."""
    named = named_fields(mapping)
    taken = {plain(name) for name in named.values()}
    chosen = [field for field in KEY_FIELDS if field in named]
    outranking = KEY_FIELDS[: KEY_FIELDS.index(chosen[0])] if chosen else ()
    kept: Spellings = {
        field: [name for name in names if not taken or plain(name) not in taken]
        for field, names in spellings.items()
        if field not in outranking and field not in mapping
    }
    return kept | {field: (name,) for field, name in named.items()}
