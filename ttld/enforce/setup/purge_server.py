"""The server that takes ttld's purges, with a location for each zone."""

import ipaddress
from collections.abc import Sequence

from ttld.base.addresses import Address
from ttld.enforce.proxies.nginx import UNKNOWN_ZONE_STATUS, can_name_zone
from ttld.enforce.setup.syntax import quote, statement
from ttld.enforce.setup.tree import Directive
from ttld.enforce.setup.zones import Zone

KEY_HEADER = "$http_x_ttld_key"

ALWAYS = (
    "access_log off;",
    "aio off;",
    "error_page 418 /;",
    "keepalive_requests 100000;",
    "keepalive_timeout 75s;",
    "large_client_header_buffers 4 32k;",
    "limit_rate 0;",
    "open_file_cache off;",
)
# Not every nginx has these, so each is written only if the http block uses what it undoes.
UNDOING = {
    "add_after_body": 'add_after_body "";',
    "add_before_body": 'add_before_body "";',
    "auth_basic": "auth_basic off;",
    "auth_jwt": "auth_jwt off;",
    "auth_request": "auth_request off;",
    "gzip": "gzip off;",
    "limit_conn": "limit_conn_dry_run on;",
    "limit_req": "limit_req_dry_run on;",
    "mirror": "mirror off;",
    "modsecurity": "modsecurity off;",
    "ssi": "ssi off;",
    "ssl": "ssl off;",
}


def is_purge_server(server: Directive) -> bool:
    return any(
        each.name.endswith("_cache_purge") and KEY_HEADER in each.args for each in server.walk()
    )


def is_local(address: Address) -> bool:
    ip = _ip_of(address)
    return address.scheme == "unix" or address.host == "localhost" or bool(ip and ip.is_loopback)


def _ip_of(address: Address) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(address.host)
    except ValueError:
        return None


def purge_server(
    http: Directive, zones: Sequence[Zone], address: Address, earlier: Directive | None
) -> str:
    """`allow` lines that the operator added to the `earlier` file are kept."""
    is_socket = address.scheme == "unix"
    allowed = ["unix:"] if is_socket else ["127.0.0.1", "::1", str(_ip_of(address) or "::1")]
    if earlier and not is_socket:
        allowed += [arg for each in earlier.walk() if each.name == "allow" for arg in each.args]
    lines = [
        statement("listen", f"unix:{address.path}" if is_socket else address.host_and_port),
        *(statement("allow", each) for each in dict.fromkeys(allowed)),
        "deny all;",
        "",
        "# These undo what the http block may set. A server with an error_page inherits no other.",
        *ALWAYS,
        *(line for name, line in UNDOING.items() if http.own(name)),
        "",
        '# A purge of an expired object logs a harmless "stalled cache updating" alert.',
        "error_log stderr emerg;",
        "",
    ]
    zones = [each for each in zones if can_name_zone(each.name.encode(errors="surrogateescape"))]
    purges = {
        f"/{each.name}": statement(f"{each.module}_cache_purge", each.name, KEY_HEADER)
        for each in zones
    }
    # A purge without a zone comes from `ttld check`, or is for a line that named none.
    purges["/"] = next(iter(purges.values())) if len(zones) == 1 else "return 404;"
    lines += [f"location = {quote(path)} {{ {purge} }}" for path, purge in purges.items()]
    lines.append(f"location / {{ return {UNKNOWN_ZONE_STATUS}; }}")
    return "".join(["server {\n", *(f"    {line}\n" if line else "\n" for line in lines), "}\n"])
