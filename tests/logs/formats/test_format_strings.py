"""Pasted nginx `log_format` and Apache `LogFormat` strings."""

import pytest

from tests.logs.reading import NOON, clf, ltsv, read
from ttld.config.settings import LogSyntax
from ttld.errors import UsageError
from ttld.logs import check_syntax

COMMON = '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent'


@pytest.mark.parametrize(
    "pasted",
    [
        COMMON,
        f"'{COMMON}'",
        f"log_format main escape=default '{COMMON[:20]}'\n    '{COMMON[20:]}';",
        '%h %l %u %t "%r" %>s %b',
        r'"%h %l %u %t \"%r\" %>s %b"',
        r'LogFormat "%h %l %u %t \"%r\" %>s %b" common',
        '%a %l %u [%{%d/%b/%Y:%H:%M:%S}t %{%z}t] "%m %U%q %H" %s %B',
    ],
)
def test_a_format_is_taken_however_it_was_pasted(pasted):
    assert read(clf("GET /a?b HTTP/1.1"), format=pasted).requests == [(NOON, b"/a?b", 10)]


@pytest.mark.parametrize(
    ("pasted", "line", "key"),
    [
        (r"$msec\t$scheme://$host$request_uri\t$bytes_sent", f"{NOON}\thttps://h/a\t10", b"h/a"),
        ("$msec ${host} $uri$is_args$args $bytes_sent", f"{NOON} h /a?b 10", b"h/a?b"),
        (
            "$time_local $request $bytes_sent",
            "15/Jun/2024:12:00:00 +0000 GET /a HTTP/1.1 10",
            b"/a",
        ),
        (
            "$http_x_forwarded_for $msec $upstream_status $sent_http_content_type $uri $bytes_sent",
            f"192.0.2.1, 192.0.2.2 {NOON} 502, 504 : 200 text/html; charset=utf-8 /a 10",
            b"/a",
        ),
        (
            """log_format j escape=json '{"t":$msec,"u":"$request_uri","b":$bytes_sent}';""",
            rf'{{"t":{NOON},"u":"/\"\u00e9","b":10}}',
            '/"é'.encode(),
        ),
        ('"$msec" "$request_uri" "$bytes_sent"', f'"{NOON}" "/a" "10"', b"/a"),
        ("$time_iso8601 | $cache_key | $bytes_sent", "2024-06-15T12:00:00+00:00 | k | 10", b"k"),
        ("$host | $msec | $uri | $bytes_sent", f"web1 | {NOON} | /a | 10", b"web1/a"),
        (COMMON, clf('GET /a" b HTTP/1.0'), b'/a" b'),
        (COMMON, clf(tail=' "-" "curl"'), b"/a"),
        ("%{msec}t %{Host}i %U %O 100%%", f"{NOON}000 h /a 10 100%", b"h/a"),
        (r"time:$msec\tkey:$scheme$proxy_host$request_uri\tsize:$bytes_sent", ltsv(size=10), b"/a"),
    ],
)
def test_layouts(pasted, line, key):
    assert read(line, format=pasted).requests == [(NOON, key, 10)]


def test_a_format_need_not_be_utf8():
    assert read(b"1 \xff /a", format="$msec \udcff $uri").keys == [b"/a"]


def test_a_line_of_another_layout_is_rejected():
    assert read(ltsv() + clf()[:52], format=COMMON).dropped == {"malformed": 1, "truncated": 1}


@pytest.mark.parametrize(
    ("pasted", "named"),
    [
        (COMMON.replace("$status", "$stauts"), r"\$stauts. Did you mean \$status"),
        (COMMON.replace("body_bytes", "body_byte"), r"\$body_byte_sent"),
        (COMMON + " $upstream_cache_staus", r"\$upstream_cache_staus"),
        (COMMON + " $hots", r"\$hots"),
        ("$msec $status $mystery", r"names no object.*\$mystery"),
        ("$request_uri $status$bytes_sent", r"between \$status and \$bytes_sent"),
        ('%h %t "%r" %Z', "%Z"),
        ('%h %{Host "%r"', "%{"),
        ('%{%H:%M}t "%r"', "%H:%M"),
    ],
)
def test_a_typo_is_refused_by_name(pasted, named):
    with pytest.raises(UsageError, match=named):
        check_syntax(LogSyntax(format=pasted))


def test_a_variable_of_the_operators_own_is_named_and_can_be_mapped(caplog):
    pasted, line = "$msec $request_uri $tenant_object", f"{NOON} /a t:7"
    assert read(line, format=pasted).keys == [b"/a"]
    assert "$tenant_object" in caplog.text
    assert read(line, format=pasted, fields={"key": "tenant_object"}).keys == [b"t:7"]
