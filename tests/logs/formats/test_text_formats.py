"""Combined lines with fields in unusual places, and the formats that only look like them."""

import pytest

from tests.logs.reading import NOON, clf, read

T = "[15/Jun/2024:12:00:00 +0000]"
GET = '"GET /a HTTP/1.1"'
SITE = "a.example.org"
AGENT = '"-" "agent/1.0"'
HAPROXY = (
    "192.0.2.1:5410 [15/Jun/2024:12:00:00.000] web~ {} 0/0/0/1/2 200 10 - - ---- 1/1/0/0/0 0/0"
)
ENVOY = (
    f'[2024-06-15T12:00:00.000Z] {GET} 200 {{}} 0 10 4 3 "-" "agent" "id" "{SITE}" "10.0.0.1:80"'
)


@pytest.mark.parametrize(
    ("line", "key", "hit"),
    [
        (f"{SITE} 192.0.2.1 {T} {GET} 200 10", f"{SITE}/a", None),
        (f"https://{SITE} 192.0.2.1 - - {T} {GET} 200 10", f"{SITE}/a", None),
        (f"192.0.2.1 - {SITE} {T} {GET} 200 10", f"{SITE}/a", None),
        (f"192.0.2.1 - jo.doe {T} {GET} 200 10", "/a", None),
        (f"pc.example.net - - 192.0.2.1 {T} {GET} 200 10", "/a", None),
        (f"HIT 192.0.2.1 - - {T} {GET} 200 10", "/a", True),
        (f"192.0.2.1 - - {T} [{SITE}] [STALE] {GET} 200 10", f"{SITE}/a", True),
        (f'192.0.2.1 - - {T} "{SITE}" {GET} 200 10 {AGENT}', f"{SITE}/a", None),
        (f'192.0.2.1 - - {T} {GET} "{SITE}" MISS 200 10 {AGENT}', f"{SITE}/a", False),
        (f"192.0.2.1 - - {T} {GET} - 200 10 {AGENT}", "/a", None),
        (f"192.0.2.1 - - {T} {GET} 200 HIT 10 {AGENT}", "/a", True),
        (f"192.0.2.1 - - {T} {GET} 200 0.004 10 {AGENT}", "/a", None),
        (f"192.0.2.1 - - {T} {GET} 200 200 10 {AGENT}", "/a", None),
        (f"192.0.2.1 - - {T} {GET} 200 - 10 {AGENT}", "/a", None),
        (f"192.0.2.1\t-\t-\t{T}\t{GET}\t200\t10\tHIT", "/a", True),
        (clf(tail=f' "{SITE}" "b.example.org"'), "/a", None),  # a client's own referer and agent
        (clf(tail=f" {AGENT} TLSv1.3 index.php 198.51.100.7:80 app.internal"), "/a", None),
        (clf(tail=f" {AGENT} 412 0.1 [default-web-80] [] 10.0.0.1:80 10 0.1 200 af3"), "/a", None),
        (clf(tail=f' {AGENT} 7 "web@docker" "http://10.0.0.1:80" 3ms'), "/a", None),
        (clf(tail=f' {AGENT} upstream_host=b.example.org site="{SITE}"'), f"{SITE}/a", None),
        (clf(tail=f" {AGENT} host=192.0.2.1 waf=pass Cache:HIT"), "/a", True),
        (clf(tail=f" {AGENT} X-Cache: MISS, HIT"), "/a", True),
        (clf(tail=f' {AGENT} "Edge; fwd=uri-miss; stored"'), "/a", False),
        (clf(tail=f' {AGENT} args="b=1"'), "/a?b=1", None),
        (clf(tail=f' {AGENT} "https://{SITE}/a?b=1"'), f"{SITE}/a?b=1", None),
        (clf(tail=f' {AGENT} "/a?b=1" "https://b.example.org/other"'), "/a?b=1", None),
        (clf(tail=f" {AGENT} backend.example.net:8080 {SITE} hit-for-miss"), f"{SITE}/a", False),
        (clf(tail=f' {AGENT} "?b=1"'), "/a?b=1", None),
        (f"{HAPROXY.format('web/s1')} {{{SITE}|curl/8}} {GET}", f"{SITE}/a", False),
        (f'{HAPROXY.format("web/<CACHE>")} "GET https://{SITE}/a HTTP/2.0"', f"{SITE}/a", True),
        (f"{HAPROXY.format('web/s1')} {GET} 0/0/0/0/0 {SITE}/TLSv1.3/AES", f"{SITE}/a", False),
        (ENVOY.format("-"), f"{SITE}/a", None),
        (ENVOY.format('- via_upstream - "-"'), f"{SITE}/a", None),
        (
            f"79a5 media {T} 192.0.2.1 - 3E57 WEBSITE.GET.OBJECT a {GET} 200 - 10 10 7 6 x",
            "media/a",
            None,
        ),
    ],
)
def test_each_field_is_found_wherever_it_stands(line, key, hit, caplog):
    for before in ("", clf("GET /first HTTP/1.1")):  # the format of the line before is tried first
        result = read(before + line)
        assert result.requests[-1] == (NOON, key.encode(), 10)
        assert (result.rows[-1].proxy_hit, caplog.messages) == (hit, [])


@pytest.mark.parametrize(
    "line",
    [
        f"192.0.2.1 - - {T} {GET}",
        f"192.0.2.1 - - {T} {GET} 200 {AGENT}",
        f"192.0.2.1 - - {T} {GET} 200 5.67 {AGENT}",
        f"192.0.2.1 - - {T} 200 {GET} 512 {AGENT}",
        f"192.0.2.1 - - {T} {GET} 51200 200 {AGENT}",
        f'192.0.2.1 - - {T} "GET" "/a" "HTTP/1.1" 200 10',
    ],
)
def test_a_whole_line_of_another_shape_is_refused_and_not_called_cut_off(line):
    assert read(line).dropped == {"unknown_format": 1}


@pytest.mark.parametrize("numbers", [f"412 10 {AGENT}", '412 10 MISS "agent/1.0"'])
def test_two_numbers_after_the_status_get_advice_that_works(numbers, caplog):
    line = f"192.0.2.1 - - {T} {GET} 200 {numbers}"
    assert read(line).sizes == [412]
    assert "--field bytes=8" in caplog.text
    caplog.clear()
    assert (read(line, fields={"bytes": "8"}).sizes, caplog.messages) == ([10], [])


def test_a_field_that_was_recognised_can_be_switched_off():
    row = read(clf(tail=f" {AGENT} {SITE} BYPASS"), fields={"host": "-", "cache": "-"}).only
    assert row.key == b"/a"


@pytest.mark.parametrize(
    ("pasted", "line"),
    [
        ("%t %U %b %{X-Cache:last}o %{Host:first}i", f"{T} /a 10 HIT {SITE}"),
        ("%t %U %b %{X-Proxy-Cache}o \\\n%{Host}i", f"{T} /a 10 HIT {SITE}"),
        (
            "# for caching\nlog_format c '$msec #$uri ' # it's \"the\" path\n"
            " '$bytes_sent $sent_http_x_proxy_cache $host'; # done",
            f"{NOON} #/a 10 HIT {SITE}",
        ),
        (
            "logformat mine %ts.%03tu %6tr %>a %Ss/%03>Hs %<st %rm %rp %{Host}>h",
            f"{NOON}.000     12 192.0.2.1 TCP_HIT/200 10 GET /a {SITE}",
        ),
    ],
)
def test_pasted_formats(pasted, line):
    result = read(line, format=pasted)
    assert (result.requests, result.only.proxy_hit) == ([(NOON, f"{SITE}/a".encode(), 10)], True)
