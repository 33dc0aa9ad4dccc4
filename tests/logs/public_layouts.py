"""One made-up request, in layouts that vendors document or that public configs and reports show."""

import json

from tests.logs.reading import NOON

T = "15/Jun/2024:12:00:00 +0000"
ISO = "2024-06-15T12:00:00.000000Z"
MS = NOON * 1000
HOST, PATH = "a.example.org", "/p.png?v=1"
GET = f"GET {PATH} HTTP/1.1"
UA = "Mozilla/5.0 (X11; Linux x86_64)"
WITH_HOST, URL = HOST + PATH, f"https://{HOST}{PATH}"

KONG = {
    "service": {"host": "backend.example.net", "path": "/", "created_at": 1_600_000_000},
    "request": {
        "querystring": {"v": "1"},
        "size": 155,
        "uri": PATH,
        "url": URL,
        "headers": {"host": HOST, "user-agent": UA},
        "method": "GET",
    },
    "tries": [{"ip": "198.51.100.7", "port": 80, "balancer_start": MS + 5000}],
    "client_ip": "192.0.2.1",
    "upstream_uri": "/other",
    "response": {
        "headers": {"content-length": "1000", "x-cache-status": "Hit"},
        "status": 200,
        "size": 1300,
    },
    "route": {"paths": ["/"], "hosts": ["b.example.org"]},
    "started_at": MS,
}
VERCEL_DRAIN = {
    "id": "157381725",
    "source": "lambda",
    "host": "app-abc.example.app",
    "timestamp": MS + 100,
    "level": "info",
    "statusCode": 200,
    "path": "/[name]",
    "proxy": {
        "timestamp": MS,
        "method": "GET",
        "host": HOST,
        "path": PATH,
        "userAgent": [UA],
        "statusCode": 200,
        "clientIp": "192.0.2.1",
        "responseByteSize": 1000,
        "vercelCache": "HIT",
    },
}
VERCEL_EXPORT = {
    "TimeUTC": "2024-06-15 12:00:00",
    "timestampInMs": MS,
    "requestPath": f"{HOST}/p.png",
    "requestMethod": "GET",
    "requestQueryString": "v=1",
    "responseStatusCode": 200,
    "vercelCache": "HIT",
    "host": HOST,
    "deploymentDomain": "app-abc.example.app",
    "function": "/api/image",
    "level": "info",
}
VARNISH_IN_KIBANA = {
    "_index": "filebeat",
    "_id": "AXZs",
    "_source": {
        "request": f"GET {URL} HTTP/1.0",
        "source": "/var/log/varnish/varnishncsa.log",
        "http_host": HOST,
        "hit_miss": "hit",
        "handling": "hit",
        "bytes": 1000,
        "status": 200,
        "timestamp": "2024-06-15T12:00:00+0000",
    },
}
CLOUDFRONT_JSON = {
    "timestamp(ms)": str(MS),
    "x-host-header": HOST,
    "cs-method": "GET",
    "cs-uri-stem": "/p.png",
    "cs-uri-query": "v=1",
    "cs(Referer)": "https://b.example.org/",
    "c-ip": "192.0.2.1",
    "sc-status": "200",
    "sc-bytes": "1000",
    "x-edge-result-type": "Hit",
}
ELB_END = f'192.0.2.1:2817 198.51.100.7:80 0.000 0.001 0.000 200 200 34 1000 "GET {URL} HTTP/1.1"'

# The line, and then its key, size and whether it is a hit.
LAYOUTS = {
    "EasyEngine and WordOps": (
        f'192.0.2.1 - HIT [{T}] {HOST} "{GET}" 200 1000 "-" "{UA}"',
        (WITH_HOST, 1000, True),
    ),
    "status before the request": (
        f'192.0.2.1 - - [{T}] HIT "{GET}" 200 1000 "{URL}" "{UA}"',
        (PATH, 1000, True),
    ),
    "time first, host before the referer": (
        f'[{T}] [72dfa786-MAN] 198.51.100.7 192.0.2.1 "{GET}" "200" 1000 "{HOST}" '
        f'"https://b.example.org/" "{UA}" "192.0.2.1" HIT "0.73" 0.066 1021 1541 HTTP/2.0',
        (WITH_HOST, 1000, True),
    ),
    "host, client, milliseconds, status": (
        f'{HOST} 192.0.2.1 12 HIT [{T}] "{GET}" 200 1000 "-" "-" - "{UA}" https 412 0.01',
        (WITH_HOST, 1000, True),
    ),
    "unquoted request": (
        f"192.0.2.1 - HIT [{T}] {GET} 200 1000 https://b.example.org/ {UA}",
        (PATH, 1000, True),
    ),
    "Nginx Proxy Manager": (
        f'[{T}] HIT - 200 - GET https {HOST} "{PATH}" [Client 192.0.2.1] [Length 1000] [Gzip -] '
        f'[Sent-to 198.51.100.7] "{UA}" "-"',
        (WITH_HOST, 1000, True),
    ),
    "bunny.net": (
        f"HIT|200|{MS}|1000|676875|192.0.2.0|-|{URL}|IL|{UA}|d374752cfdd039a3|NO",
        (URL, 1000, True),
    ),
    "Alibaba Cloud CDN": (
        f'[{T}] 192.0.2.1 - 1542 "-" "GET {URL}" 200 191 1000 HIT "{UA}" "image/png"',
        (URL, 1000, True),
    ),
    "Huawei Cloud CDN": (
        f'[{T}] 192.0.2.1 1 "-" "HTTP/1.1" "GET" "{HOST}" "{PATH}" 200 1000 HIT "{UA}" "-"',
        (WITH_HOST, 1000, True),
    ),
    "VNCDN": (
        f'192.0.2.1 - - [{T}] "GET {URL}" 200 955.123 - 1000 "-" "{UA}" "-" "s1" "HIT" '
        '"198.51.100.7" 0.1',
        (URL, 1000, True),
    ),
    "AWS Application Load Balancer": (
        f'https {ISO} app/lb/50dc {ELB_END} "{UA}" - - arn:aws:x "Root=1" "{HOST}"',
        (URL, 1000, None),
    ),
    "AWS Classic Load Balancer": (f'{ISO} lb {ELB_END} "{UA}" - -', (URL, 1000, None)),
    "Heroku's router": (
        f'2024-06-15T12:00:00.000000+00:00 heroku[router]: at=info method=GET path="{PATH}" '
        f'host={HOST} request_id=b144 fwd="192.0.2.1" dyno=web.1 connect=1ms service=22ms '
        "status=200 bytes=1000 protocol=https",
        (WITH_HOST, 1000, None),
    ),
    "Kong": (json.dumps(KONG), (URL, 1000, True)),
    "Vercel's drain": (json.dumps(VERCEL_DRAIN), (WITH_HOST, 1000, True)),
    "Vercel's export": (json.dumps(VERCEL_EXPORT), (WITH_HOST, 0, True)),
    "Varnish in Kibana": (json.dumps(VARNISH_IN_KIBANA), (URL, 1000, True)),
    "CloudFront as JSON": (json.dumps(CLOUDFRONT_JSON), (WITH_HOST, 1000, True)),
}
