"""Matching requests to content types."""

import fnmatch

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
