"""Whatever a key holds, its purge is one request for exactly that key, or none."""

import posixpath
from urllib.parse import unquote_to_bytes, urlsplit

from hypothesis import example, given
from hypothesis import strategies as st

from ttld.enforce.proxies import nginx, varnish

PIECES = [b"a", b"/", b"host", b"\r", b"\n", b"\0", b"\t", b" ", b"*", b"%", b"\xff", b":"]
TEXT = st.lists(st.sampled_from(PIECES), min_size=1, max_size=6).map(b"".join)
SAFE_PIECES = [b"a", b"/", b"host", b"%", b"\xff", b":"]
SAFE_TEXT = st.lists(st.sampled_from(SAFE_PIECES), min_size=1, max_size=6).map(b"".join)


def is_safe(text):
    return set(text) <= set(b"".join(SAFE_PIECES))


def as_a_server_reads(request):
    """Lenient, as servers are: a bare CR or LF ends a line, and white space is trimmed."""
    first, *lines, blank = request.splitlines()
    assert blank == b""
    method, target, _ = first.split()
    assert method == b"PURGE"
    assert b"\0" not in request
    headers = (line.split(b":", 1) for line in lines)
    return target, [(name, value.strip()) for name, value in headers]


@given(TEXT | SAFE_TEXT, TEXT | SAFE_TEXT)
@example(b"a", b"a")
def test_nginx_gets_the_whole_key_and_no_wildcard(key, encoding):
    requests = nginx.purge_requests(key, [encoding])
    assert len(requests) == 1 or not is_safe(key + encoding)
    for request in requests:
        assert b"*" not in key
        assert as_a_server_reads(request)[1] == [
            (b"Host", b"ttld"),
            (b"X-Ttld-Key", key),
            (b"Accept-Encoding", encoding.strip()),
        ]


@given(TEXT | SAFE_TEXT, TEXT | SAFE_TEXT)
@example(b"host", b"a")
def test_varnish_gets_the_whole_key(host, path):
    key = host + b"/" + path
    requests = varnish.purge_requests(key, ())
    assert len(requests) == 1 or not is_safe(key) or key.startswith(b"/")
    for request in requests:
        target, [(name, sent_host)] = as_a_server_reads(request)
        assert (name, sent_host + target) == (b"Host", key)


def test_a_scheme_is_not_part_of_a_varnish_host():
    assert varnish.purge_requests(b"https://example.org/a?b", ()) == [
        b"PURGE /a?b HTTP/1.1\r\nHost: example.org\r\n\r\n"
    ]


@given(st.one_of(TEXT, st.sampled_from([b".", b"..", b"a?b#c"])))
def test_nginx_gets_the_whole_zone_as_one_segment_of_the_path(zone):
    for request in nginx.purge_requests(b"key", (), zone):
        path = urlsplit(as_a_server_reads(request)[0]).path
        assert posixpath.split(posixpath.normpath(unquote_to_bytes(path))) == (b"/", zone)
