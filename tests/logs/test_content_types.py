"""Matching requests to content types."""

import fnmatch
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.logs.reading import ltsv, read
from ttld.config.settings import Config, ContentType, Match
from ttld.logs.globs import Globs

TYPES = {
    "shop images": Match(mime=("image/*",), host=("shop.example.org",)),
    "images": Match(mime=("image/*",)),
    "api": Match(path=("/api/*", "*.json")),
    "statics": Match(host=("*.static.org", "[[]::1]")),
}
CONFIG = Config(content_types=tuple(ContentType(name=n, match=m) for n, m in TYPES.items()))


@pytest.mark.parametrize(
    ("labels", "name"),
    [
        ({"key": "/a.png"}, "images"),
        ({"key": "a.JPG?v=1.css"}, "images"),
        ({"key": "/a", "mime": "Image/WebP; q=1"}, "images"),
        ({"key": "https://SHOP.example.org:8443/a.gif"}, "shop images"),
        ({"key": "shop.example.org/a.gif"}, "shop images"),
        ({"key": "7f3a", "host": "shop.example.org", "path": "/a.gif"}, "shop images"),
        ({"key": "/api/v1/a.png", "mime": "text/html"}, "api"),
        ({"key": "h/data.json?x=1"}, "api"),
        ({"key": "http://a.static.org"}, "statics"),
        ({"key": "http://[::1]:80/"}, "statics"),
        ({"key": "/API/x"}, None),
        ({"key": "/a.png/b"}, None),
    ],
)
def test_the_first_match_wins_and_no_match_is_skipped(labels, name):
    result = read(ltsv(**labels), config=CONFIG)
    assert [list(TYPES)[row.content_type] for row in result.rows] == ([name] if name else [])
    assert result.dropped == ({} if name else {"no_content_type": 1})


def config_of(matches):
    types = (ContentType(name=f"t{at}", match=match) for at, match in enumerate(matches))
    return Config(content_types=tuple(types))


def test_a_zone_has_its_own_type():
    config = config_of([Match(zone=("video",)), Match(zone=("img_*",), path=("/a",)), None])
    lines = [ltsv(zone=zone) for zone in ("video", "img_1", "Video", "video2", "-")]
    assert [row.content_type for row in read(*lines, config=config).rows] == [0, 1, 2, 2, 2]


def test_each_of_256_types_gets_its_own_requests():
    shapes = [
        lambda n: (Match(host=(f"www.site{n}.org",)), {"host": f"WWW.site{n}.org:443"}),
        lambda n: (Match(host=(f"*.site{n}.org",)), {"host": f"a.b.Site{n}.org"}),
        lambda n: (Match(path=(f"/app{n}/*",)), {"key": f"/app{n}/x"}),
        lambda n: (Match(mime=(f"type/x{n}",)), {"mime": f"type/x{n}"}),
        lambda n: (Match(path=(f"/v{n}/*/[0-9].ts",)), {"key": f"/v{n}/hd/7.ts"}),
    ]
    matches, labels = zip(*(shapes[n % 5](n) for n in range(256)), strict=True)
    result = read(*(ltsv(**each) for each in labels), ltsv(), config=config_of(matches))
    assert [row.content_type for row in result.rows] == list(range(256))


def test_hosts_that_differ_in_one_letter_or_in_length_never_share_a_type():
    plain = ["a" * length for length in range(6, 36)]
    hosts = plain + [host[:at] + "b" + host[at + 1 :] for host in plain for at in range(len(host))]
    chosen = random.Random(1).sample(hosts, 200)
    config = config_of([*(Match(host=(host,)) for host in chosen), None])
    result = read(*(ltsv(host=host) for host in hosts * 2), config=config)
    expected = [chosen.index(host) if host in chosen else 200 for host in hosts * 2]
    assert [row.content_type for row in result.rows] == expected


PATTERNS = st.lists(
    st.lists(st.sampled_from(["*", "a", "a", "B", "ab", "?", "[!a]"]), min_size=1, max_size=4).map(
        "".join
    ),
    max_size=2,
).map(tuple)
NAMES = st.text("abB", min_size=1, max_size=5)


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.lists(st.builds(Match, host=PATTERNS, zone=PATTERNS), min_size=1, max_size=6),
    st.lists(st.tuples(NAMES, NAMES), min_size=8, max_size=8),
)
def test_the_index_agrees_with_trying_each_type_in_turn(matches, requests):
    def first_fit(host, zone):
        for position, match in enumerate(matches):
            fits_host = any(fnmatch.fnmatchcase(host.lower(), p.lower()) for p in match.host or "*")
            if fits_host and any(fnmatch.fnmatchcase(zone, p) for p in match.zone or "*"):
                return position
        return None

    result = read(*(ltsv(host=h, zone=z) for h, z in requests), config=config_of(matches))
    expected = [first_fit(*request) for request in requests]
    assert [row.content_type for row in result.rows] == [n for n in expected if n is not None]


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from(["*", "?", "a", "b", "/", "[ab]", "[!a]", "[a-c]"]), max_size=7),
    st.text("abc/", max_size=8),
)
def test_globs_agree_with_fnmatch(tokens, text):
    pattern = "".join(tokens)
    assert (text.encode() in Globs([pattern])) == fnmatch.fnmatchcase(text, pattern)


@pytest.mark.timeout(30)
def test_a_glob_that_would_backtrack_for_ever_does_not():
    assert b"a" * 60000 not in Globs(["*a" * 200 + "b*"])
