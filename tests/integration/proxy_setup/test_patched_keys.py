"""Each config runs on real nginx before and after its patch. The cache files say what is right."""

import asyncio
import shutil

import pytest

from tests.integration.proxy_setup.copied_files import (
    RELEASED,
    SHIPPED,
    TROUBLE_IN_HTTP,
    UNDONE_FOR_CLIENTS,
    start_with,
)
from tests.integration.proxy_setup.patching import set_up, ttld_config
from tests.integration.proxy_setup.sites import PASS, SITES, SLICES, site
from ttld.config.settings import ContentType, Match
from ttld.enforce import probe_endpoint
from ttld.enforce.proxies.nginx import UNKNOWN_ZONE_STATUS
from ttld.errors import TtldError

PLAIN_URLS = ("page", "page?size=2500", "dir/a.b,c=d@e?size=3000&x=%2f+y")
ODD_URLS = (
    *("caf%C3%A9%20menu", "caf%c3%a9", "p%41ge", "a//b/../c", "a%2Fb", "what%3Fx", "page?"),
    *('back\\slash"quote', "a%22b%5Cc", "café", "p%25", "p%20q", "a+b%2Bc"),
)
KINDS = (
    ({}, "GET"),
    ({}, "HEAD"),
    ({"If-None-Match": '"1"'}, "GET"),
    ({"Range": "bytes=900-"}, "GET"),
    ({"Host": "other.example.org"}, "GET"),
)


def visit(nginx, paths):
    """What clients get, what nginx stores, and what the operator's logs say."""
    shutil.rmtree(nginx.folder / "cache")
    (nginx.folder / "cache").mkdir()
    for log in nginx.folder.glob("*.log"):
        log.unlink()
    nginx.start()
    requests = [(url, *kind) for url in PLAIN_URLS for kind in KINDS]
    requests += [(url, {}, "GET") for url in ODD_URLS]
    responses = []
    for path in paths:
        for url, headers, method in requests:
            status, fields, body = nginx.get(path + url, headers, method)
            responses.append((status, [each for each in fields.items() if each[0] != "Date"], body))
    nginx.stop()
    logs = {log.name: log.read_text() for log in nginx.folder.glob("*.log") if log.stat().st_size}
    return responses, nginx.held(), logs


@pytest.mark.parametrize("name", SITES)
def test_the_patch_changes_nothing_and_logs_each_objects_own_key(nginx, name):
    files, paths, logs_every_url = SITES[name]
    nginx.write(files)
    before = visit(nginx, paths)
    proposal = set_up(nginx)
    assert visit(nginx, paths) == before
    assert proposal.logged_locations == proposal.cached_locations

    responses, held, _ = before
    lines = nginx.logged()
    assert all(line["end"] == "1" for line in lines)
    logged = {(line["zone"], line["key"]): int(line["size"]) for line in lines}
    assert logged.items() <= held.items()
    read = nginx.sink.requests()
    assert not read.dropped
    assert {(row.zone.decode(), row.key.decode(), row.size_bytes) for row in read.rows} == {
        (*name, size) for name, size in logged.items()
    }
    went_through_cache = sum("X-Cache" in dict(fields) for _, fields, _ in responses)
    if logs_every_url:
        assert logged == held
        assert (
            len(lines) >= went_through_cache
            if "slices" in name
            else len(lines) == went_through_cache
        )
    else:
        assert len(lines) >= went_through_cache - len(paths) * (len(ODD_URLS) - 3)
        assert any("left to nginx" in note for note in proposal.notes)

    nginx.start()
    answers = {nginx.purge(key, zone) for zone, key in logged}
    assert answers == {200}
    assert nginx.held().keys() == held.keys() - logged.keys()


def test_each_slice_is_an_object_with_its_own_size_and_cache_status(nginx):
    nginx.write(SLICES.files)
    set_up(nginx)
    nginx.start()
    nginx.get("/a?size=2500", {"Range": "bytes=1100-1200"})
    nginx.get("/a?size=2500")
    assert [(line["key"], line["size"], line["cache"]) for line in nginx.logged()] == [
        ("/a?size=2500bytes=1024-2047", "1024", "MISS"),
        ("/a?size=2500bytes=1024-2047", "1024", "HIT"),
        ("/a?size=2500bytes=2048-3071", "452", "MISS"),
        ("/a?size=2500bytes=0-1023", "1024", "MISS"),
    ]


def test_a_cached_auth_request_does_not_lend_its_key_to_the_page(nginx):
    nginx.write(
        site(f"""
            location / {{ auth_request /auth; proxy_cache_key page$request_uri; {PASS} }}
            location = /auth {{ internal; proxy_cache_key auth$cookie_id; {PASS} }}
        """).files
    )
    assert any("auth_request" in note for note in set_up(nginx).notes)
    nginx.start()
    nginx.get("/a")
    assert [line["key"] for line in nginx.logged()] == ["page/a"]


def test_a_location_with_an_unknown_key_logs_nothing_even_when_handed_a_request(nginx):
    nginx.write(
        site(f"""
            location / {{ rewrite ^/old /timed last; {PASS} }}
            location /timed {{ proxy_cache_key $uri$msec; {PASS} }}
        """).files
    )
    [note] = (note for note in set_up(nginx).notes if "is not logged, because" in note)
    assert "location /timed" in note
    assert "$msec" in note
    nginx.start()
    for url in "/timed", "/old", "/a":
        nginx.get(url)
    assert [line["key"] for line in nginx.logged()] == ["http://origin/a"]


@pytest.mark.parametrize("page", ["/sorry", "=200 /sorry", "= @sorry"])
def test_the_origins_failure_is_logged_behind_an_error_page(nginx, page):
    nginx.write(
        site(f"""
            error_page 502 {page};
            location / {{ {PASS} }}
            location = /sorry {{ empty_gif; }}
            location @sorry {{ return 200; }}
        """).files
    )
    set_up(nginx)
    nginx.start()
    nginx.backend.is_down = True
    nginx.get("/a")
    [line] = nginx.logged()
    assert (line["status"], line["host"], line["zone"]) == ("502", "example.org", "pages")


def test_the_line_says_what_nginx_stored_under_each_locations_rules(nginx):
    nginx.write(
        site(f"""
            proxy_cache_valid 200 5m; proxy_cache_valid any 1h30m;
            location /plain {{ proxy_no_cache $arg_a $arg_b; {PASS} }}
            location /deaf {{ proxy_ignore_headers Set-Cookie cache-control; {PASS} }}
            location /unbuffered {{ proxy_buffering off; {PASS} }}
        """).files
    )
    set_up(nginx)
    nginx.start()
    expected = {
        "/plain?a=0": {"control": "max-age=3600"},
        "/plain?Cache-Control=public": {"control": "public", "fresh": "300"},
        "/plain?Cache-Control=&status=404": {"fresh": "5400"},
        "/plain?Cache-Control=&b=1": {"stored": "0", "fresh": "300"},
        "/plain?Set-Cookie=a": {"stored": "0", "control": "max-age=3600"},
        "/deaf?Set-Cookie=a&Cache-Control=private": {"fresh": "300"},
        "/unbuffered": {"stored": "0", "control": "max-age=3600"},
    }
    for url, labels in expected.items():
        nginx.get(url)
        line = nginx.logged()[-1]
        assert {name: line[name] for name in line.keys() & {"stored", "fresh", "control"}} == labels
        assert (("pages", line["key"]) in nginx.held()) == ("stored" not in labels)


def test_the_purge_server_works_whatever_http_sets(nginx):
    http = f"access_log off; {TROUBLE_IN_HTTP} add_after_body /footer;"
    locations = f"{UNDONE_FOR_CLIENTS} add_after_body ''; location / {{ {PASS} }}"
    nginx.write(site(locations, http=http).files)
    set_up(nginx)
    nginx.start()
    for zone_name in "pages", "":
        nginx.get("/a")
        assert [nginx.purge("http://origin/a", zone_name) for _ in range(2)] == [200, 404]
    assert nginx.purge("http://origin/a", "other") == UNKNOWN_ZONE_STATUS


@pytest.mark.parametrize("files", [SHIPPED, RELEASED], ids=["shipped", "released"])
def test_the_patch_takes_over_from_files_copied_by_hand(nginx, files):
    start_with(nginx, files, server_block="set $ttld_key wrong;")
    nginx.stop()
    set_up(nginx)
    nginx.start()
    nginx.get("/a")
    [line] = nginx.logged()
    assert nginx.purge(line["key"], line["zone"]) == 200


def test_many_locations_that_all_differ_load_without_a_warning(nginx):
    locations = (
        f"location /{'a' * number}/ {{ proxy_pass http://origin/; proxy_cache_valid {number}m; }}"
        for number in range(1, 60)
    )
    nginx.write(site("\n".join(locations)).files)
    set_up(nginx)
    nginx.start()
    nginx.get("/aaa/b")
    assert [line["key"] for line in nginx.logged()] == ["http://origin/b"]


def test_a_probe_tries_each_zone_that_the_config_names(nginx):
    nginx.write(SITES["three modules"].files)
    set_up(nginx)
    nginx.start()

    def probe(*zones):
        content_types = [ContentType(match=Match(zone=zones))]
        return asyncio.run(probe_endpoint(ttld_config(nginx).enforce, content_types))

    assert "answers purges" in probe("pages", "python", "php", "v*")
    with pytest.raises(TtldError, match=r"zone 'video'.*421.*ttld setup nginx"):
        probe("pages", "video")


def test_a_range_that_is_stored_by_itself_has_its_own_size(nginx):
    ranges = "proxy_set_header Range $http_range; proxy_cache_key $uri$http_range;"
    nginx.write(site(f"location / {{ {ranges} {PASS} }}").files)
    set_up(nginx)
    nginx.start()
    nginx.get("/a", {"Range": "bytes=100-199"})
    nginx.logged()
    assert nginx.sink.requests().sizes == list(nginx.held().values()) == [100]
