"""What the variables of an nginx `log_format` hold."""

import difflib
import logging
import re
from collections.abc import Mapping

from ttld.errors import UsageError
from ttld.logs.fields.labels import Trust, label_for
from ttld.logs.fields.names import plain
from ttld.logs.formats.pieces import CHOSEN_RANK, Value, split_format

logger = logging.getLogger(__name__)

_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|(\w+))", re.ASCII)
# The best variable comes first.
_READ = {
    "time": "msec time_iso8601 time_local",
    "url": "request_uri",
    "request": "request",
    "path": "uri document_uri",
    "scheme": "scheme",
    "host": "host http_host server_name proxy_host",
    "query": "args query_string is_args",
    "size": "upstream_http_content_length sent_http_content_length",
    "bytes": "body_bytes_sent bytes_sent",
    "method": "request_method",
    "status": "status upstream_status",
    "cache": "upstream_cache_status srcache_fetch_status sent_http_x_cache",
    "mime": "sent_http_content_type upstream_http_content_type",
    "range": "sent_http_content_range upstream_http_content_range",
    "vary": "upstream_http_vary sent_http_vary",
    "encoding": "http_accept_encoding",
    "slice": "slice_range",
}
_FIELDS = {
    name: (field, rank) for field, names in _READ.items() for rank, name in enumerate(names.split())
}
_IGNORED = """
    binary_remote_addr connection connection_requests connection_time content_length content_type
    date_gmt date_local document_root fastcgi_path_info fastcgi_script_name gzip_ratio hostname
    http2 http3 https invalid_referer limit_conn_status limit_rate limit_req_status nginx_version
    pid pipe proxy_add_x_forwarded_for proxy_port realip_remote_addr realip_remote_port
    realpath_root remote_addr remote_port remote_user request_body request_body_file
    request_completion request_filename request_id request_length request_port request_time
    secure_link server_addr server_port server_protocol uid_got uid_set upstream_addr
    upstream_bytes_received upstream_bytes_sent upstream_connect_time upstream_header_time
    upstream_queue_time upstream_response_length upstream_response_time
""".split()  # noqa: SIM905
_FAMILY = re.compile(
    "(arg|cookie|geoip2?|http|jwt|otel|proxy_protocol|sent_http|sent_trailer|ssl|tcpinfo"
    "|upstream_(cookie|http|trailer))_"
)
_EXAMPLES = {
    "time_local": "01/Jan/2024:00:00:00 +0000",
    "time_iso8601": "2024-01-01T00:00:00+00:00",
}


def _misspelt(name: str) -> str | None:
    """The known variable a slip or two away. Others come from the operator's `set` or `map`."""
    for known in difflib.get_close_matches(name, [*_FIELDS, *_IGNORED], n=3, cutoff=0.65):
        edits = difflib.SequenceMatcher(None, name, known).get_opcodes()
        slips = sum(max(b - a, d - c) for tag, a, b, c, d in edits if tag != "equal")
        if slips <= (2 if len(known) > 5 else 1) or sorted(name) == sorted(known):
            return known
    return None


def _describe(name: str, mapping: Mapping[str, str]) -> Value:
    shown = f"${name}"
    for mapped_field, mapped_name in mapping.items():
        if plain(mapped_name) == plain(name):
            return Value(shown, mapped_field, CHOSEN_RANK, _EXAMPLES.get(name, ""))
    if name in _FIELDS:
        field, rank = _FIELDS[name]
        return Value(shown, field, rank, _EXAMPLES.get(name, ""))
    if name.startswith("sent_http_") and label_for(name.removeprefix("sent_http_")).role == "cache":
        return Value(shown, "cache", 8)
    if name in _IGNORED or _FAMILY.match(name) or name.isdigit() or name == "_":
        return Value(shown, None)
    if meant := _misspelt(name[:100]):
        raise UsageError(
            f"the log format has the unknown variable {shown}. Did you mean ${meant}? If it is a "
            "variable of your own, write $_ in its place."
        )
    label = label_for(name)
    if label.role in ("key", "cache", "host") and label.trust < Trust.GUESSED:
        return Value(shown, label.role, 9)
    logger.warning(
        "%s is not one of nginx's own variables, so its value is ignored. To read it, name its "
        "field, as in --field key=%s.",
        shown,
        name,
    )
    return Value(shown, None)


def split_nginx_format(text: str, mapping: Mapping[str, str]) -> tuple[str, list[Value]]:
    return split_format(
        text, _VARIABLE, lambda found: _describe((found[1] or found[2]).lower(), mapping)
    )
