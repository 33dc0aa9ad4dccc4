"""What the benchmarks on real proxies share: a fast origin, load from wrk, and CPU time."""

import contextlib
import subprocess
from types import SimpleNamespace

import psutil

from tests.integration.proxies import HOST, Nginx
from tests.support import free_port, require_program


@contextlib.contextmanager
def fast_origin():
    """An nginx of its own that answers every URL with 1 kB, fresh for an hour."""
    origin = SimpleNamespace(port=free_port())
    server = f"""
        access_log off;
        server {{
            listen 127.0.0.1:{origin.port};
            keepalive_requests 1000000;
            expires 1h;
            return 200 {"x" * 1000};
        }}
    """
    with Nginx(origin, http_block=server):
        yield origin


def wrk(proxy, seconds, connections, *flags):
    command = [require_program("wrk"), "-t1", f"-c{connections}", f"-d{seconds}", *flags]
    target = ["-H", f"Host: {HOST}", f"http://127.0.0.1:{proxy.port}/hot"]
    return subprocess.Popen([*command, *target], stdout=subprocess.PIPE, text=True)


def cpu_seconds(process):
    """User and system time of a process and its living descendants."""
    parent = psutil.Process(process.pid)
    return sum(sum(each.cpu_times()[:2]) for each in (parent, *parent.children(recursive=True)))
