"""Configs as operators write them. Each has the paths under which it caches."""

from typing import NamedTuple

from tests.integration.proxy_setup.any_nginx import nginx_conf, zone

OWN_FORMAT = "log_format own '$request $status $body_bytes_sent $upstream_cache_status';"
PASS = "proxy_pass http://origin;"


class Site(NamedTuple):
    files: dict[str, str]
    paths: tuple[str, ...] = ("/",)
    logs_every_url: bool = True
    """Not so where nginx escapes a default key in a way that no variable shows."""


def site(locations, paths=("/",), *, http="access_log own.log own;", files=None, **options):
    http_block = f"""
    {OWN_FORMAT}
    {zone("pages")}
    upstream origin {{ server @ORIGIN@; }}
    add_header X-Cache $upstream_cache_status always;
    {http}
    server {{
        listen 127.0.0.1:@PORT@;
        proxy_cache pages;  # for every location
        {locations}
    }}"""
    return Site({"nginx.conf": nginx_conf(http_block), **(files or {})}, paths, **options)


DEFAULT_KEY = site(f"location / {{\n            {PASS}\n        }}")
THREE_ZONES = site(
    "include locations/*.conf;",
    ("/pages/", "/images/", "/api/"),
    http="access_log own.log own; include conf.d/*.conf;",
    files={
        "conf.d/zones.conf": f"{zone('images')}\n{zone('api')}\nproxy_cache_key $host$request_uri;",
        "locations/pages.conf": f"location /pages/ {{\n\t{PASS}\n}}\n",
        "locations/images.conf": "location /images/ {\n  include snippets/images.conf;\n}",
        "locations/api.conf": f"""
            location /api/ {{
                {PASS}
                proxy_cache api;
                proxy_cache_key "$request_method|$uri|$args|$cookie_never_set";
            }}
        """,
        "snippets/images.conf": f"{PASS} proxy_cache images; proxy_cache_key '$uri?$args';",
    },
)
OWN_LOGS = site(
    f"""
    location /inherits/ {{ {PASS} }}
    location /own/ {{
        access_log location.log own buffer=4k;  # buffered
        {PASS}
    }}
    location /off/ {{
        access_log off;
        {PASS}
    }}
    """,
    ("/inherits/", "/own/", "/off/"),
)
SLICING = f"""
    {PASS}
    slice 1k;
    proxy_cache_key $uri$is_args$args$slice_range;
    proxy_set_header Range $slice_range;
"""
SLICES = site(f"location / {{ {SLICING} }}")
NAMED_LOCATION = site(
    f"root @FOLDER@/none; location / {{ try_files $uri $uri/ @app; }} location @app {{ {PASS} }}"
)
THREE_MODULES = site(
    f"""
    location /proxy/ {{ {PASS} }}
    location /uwsgi/ {{
        uwsgi_pass origin; uwsgi_param URI $request_uri;
        uwsgi_cache python; uwsgi_cache_key $request_uri;
    }}
    location /fastcgi/ {{
        fastcgi_pass origin; fastcgi_param URI $request_uri;
        fastcgi_cache php; fastcgi_cache_key "$scheme$request_method$host$request_uri";
    }}
    """,
    ("/proxy/", "/uwsgi/", "/fastcgi/"),
    http=f"access_log own.log own; {zone('python', 'uwsgi')} {zone('php', 'fastcgi')}",
)
ODD_TEXT = r"""'a;b} {c#d "e" \'f\' \\ \d é ${uri}x$args\\'"""

COMMON_SITES = {
    "default key": DEFAULT_KEY,
    "three zones": THREE_ZONES,
    "own logs": OWN_LOGS,
    "slices": SLICES,
    "named location": NAMED_LOCATION,
    "three modules": THREE_MODULES,
}
SITES = COMMON_SITES | {
    "log off in http": site(f"location / {{ {PASS} }}", http="access_log off;"),
    "off cancels a log": site(f"location / {{ access_log cancelled.log; access_log off; {PASS} }}"),
    "off in a shared snippet": site(
        f"""location /a/ {{ include quiet.conf; {PASS} }}
        location /b/ {{ include quiet.conf; {PASS} proxy_cache off; }}""",
        ("/a/", "/b/"),
        files={"quiet.conf": "access_log off;\n"},
    ),
    "log in an if": site(f"location / {{ if ($arg_size) {{ access_log if.log own; }} {PASS} }}"),
    "nested locations": site(
        f"""location / {{
            proxy_cache_key outer$request_uri; {PASS}
            location /inner/ {{
                {PASS}
                location ~ ^/inner/own/ {{ proxy_cache_key $uri$args; {PASS} }}
            }}
            location /plain/ {{ proxy_cache off; {PASS} }}
        }}""",
        ("/", "/inner/", "/inner/own/", "/plain/"),
    ),
    "slices beside other logs": site(
        f"""location /a/ {{ {SLICING} access_log a.log own if=$is_ok; access_log b.log own; }}
        location /b/ {{ {SLICING} log_subrequest off; }}
        location /c/ {{ {SLICING} log_subrequest on; }}
        location /d/ {{ {PASS} }}""",
        ("/a/", "/b/", "/c/", "/d/"),
        http="access_log own.log own; map $status $is_ok { 200 1; }",
    ),
    "a key from a map, after a rewrite": site(
        f"location / {{ rewrite ^/(.*) /v2/$1 break; proxy_cache_key $path$args; {PASS} }}",
        http="access_log own.log own; map $uri $path { default $uri; }",
    ),
    "map settings far down": site(
        f"location / {{ {PASS} }}", http="access_log own.log own; map_hash_bucket_size 128;"
    ),
    "captures": site(
        f"""location ~ ^/a/(.*) {{ proxy_cache_key a/$1$args; add_header X-Cache $late; {PASS} }}
        location ~ ^/b/(?<rest>.*) {{ proxy_cache_key b/$rest$args; {PASS} }}""",
        ("/a/", "/b/"),
        http="access_log own.log own; map $uri $late { ~(.) $1; }",
    ),
    "odd text": site(f"location / {{ proxy_cache_key {ODD_TEXT}; {PASS} }}"),
    "zone by variable": site(
        f"location / {{ proxy_cache $zone; {PASS} }}",
        ("/", "/other/", "/off/"),
        http=f"""access_log own.log own; {zone("other")}
            map $uri $zone {{ ~^/other other; ~^/off off; default pages; }}""",
    ),
    "one file in two servers": site(
        "include location.conf;",
        http=f"""access_log own.log own; {zone("other")}
            server {{
                listen 127.0.0.1:@PORT@; server_name other.example.org;
                proxy_cache other; proxy_cache_key other$request_uri; include location.conf;
            }}""",
        files={"location.conf": f"location / {{\n    {PASS}\n}}\n"},
    ),
    "upstream chosen by if": site(
        f"""location / {{
            if ($arg_size) {{ proxy_pass http://@ORIGIN@; }}
            if ($arg_size = 3000) {{ set $other 1; }}
            {PASS}
        }}"""
    ),
    "path in proxy_pass": site(
        """location /a/ { proxy_pass http://origin/v2/; }
        location ^~ /b { proxy_pass http://@ORIGIN@/; }""",
        ("/a/", "/b/"),
        logs_every_url=False,
    ),
    "variables in proxy_pass": site(
        """set $name origin; set $url http://origin;
        location /a/ { proxy_pass http://$name; }
        location /b/ { proxy_pass $url; }
        location /c/ { proxy_pass $scheme://$name/v2$request_uri; }
        location ~ ^/d/([a-z]*) { proxy_pass $url/$1$is_args$args; }""",
        ("/a/", "/b/", "/c/", "/d/"),
    ),
    "an error page": site(
        f"error_page 404 /404.html; location / {{ {PASS} }} location /404 {{ return 404; }}"
    ),
    "rewrites": site(
        f"""root @FOLDER@/none;
        location /last/ {{ rewrite ^/last/(.*) /new/$1 last; }}
        location /tried/ {{ try_files $uri /new/index?was=$uri&$args; }}
        location /new/ {{ {PASS} }}
        location /break/ {{ rewrite ^/break/(p.*) /v2/$1 break; {PASS} }}
        location /same/ {{ rewrite ^(.*) $1 break; {PASS} }}
        location /args/ {{ set $args $args&more; {PASS} }}
        location /path/ {{ rewrite ^/path/(p.*) /v2/$1 break; proxy_pass http://origin/v3/; }}""",
        ("/last/", "/tried/", "/new/", "/break/", "/same/", "/args/", "/path/"),
        logs_every_url=False,
    ),
    "a rewrite in the server": site(
        f"rewrite ^/old/(.*) /new/$1; location / {{ {PASS} }}",
        ("/old/", "/"),
        logs_every_url=False,
    ),
}
