"""ttld's line for one config: its log_format, its condition, and where nginx sends it."""

import re
from collections.abc import Collection

from ttld.base.addresses import Address, parse_address
from ttld.config.settings import Config
from ttld.enforce.setup.fields import Fields
from ttld.enforce.setup.maps import Maps
from ttld.errors import UsageError

FORMAT_NAME = "ttld"
MARK = "$ttld_cache"
CONDITION = "$ttld_log"

_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_COMMON_FIELDS = {
    "time": "$msec",
    "duration": "$request_time",
    "host": "$host",
    "path": "$uri",
    "method": "$request_method",
    "cache": "$upstream_cache_status",
    "mime": "$upstream_http_content_type",
    "vary": "$upstream_http_vary",
    "encoding": "$http_accept_encoding",
}


def reachable(address: Address) -> Address:
    return address._replace(host=_LOOPBACK_FOR.get(address.host, address.host))


def log_destination(config: Config) -> str:
    """The first input that nginx can write to, as access_log names it."""
    for source in config.inputs:
        address = reachable(parse_address(source.listen))
        if source.format.lower() not in ("auto", "ltsv") or source.fields:
            continue
        if address.scheme == "udp" and address.port:
            return f"syslog:server={address.host_and_port},nohostname"
        if address.scheme == "unixgram" and re.fullmatch("/[^,]+", address.path):
            return f"syslog:server=unix:{address.path},nohostname"
        if address.scheme == "file" and re.fullmatch("/[^$]+", address.path):
            return address.path
    raise UsageError(
        "nginx cannot send its log to any of the config's `inputs`. Add one that listens on "
        "udp://HOST:PORT, unixgram:/path or file:/path, with no `format` or `fields`."
    )


def log_format(all_fields: Collection[Fields], maps: Maps, *, logs_subrequests: bool) -> str:
    """Also defines the maps that it and CONDITION need."""
    purpose = "Each cached location sets this, to choose its row in the maps below."
    maps.define("cache", purpose, "", {"default": ""}, is_volatile=False)

    def by_location(label: str, purpose: str) -> str:
        rows = {fields.mark: getattr(fields, label) for fields in all_fields}
        return maps.define(label, purpose, MARK, rows)

    known = by_location("known", "Whether the key is known.")
    if logs_subrequests:
        rows = {each.mark: each.known for each in all_fields if each.known == "$ttld_slice"}
        of_slice = maps.define("known_slice", "The same, for slices alone.", MARK, rows)
        purpose = "A subrequest, which has no length, is logged only if it fetches a slice."
        entries = {"0": of_slice, "default": known}
        known = maps.define("wanted", purpose, "$request_length", entries)
    purpose = "Only requests that went through the cache are logged."
    maps.define("log", purpose, "$upstream_cache_status", {"": "", "default": known})

    labels = {"ttld": "1", **_COMMON_FIELDS}
    for label in Fields._fields[1:]:
        values = {getattr(fields, label) for fields in all_fields}
        # A log_format writes "-" for an unset variable and a key does not, so a key needs a map.
        if label in ("zone", "key") or len(values) > 1:
            labels[label] = by_location(label, f"The line's `{label}`.")
        elif value := next(iter(values), ""):
            labels[label] = value
    lines = [f"    '{label}:{value}\\t'\n" for label, value in labels.items()]
    return f"log_format {FORMAT_NAME}\n{''.join(lines)}    'end:1';\n"
