"""The files in deploy/varnish, and the released ones that operators have copied, on Varnish."""

import contextlib
import gzip
import re
import socket
import time
from pathlib import Path

import pytest

from tests.integration.proxies import HOST, Varnish, end_group
from tests.integration.proxy_setup.any_nginx import LogSink, purge
from tests.integration.proxy_setup.backend import TEXT, Backend
from tests.support import ROOT, wait_until
from ttld.config.file import parse_config

SHIPPED = ROOT / "deploy/varnish"
RELEASED = Path(__file__).parent / "released"
OWN_VCL = """
    sub vcl_recv { if (req.url ~ "^/pass") { return (pass); } }
    sub vcl_backend_response { if (bereq.url ~ "^/grace") { set beresp.grace = 1h; } }
"""
GZIP = {"Accept-Encoding": "gzip"}


def vcl_in(folder):
    return (folder / "ttld.vcl").read_text()


class LoggedVarnish(Varnish):
    def __init__(self, origin, vcl, own_vcl=OWN_VCL):
        super().__init__(origin, own_vcl=own_vcl)
        self._vcl = vcl

    def _command(self):
        command = super()._command()
        (self.folder / "ttld.vcl").write_text(self._vcl)
        return command

    @contextlib.contextmanager
    def feeding(self, feed_folder):
        with contextlib.closing(LogSink(socket.SOCK_STREAM)) as self.sink:
            script = (feed_folder / "ttld-feed").read_text().replace("19474", str(self.sink.port))
            feed = self._spawn(["bash", "-c", script, "ttld-feed", "-n", self.work_folder])
            try:
                wait_until(lambda: self.get("/ready") and self.sink.raw_lines, "the feed")
                yield self
            finally:
                end_group(feed)

    def lines_for(self, url, count):
        def arrived():
            lines = [line for line in self.sink.lines if line["key"] == HOST + url]
            return len(lines) >= count and lines

        return wait_until(arrived, f"{count} lines for {url}")

    def line_of(self, url, headers=None):
        earlier = sum(line["key"] == HOST + url for line in self.sink.lines)
        self.get(url, headers)
        return self.lines_for(url, earlier + 1)[earlier]


@pytest.fixture(scope="module")
def varnish():
    with (
        Backend() as backend,
        LoggedVarnish(backend, vcl_in(SHIPPED)) as proxy,
        proxy.feeding(SHIPPED),
    ):
        yield proxy


@pytest.mark.parametrize("vcl", [SHIPPED, RELEASED], ids=["shipped", "released"])
def test_either_feed_works_with_either_vcl(vcl):
    with Backend() as backend, LoggedVarnish(backend, vcl_in(vcl)) as proxy:
        for size, feed in enumerate([SHIPPED, RELEASED], 1):
            with proxy.feeding(feed):
                url = f"/a?size={size}"
                miss, hit = proxy.line_of(url), proxy.line_of(url)
                assert (miss["cache"], hit["cache"]) == ("miss", "hit")
                assert (hit["size"], hit["end"]) == (str(size), "1")
                assert purge("varnish", proxy.purge_socket, hit["key"]) == 200
                assert not proxy.get(url).hit


@pytest.mark.parametrize(
    ("url", "status", "cache", "stored"),
    [
        ("/", "200", "miss", "1"),
        ("/?status=404", "404", "miss", "1"),
        ("/?Cache-Control=private", "200", "miss", "0"),
        ("/?Set-Cookie=a", "200", "miss", "0"),
        ("/?status=503&Cache-Control=", "503", "miss", "0"),
        ("/pass", "200", "pass", "0"),
    ],
)
def test_the_line_tells_what_was_stored(varnish, url, status, cache, stored):
    line = varnish.line_of(url)
    assert (line["status"], line["cache"], line["stored"]) == (status, cache, stored)
    assert varnish.get(url).hit == (stored == "1")
    assert line["host"] == HOST
    assert 0 < float(line["duration"]) < 30


def test_the_line_tells_how_long_the_object_stays_fresh(varnish):
    line = varnish.line_of("/?Cache-Control=max-age=500&Age=100")
    assert float(line["fresh"]) == pytest.approx(400, abs=10)


def test_clients_with_and_without_gzip_share_one_copy_of_one_size(varnish):
    url = "/?gzip=1&size=50000&Vary=Accept-Encoding"
    packed, plain = varnish.line_of(url, GZIP), varnish.line_of(url)
    assert plain["cache"] == "hit"
    assert packed["vary"] == plain["vary"] == "Accept-Encoding"
    assert packed["encoding"] == plain["encoding"] == "gzip"
    sizes = [
        row.size_bytes for row in varnish.sink.requests().rows if row.key.endswith(url.encode())
    ]
    assert sizes == [len(gzip.compress(TEXT[:50_000]))] * 2


def test_a_failing_origin_shows_while_clients_get_stale_hits(varnish):
    url = "/grace?Cache-Control=max-age=1"
    varnish.line_of(url)
    time.sleep(1.1)
    varnish.origin.is_down = True
    try:
        assert varnish.get(url).hit
        lines = {line["status"]: line for line in varnish.lines_for(url, 3)[1:]}
        assert varnish.line_of("/never-fetched")["status"] == "503"
    finally:
        varnish.origin.is_down = False
    assert float(lines["200"]["fresh"]) < 0
    assert lines["503"]["end"] == "1"


@pytest.mark.parametrize("files", [SHIPPED, RELEASED], ids=["shipped", "released"])
def test_the_guides_vcl_hash_recipe_purges_and_keeps_the_host(files):
    guide = (ROOT / "docs/varnish.md").read_text()
    recv, log = re.search(r"\(purge\):\n(.*?)\n\n#.*?\n(.*?)\n", guide, re.DOTALL).groups()
    vcl = vcl_in(files).replace("return (purge);", f"{recv} return (purge);")
    vcl = re.sub(r"std\.log.*", log, vcl, count=1)
    own_vcl = """
        sub vcl_recv { set req.http.X-Forwarded-Proto = "https"; }
        sub vcl_hash { hash_data(req.http.X-Forwarded-Proto); }
    """
    config = parse_config(f"content_types: [{{match: {{host: {HOST}}}}}]", "test")
    with Backend() as backend, LoggedVarnish(backend, vcl, own_vcl) as proxy, proxy.feeding(files):
        key = proxy.sink.requests(config).keys[0].decode()
        assert key == f"https@{HOST}/ready"
        assert proxy.get("/ready").hit
        assert purge("varnish", proxy.purge_socket, key) == 200
        assert not proxy.get("/ready").hit
