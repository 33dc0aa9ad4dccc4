"""The files in deploy/nginx, and the released ones that operators have copied, on real nginx."""

import asyncio
import time

import pytest

from tests.integration.proxy_setup.copied_files import (
    AUTH_BASIC,
    LIMIT_REQ,
    RELEASED,
    SHIPPED,
    TROUBLE_IN_HTTP,
    UNDONE_FOR_CLIENTS,
    start_with,
)
from ttld.config.settings import Enforce
from ttld.enforce import probe_endpoint
from ttld.errors import TtldError


def probe(nginx):
    return asyncio.run(probe_endpoint(Enforce(proxy="nginx", address=f"unix:{nginx.purge_socket}")))


@pytest.mark.parametrize("files", [SHIPPED, RELEASED], ids=["shipped", "released"])
@pytest.mark.parametrize("zone_name", ["", "my_cache"])
def test_the_logged_key_purges_its_object(nginx, files, zone_name):
    start_with(nginx, files)
    assert "answers purges" in probe(nginx)
    nginx.get("/caf%C3%A9?size=7")
    [line] = nginx.logged()
    assert nginx.held() == {("my_cache", line["key"]): 7}
    assert nginx.sink.requests().only.size_bytes == 7
    assert [nginx.purge(line["key"], zone_name) for _ in range(2)] == [200, 404]
    assert nginx.held() == {}


def test_purges_work_whatever_http_sets(nginx):
    start_with(nginx, SHIPPED, TROUBLE_IN_HTTP, UNDONE_FOR_CLIENTS)
    for _ in range(3):
        assert nginx.get("/a").status == 200
        assert [nginx.purge("http://origin/a") for _ in range(2)] == [200, 404]
        assert nginx.held() == {}


@pytest.mark.parametrize(
    ("http_block", "cure"),
    [
        (AUTH_BASIC, "401.*auth_basic off"),
        ("deny all;", "403.*allow unix:"),
        (LIMIT_REQ, "503.*limit_req_dry_run"),
        ("error_page 404 @missing;", "500.*error_page"),
        ("error_page 404 http://example.org/;", "302.*error_page"),
    ],
)
def test_what_breaks_the_released_purge_server_gets_advice_that_fits(nginx, http_block, cure):
    start_with(nginx, RELEASED, http_block)
    nginx.purge("the one request that a limit allows")
    with pytest.raises(TtldError, match=cure):
        probe(nginx)


@pytest.mark.parametrize(
    ("files", "alerts"), [(SHIPPED, 0), (RELEASED, 1)], ids=["shipped", "released"]
)
def test_purging_an_expired_object_raises_no_alert(nginx, files, alerts):
    start_with(nginx, files)
    nginx.get("/a?Cache-Control=max-age=1")
    time.sleep(2.1)
    assert nginx.purge("http://origin/a?Cache-Control=max-age=1") == 200
    nginx.stop()
    assert nginx.errors.count("[alert]") == alerts


def test_the_line_tells_what_was_not_stored(nginx):
    start_with(nginx, SHIPPED)
    queries = [
        "",
        "Cache-Control=private",
        "Set-Cookie=a",
        "X-Accel-Expires=0",
        "X-Accel-Expires=60",
    ]
    for query in queries:
        nginx.get(f"/?{query}")
    lines = nginx.logged()
    stored = {("my_cache", line["key"]) for line in lines if line["control"].startswith("max-age")}
    stored -= {("my_cache", line["key"]) for line in lines if line.get("stored") == "0"}
    assert stored == nginx.held().keys()
    assert (lines[0]["control"], lines[-1]["control"]) == ("max-age=3600", "max-age=60")
    assert all(0 <= float(line["duration"]) < 30 for line in lines)


def test_the_line_gives_the_stored_size_under_gzip(nginx):
    start_with(nginx, SHIPPED, "gzip on;")
    for _ in "miss", "hit":
        nginx.get("/?size=100000&chunked=1", {"Accept-Encoding": "gzip"})
    assert [line["cache"] for line in nginx.logged()] == ["MISS", "HIT"]
    assert all(int(line["bytes"]) < 20_000 for line in nginx.logged())
    assert nginx.sink.requests().sizes == pytest.approx([100_000] * 2, rel=0.01)
