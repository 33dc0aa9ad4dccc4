"""Real nginx and Varnish on loopback, set up as an operator would: with the files in deploy/.

    with Origin() as origin, Nginx(origin, log_port=port) as proxy:
        assert not proxy.get("/a").hit

Nothing in those files is changed but what they tell the operator to edit, paths and ports.
"""

import contextlib
import http.client
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.support import ROOT, free_port, missing, require_program, wait_until

HOST = "example.org"
OTHER_HOST = "other.example"
NGINX_DEFAULT_KEY = "http://$proxy_host$request_uri"
NGINX_PURGE_MODULE = Path("/usr/lib/nginx/modules/ngx_http_cache_purge_module.so")
_WORKER_ENDED = re.compile(r"worker process \d+ exited")


class Response(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def hit(self):
        return self.headers["X-Cache"] == "HIT"


def deploy_file(name, edits):
    """The text of a shipped file, with each of `edits` replaced. Each must occur."""
    text = (ROOT / "deploy" / name).read_text()
    for old, new in edits.items():
        assert old in text, f"deploy/{name} no longer holds {old}"
        text = text.replace(old, new)
    return text


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def end_group(process, signal_number=signal.SIGKILL):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal_number)
    process.wait()


class Proxy:
    """A cache in front of `origin` that logs to ttld on `log_port`, or to nobody if it is None.

    Requests for OTHER_HOST go to `other_origin`, if there is one.
    """

    name: str

    def __init__(self, origin, log_port=None, *, purge_over_tcp=False, other_origin=None):
        self.origin = origin
        self.other_origin = other_origin or origin
        self.log_port = log_port
        self.port = free_port()
        self.purge_port = free_port() if purge_over_tcp else None

    def __enter__(self):
        # pytest's own folders can be too long for the path of a Unix socket.
        self.folder = Path(tempfile.mkdtemp(prefix=f"ttld-{self.name}-"))
        self.purge_socket = self.folder / "purge.sock"
        self.process = None
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)
        shutil.rmtree(self.folder, ignore_errors=True)

    @property
    def enforce(self):
        """The `enforce` section of a config for this proxy."""
        tcp = f"tcp://127.0.0.1:{self.purge_port}"
        address = tcp if self.purge_port else f"unix:{self.purge_socket}"
        return {"proxy": self.name, "address": address}

    @property
    def output(self):
        return (self.folder / "output.log").read_text(errors="replace")

    def start(self):
        self.process = self._spawn(self._command())
        wait_until(lambda: self.process.poll() is not None or self._is_up(), self.name, 90)
        assert self.process.poll() is None, self.output

    def stop(self, signal_number=signal.SIGTERM):
        if self.process:
            end_group(self.process, signal_number)

    def restart(self):
        self.stop()
        self.start()

    def get(self, url, headers=None, method="GET"):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        with contextlib.closing(connection):
            connection.request(method, url, headers={"Host": HOST, **(headers or {})})
            response = connection.getresponse()
            return Response(response.status, response.headers, response.read())

    def _is_up(self):
        return accepts(self.port)

    def _spawn(self, command):
        with (self.folder / "output.log").open("ab") as output:
            return subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True)


class Nginx(Proxy):
    """Logs by UDP. `logged_key` and `purged_zone` let a test make an operator's mistakes."""

    name = "nginx"

    def __init__(
        self,
        origin,
        log_port=None,
        *,
        cache_key=None,
        logged_key=None,
        purged_zone="pages",
        http_block="access_log off;",
        **options,
    ):
        super().__init__(origin, log_port, **options)
        self.cache_key = cache_key
        self.logged_key = logged_key or cache_key or NGINX_DEFAULT_KEY
        self.purged_zone = purged_zone
        self.http_block = http_block

    def add_ttld(self, log_port):
        """Include ttld's files in a running nginx, or change where it logs."""
        self.log_port = log_port
        self._write_config()
        ended_workers = len(_WORKER_ENDED.findall(self.output))
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: len(_WORKER_ENDED.findall(self.output)) > ended_workers, "the reload")

    def key_of(self, url):
        """The default cache key."""
        return f"http://origin{url}".encode()

    def held(self):
        """The key and the body's size of each file in the cache. Each variant has its own."""
        objects = []
        for path in (self.folder / "pages").glob("?" * 32):
            with contextlib.suppress(FileNotFoundError):
                key, _, response = path.read_bytes().partition(b"\nKEY: ")[2].partition(b"\n")
                objects.append((key, len(response.partition(b"\r\n\r\n")[2])))
        return objects

    def held_objects(self):
        return len({key for key, _ in self.held()})

    def _command(self):
        program = require_program("nginx")
        if not NGINX_PURGE_MODULE.exists():
            missing("libnginx-mod-http-cache-purge is not installed")
        self._write_config()
        return [program, "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"]

    def _write_config(self):
        includes = ""
        if self.log_port:
            listen = f"127.0.0.1:{self.purge_port}" if self.purge_port else self.enforce["address"]
            files = {
                "ttld-log.conf": {NGINX_DEFAULT_KEY: self.logged_key, "19474": str(self.log_port)},
                "ttld-purge.conf": {
                    "my_cache": self.purged_zone,
                    "unix:/run/ttld/purge.sock": listen,
                },
            }
            for name, edits in files.items():
                (self.folder / name).write_text(deploy_file(f"nginx/{name}", edits))
                includes += f"include {name};"
        temp_paths = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        (self.folder / "nginx.conf").write_text(f"""
            load_module {NGINX_PURGE_MODULE};
            {"user root;" if os.getuid() == 0 else ""}
            daemon off;
            pid nginx.pid;
            error_log stderr notice;
            events {{ worker_connections 8192; }}
            http {{
                {" ".join(f"{name}_temp_path {name}_temp;" for name in temp_paths)}
                {self.http_block.replace("access_log off;", "") if includes else self.http_block}
                {includes}
                proxy_cache_path pages keys_zone=pages:32m inactive=1d;
                proxy_cache_path spare keys_zone=spare:8m;
                upstream origin {{ server 127.0.0.1:{self.origin.port}; keepalive 64; }}
                upstream other {{ server 127.0.0.1:{self.other_origin.port}; }}
                server {{
                    listen 127.0.0.1:{self.port};
                    keepalive_requests 1000000;
                    large_client_header_buffers 4 32k;
                    location / {{
                        proxy_pass http://origin;
                        proxy_http_version 1.1;
                        proxy_set_header Connection "";
                        proxy_buffer_size 16k;
                        proxy_buffers 8 16k;
                        proxy_force_ranges on;
                        proxy_cache pages;
                        {f'proxy_cache_key "{self.cache_key}";' if self.cache_key else ""}
                        add_header X-Cache $upstream_cache_status always;
                    }}
                }}
                server {{
                    listen 127.0.0.1:{self.port};
                    server_name {OTHER_HOST};
                    keepalive_requests 1000000;
                    location / {{
                        proxy_pass http://other;
                        proxy_cache pages;
                        add_header X-Cache $upstream_cache_status always;
                    }}
                }}
            }}
        """)


class Varnish(Proxy):
    """Logs by TCP. `own_vcl` is the operator's, and `vcl_edits` are theirs to ttld.vcl."""

    name = "varnish"

    def __init__(
        self, origin, log_port=None, *, own_vcl="", vcl_edits=None, vsl_reclen=4084, **options
    ):
        super().__init__(origin, log_port, **options)
        self.own_vcl = own_vcl
        self.vcl_edits = vcl_edits or {}
        self.vsl_reclen = vsl_reclen
        self.feed = None

    def __enter__(self):
        super().__enter__()
        if self.log_port:
            self.start_feed()
        return self

    def __exit__(self, *_):
        self.stop_feed()
        super().__exit__()

    @property
    def work_folder(self):
        """What varnishncsa and varnishstat take after -n."""
        return self.folder / "work"

    def add_ttld(self, log_port):
        """Start the feed, or change where it goes."""
        self.log_port = log_port
        self.stop_feed()
        self.start_feed()

    def start_feed(self):
        """Run ttld-feed and restart it as systemd would. It misses what comes before it is up."""
        require_program("varnishncsa")
        script = self.folder / "ttld-feed"
        script.write_text(deploy_file("varnish/ttld-feed", {"19474": str(self.log_port)}))
        supervisor = 'while :; do bash "$0" -n "$1"; sleep 0.2; done'
        self.feed = self._spawn(["bash", "-c", supervisor, script, self.work_folder])

    def stop_feed(self):
        if self.feed:
            end_group(self.feed)
            self.feed = None

    def key_of(self, url):
        return f"{HOST}{url}".encode()

    def held_objects(self):
        """Varnish's own count, which lags a little and counts each variant."""
        command = [require_program("varnishstat"), "-n", self.work_folder, "-j"]
        counters = json.loads(subprocess.check_output([*command, "-f", "MAIN.n_object"]))
        return counters["counters"]["MAIN.n_object"]["value"]

    def _is_up(self):
        return self.output.count("Child starts") > self._earlier_starts and accepts(self.port)

    def _command(self):
        (self.folder / "output.log").touch()
        self._earlier_starts = self.output.count("Child starts")
        (self.folder / "ttld.vcl").write_text(deploy_file("varnish/ttld.vcl", self.vcl_edits))
        (self.folder / "default.vcl").write_text(f"""
            vcl 4.1;
            include "ttld.vcl";
            backend origin {{ .host = "127.0.0.1"; .port = "{self.origin.port}"; }}
            backend other {{ .host = "127.0.0.1"; .port = "{self.other_origin.port}"; }}
            sub vcl_backend_fetch {{
                if (bereq.http.host == "{OTHER_HOST}") {{ set bereq.backend = other; }}
            }}
            sub vcl_deliver {{
                set resp.http.X-Cache = "MISS";
                if (obj.hits > 0) {{ set resp.http.X-Cache = "HIT"; }}
            }}
            {self.own_vcl}
        """)
        purge = f"127.0.0.1:{self.purge_port}" if self.purge_port else self.purge_socket
        parameters = {
            "vcl_path": self.folder,
            "vsl_reclen": self.vsl_reclen,
            "default_grace": 0,
            "thread_pools": 1,
            "thread_pool_min": 50,
        }
        return [
            *(require_program("varnishd"), "-F", "-j", "none", "-T", "none", "-s", "malloc,256m"),
            *("-n", self.work_folder, "-f", self.folder / "default.vcl"),
            *("-a", f"127.0.0.1:{self.port}", "-a", f"ttld={purge}"),
            *(f"-p{name}={value}" for name, value in parameters.items()),
        ]
