"""A real nginx on any config, with its log lines and its cache files at hand.

In a config, @FOLDER@ is its folder, @PORT@ the port for clients and @ORIGIN@ the backend's address.
A zone must keep its files in @FOLDER@/cache/ZONE.
"""

import contextlib
import http.client
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

from tests.integration.proxies import HOST, NGINX_PURGE_MODULE, Response, end_group
from tests.integration.proxy_setup.backend import Backend
from tests.logs.reading import read
from tests.support import free_port, missing, require_program, wait_until
from ttld.enforce.proxies import PROXIES

LOAD_PURGE_MODULE = f"load_module {NGINX_PURGE_MODULE};"
_TEMP_PATHS = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


def nginx_conf(http_block, first_line=LOAD_PURGE_MODULE):
    temp_paths = " ".join(f"{name}_temp_path temp_{name};" for name in _TEMP_PATHS)
    return (
        f"{first_line}\n{'user root;' if os.getuid() == 0 else ''}\n"
        "pid nginx.pid;\nerror_log error.log warn;\nevents {}\n"
        f"http {{\n    {temp_paths}\n{http_block}\n}}\n"
    )


def zone(name, kind="proxy", options="inactive=1d"):
    return f"{kind}_cache_path @FOLDER@/cache/{name} keys_zone={name}:1m {options};"


def labels_of(line):
    """A line of ttld's own format, without the labels that have no value."""
    pairs = (field.partition(b":") for field in line[line.index(b"ttld:1") :].split(b"\t"))
    return {
        name.decode(): re.sub(rb"\\x(..)", lambda code: bytes([int(code[1], 16)]), value).decode()
        for name, _, value in pairs
        if value not in (b"", b"-")
    }


def purge(proxy_name, socket_path, key, zone_name=""):
    """The status of the answer to ttld's own request."""
    [request] = PROXIES[proxy_name].purge_requests(key.encode(), (), zone_name.encode())
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(30)
        connection.connect(str(socket_path))
        connection.sendall(request)
        with http.client.HTTPResponse(connection) as response:
            response.begin()
            response.read()
            return response.status


class LogSink:
    """Takes ttld's place on a UDP or TCP port, and keeps the lines."""

    def __init__(self, kind=socket.SOCK_DGRAM):
        self.raw_lines = []
        self._socket = socket.socket(type=kind)
        self.port = free_port()  # ttld may take it over, for both TCP and UDP
        self._socket.bind(("127.0.0.1", self.port))
        if kind == socket.SOCK_STREAM:
            self._socket.listen()
        threading.Thread(target=self._receive, daemon=True).start()

    def close(self):
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    @property
    def lines(self):
        return [labels_of(line) for line in self.raw_lines]

    def requests(self, config=None):
        """The lines as ttld reads them."""
        return read(b"".join(line + b"\n" for line in self.raw_lines), config=config)

    def _receive(self):
        with contextlib.suppress(OSError):
            if self._socket.type == socket.SOCK_STREAM:
                with self._socket.accept()[0] as connection, connection.makefile("rb") as lines:
                    for line in lines:
                        self.raw_lines.append(line.rstrip(b"\n"))
            else:
                while datagram := self._socket.recv(65536):
                    self.raw_lines.append(datagram)


class AnyNginx(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        self.program = require_program("nginx")
        if not NGINX_PURGE_MODULE.exists():
            missing("libnginx-mod-http-cache-purge is not installed")
        # pytest's own folders can be too long for the path of a Unix socket.
        self.folder = Path(tempfile.mkdtemp(prefix="ttld-nginx-"))
        self.callback(shutil.rmtree, self.folder, ignore_errors=True)
        (self.folder / "cache").mkdir()
        self.conf = self.folder / "nginx.conf"
        self.purge_socket = self.folder / "purge.sock"
        self.port = free_port()
        self.backend = self.enter_context(Backend())
        self.sink = self.enter_context(contextlib.closing(LogSink()))
        self._process = None
        self.callback(self.stop, signal.SIGKILL)

    def write(self, files):
        values = {"FOLDER": self.folder, "PORT": self.port}
        values["ORIGIN"] = f"127.0.0.1:{self.backend.port}"
        for name, text in files.items():
            for placeholder, value in values.items():
                text = text.replace(f"@{placeholder}@", str(value))
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(text.encode())

    def start(self):
        """`nginx -t` must pass without a warning."""
        command = [self.program, "-p", self.folder, "-c", self.conf, "-e", "stderr"]
        test = subprocess.run([*command, "-t", "-q"], capture_output=True, text=True)
        assert (test.returncode, test.stderr) == (0, ""), test.stderr
        self._process = subprocess.Popen([*command, "-g", "daemon off;"], start_new_session=True)
        # nginx writes this once all of its sockets listen.
        pid_file = self.folder / "nginx.pid"
        wait_until(lambda: pid_file.read_text().strip() == str(self._process.pid), "nginx", 60)

    def stop(self, signal_number=signal.SIGQUIT):
        """By default nginx first finishes and logs its requests."""
        if self._process:
            self._process.send_signal(signal_number)
            self._process.wait(60)
            end_group(self._process)
            self._process = None

    @property
    def errors(self):
        return (self.folder / "error.log").read_text(errors="replace")

    def get(self, url, headers=None, method="GET"):
        """The URL is sent as it is written, however odd."""
        fields = {"Host": HOST, "Connection": "close", **(headers or {})}
        head = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
        with socket.create_connection(("127.0.0.1", self.port), timeout=30) as connection:
            connection.sendall(f"{method} {url} HTTP/1.1\r\n{head}\r\n".encode())
            with http.client.HTTPResponse(connection, method=method) as response:
                response.begin()
                body = response.read()
            connection.recv(1)  # nginx logs a request before it closes the connection
        return Response(response.status, response.headers, body)

    def logged(self):
        """All lines so far: a datagram of our own, sent last, shows that they have arrived."""
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(b"last", ("127.0.0.1", self.sink.port))
        wait_until(lambda: b"last" in self.sink.raw_lines, "the log")
        self.sink.raw_lines.remove(b"last")
        return self.sink.lines

    def purge(self, key, zone_name=""):
        return purge("nginx", self.purge_socket, key, zone_name)

    def held(self):
        """The body's size of each cache file, by its zone and its key."""
        objects = {}
        for path in (self.folder / "cache").glob("*/" + "?" * 32):
            with contextlib.suppress(FileNotFoundError):
                key, _, response = path.read_bytes().partition(b"\nKEY: ")[2].partition(b"\n")
                objects[path.parent.name, key.decode()] = len(response.partition(b"\r\n\r\n")[2])
        return objects
