"""The same request, as each format's own documentation says that it is written."""

import json
import struct
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

HOST = "cdn.example.org"
AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0"
NGINX_FORMAT = (
    '$msec|$host|$request_method|$request_uri|$status|$body_bytes_sent|"$http_user_agent"'
)
APACHE_FORMAT = r"%v %h %{%Y-%m-%d %H:%M:%S}t \"%r\" %>s %B %D"


class Hit(NamedTuple):
    """A GET answered 200."""

    seconds: int
    number: int
    size: int

    @property
    def path(self):
        return f"/assets/images/{self.number}.jpg"

    def at(self, layout, hours_east=0):
        zone = timezone(timedelta(hours=hours_east)) if hours_east else UTC
        return datetime.fromtimestamp(self.seconds, zone).strftime(layout)

    @property
    def iso(self):
        return self.at("%Y-%m-%dT%H:%M:%S.000Z")


def compact(record):
    return json.dumps(record, separators=(",", ":"))


def common(hit, url=None):
    time = hit.at("%d/%b/%Y:%H:%M:%S %z", -5)
    return f'192.0.2.7 - - [{time}] "GET {url or hit.path} HTTP/1.1" 200 {hit.size}'


def combined(hit, url=None):
    return f'{common(hit, url)} "https://example.org/" "{AGENT}"'


def ltsv(hit):
    return f"time:{hit.seconds}.000\tkey:{HOST}{hit.path}\tsize:{hit.size}"


def shipped_ltsv(hit):
    return (
        f"ttld:1\ttime:{hit.seconds}.000\tkey:http://origin{hit.path}\thost:{HOST}\tpath:{hit.path}"
        f"\tsize:{hit.size}\tbytes:{hit.size}\trange:-\tmethod:GET\tstatus:200\tcache:HIT"
        "\tmime:image/jpeg\tvary:-\tencoding:gzip, br\tend:1"
    )


def nginx_json(hit):
    return compact(
        {
            "time_iso8601": hit.at("%Y-%m-%dT%H:%M:%S+02:00", 2),
            "remote_addr": "192.0.2.7",
            "host": HOST,
            "request": f"GET {hit.path} HTTP/2.0",
            "status": "200",
            "body_bytes_sent": str(hit.size),
            "request_time": "0.004",
            "http_referer": "https://example.org/",
            "http_user_agent": AGENT,
            "upstream_cache_status": "HIT",
        }
    )


def caddy(hit):
    request = {"method": "GET", "host": HOST, "uri": hit.path, "headers": {"User-Agent": [AGENT]}}
    return compact(
        {
            "level": "info",
            "ts": float(hit.seconds),
            "msg": "handled request",
            "request": request,
            "bytes_read": 0,
            "size": hit.size,
            "status": 200,
            "resp_headers": {"Server": ["Caddy"], "Date": ["Sun, 26 May 2024 00:22:43 GMT"]},
        }
    )


def traefik(hit):
    return compact(
        {
            "DownstreamContentSize": hit.size,
            "DownstreamStatus": 200,
            "OriginContentSize": 1,
            "OriginStatus": 0,
            "RequestContentSize": 0,
            "RequestHost": HOST,
            "RequestMethod": "GET",
            "RequestPath": hit.path,
            "StartUTC": hit.iso,
            "level": "info",
            "msg": "",
            "time": "2031-01-01T00:00:00Z",
        }
    )


def envoy(hit):
    return compact(
        {
            "start_time": hit.iso,
            "method": "GET",
            "path": hit.path,
            "response_code": 200,
            "response_flags": "-",
            "bytes_received": 0,
            "bytes_sent": hit.size,
            "authority": HOST,
            "upstream_host": "192.0.2.9:80",
        }
    )


def cloudflare(hit):
    return compact(
        {
            "CacheCacheStatus": "hit",
            "ClientRequestBytes": 567,
            "ClientRequestHost": HOST,
            "ClientRequestMethod": "GET",
            "ClientRequestURI": hit.path,
            "EdgeResponseBodyBytes": hit.size,
            "EdgeResponseBytes": hit.size + 400,
            "EdgeResponseStatus": 200,
            "EdgeStartTimestamp": hit.seconds * 10**9,
        }
    )


def akamai(hit):
    return compact(
        {
            "reqTimeSec": f"{hit.seconds}.000",
            "reqHost": HOST,
            "reqMethod": "GET",
            "reqPath": hit.path[1:],
            "queryStr": "-",
            "statusCode": "200",
            "objSize": str(hit.size),
            "bytes": str(hit.size),
            "totalBytes": str(hit.size + 400),
            "cacheStatus": "0",
        }
    )


def fastly(hit):
    record = {
        "timestamp": hit.at("%Y-%m-%dT%H:%M:%S%z"),
        "host": HOST,
        "url": hit.path,
        "request_method": "GET",
        "response_state": "HIT-CLUSTER",
        "response_status": 200,
        "response_body_size": hit.size,
    }
    return f"<134>{hit.at('%Y-%m-%dT%H:%M:%SZ')} cache-ams21 logs[7]: {compact(record)}"


def squid(hit):
    return (
        f"{hit.seconds}.000     12 192.0.2.7 TCP_MEM_HIT/200 {hit.size} GET http://{HOST}{hit.path}"
        " - HIER_NONE/- image/jpeg"
    )


def haproxy(hit):
    return (
        f"192.0.2.7:5410 [{hit.at('%d/%b/%Y:%H:%M:%S.000')}] web web/<CACHE> 0/0/0/1/2 200 "
        f'{hit.size} - - LR-- 1/1/0/0/0 0/0 {{{HOST}}} "GET {hit.path} HTTP/1.1"'
    )


def envoy_text(hit):
    return (
        f'[{hit.iso}] "GET {hit.path} HTTP/1.1" 200 - 0 {hit.size} 4 3 "-" "{AGENT}" "7f3a" '
        f'"{HOST}" "192.0.2.9:80"'
    )


def s3(hit):
    return (
        f"79a5 media [{hit.at('%d/%b/%Y:%H:%M:%S %z')}] 192.0.2.7 - 3E57 REST.GET.OBJECT "
        f'{hit.path[1:]} "GET {hit.path} HTTP/1.1" 200 - {hit.size} {hit.size} 7 6 "-" "{AGENT}" -'
    )


def logfmt(hit):
    return f'time={hit.iso} host={HOST} path="{hit.path}" status=200 bytes={hit.size} cache=hit'


def usual_ltsv(hit):
    return (
        f"time:[{hit.at('%d/%b/%Y:%H:%M:%S %z')}]\thost:192.0.2.7\treq:GET {hit.path} HTTP/1.1"
        f"\tstatus:200\tsize:{hit.size}\tvhost:{HOST}"
    )


def cloudfront(hit):
    cells = [hit.at("%Y-%m-%d\t%H:%M:%S"), "AMS1", hit.size, "GET", HOST, hit.path, 200, "-", "Hit"]
    return "\t".join(map(str, cells))


def iis(hit):
    time = hit.at("%Y-%m-%d %H:%M:%S")
    return f"{time} 192.0.2.1 GET {hit.path} - 443 Mozilla/5.0+(X11) 200 0 {hit.size} 15"


class Writer(NamedTuple):
    line: object
    detected_as: str
    header: str = ""
    log_format: str = "auto"

    def log(self, hits):
        lines = [self.line(hit) for hit in hits]
        if self.detected_as == "oracle-general":
            return b"".join(lines)
        return (self.header + "".join(line + "\n" for line in lines)).encode()


CLOUDFRONT_HEADER = (
    "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes cs-method cs(Host) cs-uri-stem "
    "sc-status cs-uri-query x-edge-result-type\n"
)
IIS_HEADER = (
    "#Software: Microsoft Internet Information Services 10.0\n#Date: 2024-01-01 00:00:00\n"
    "#Fields: date time s-ip cs-method cs-uri-stem cs-uri-query s-port cs(User-Agent) sc-status "
    "sc-substatus sc-bytes time-taken\n"
)
WRITERS = {
    "ltsv": Writer(ltsv, "ltsv"),
    "shipped ltsv": Writer(lambda hit: f"<190>Dec  1 00:00:00 ttld: {shipped_ltsv(hit)}", "ltsv"),
    "csv": Writer(lambda hit: f"{hit.seconds},{hit.path},{hit.size}", "csv", "time,key,size\n"),
    "trace": Writer(lambda hit: f"{hit.seconds} {hit.number} {hit.size}", "trace"),
    "common": Writer(common, "combined"),
    "combined": Writer(combined, "combined"),
    "vhost": Writer(lambda hit: f"{HOST}:443 {combined(hit)} 0.004 HIT", "combined"),
    "varnishncsa": Writer(lambda hit: combined(hit, f"http://{HOST}{hit.path}"), "combined"),
    "squid": Writer(squid, "squid"),
    "haproxy": Writer(haproxy, "haproxy"),
    "envoy text": Writer(envoy_text, "envoy-text"),
    "s3": Writer(s3, "s3"),
    "logfmt": Writer(logfmt, "logfmt"),
    "usual ltsv": Writer(usual_ltsv, "ltsv"),
    "cloudfront": Writer(cloudfront, "w3c", CLOUDFRONT_HEADER),
    "iis": Writer(iis, "w3c", IIS_HEADER),
    "nginx json": Writer(nginx_json, "json"),
    "fastly": Writer(fastly, "json"),
    **{
        line.__name__: Writer(line, line.__name__)
        for line in (caddy, traefik, envoy, cloudflare, akamai)
    },
    "nginx log_format": Writer(
        lambda hit: f'{hit.seconds}.000|{HOST}|GET|{hit.path}|200|{hit.size}|"{AGENT}"',
        "nginx log_format",
        log_format=NGINX_FORMAT,
    ),
    "apache LogFormat": Writer(
        lambda hit: (
            f'{HOST} ::1 {hit.at("%Y-%m-%d %H:%M:%S")} "GET {hit.path} HTTP/1.1" 200 {hit.size} 7'
        ),
        "Apache LogFormat",
        log_format=APACHE_FORMAT,
    ),
    "oracle": Writer(
        lambda hit: struct.pack("<IQIq", hit.seconds, hit.number, hit.size, -1), "oracle-general"
    ),
}
