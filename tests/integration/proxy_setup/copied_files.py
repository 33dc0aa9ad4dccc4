"""An nginx with ttld's files copied in by hand, and an http block that could break purges."""

from pathlib import Path

from tests.integration.proxy_setup.any_nginx import nginx_conf, zone
from tests.support import ROOT

SHIPPED = ROOT / "deploy/nginx"
RELEASED = Path(__file__).parent / "released"
LIMIT_REQ = "limit_req_zone all zone=rate:1m rate=1r/m; limit_req zone=rate;"
AUTH_BASIC = "auth_basic staff; auth_basic_user_file /dev/null;"
TROUBLE_IN_HTTP = f"""
    aio threads; {LIMIT_REQ} {AUTH_BASIC} deny all; auth_request /auth; mirror /mirror;
    error_page 404 http://example.org/; error_page 500 /50x.html; keepalive_timeout 0;
    limit_rate 1; open_file_cache max=100; ssi on; gzip on;
"""
UNDONE_FOR_CLIENTS = """
    limit_req_dry_run on; auth_basic off; allow all; auth_request off; mirror off; limit_rate 0;
"""


def start_with(nginx, files, http_block="", server_block=""):
    edits = {"19474": nginx.sink.port, "/run/ttld/purge.sock": nginx.purge_socket}
    for name in "ttld-log.conf", "ttld-purge.conf":
        text = (files / name).read_text()
        for old, new in edits.items():
            text = text.replace(old, str(new))
        nginx.write({name: text})
    site = f"""
        {http_block}
        include ttld-*.conf;
        {zone("my_cache")}
        upstream origin {{ server @ORIGIN@; }}
        server {{
            listen 127.0.0.1:@PORT@;
            {server_block}
            location / {{ proxy_pass http://origin; proxy_cache my_cache; }}
        }}
    """
    nginx.write({"nginx.conf": nginx_conf(site)})
    nginx.start()
