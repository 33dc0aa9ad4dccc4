"""nginx and Varnish with a limit on their storage, set up as the guides say."""

import contextlib
import http.client
import json
import os
import subprocess
import threading
import time

from tests.integration.proxies import Nginx, Varnish
from tests.support import require_program

MIB = 1 << 20


class LimitedNginx(Nginx):
    first_check_seconds = 0
    """How long a test should wait for the proxy to keep to its limit."""

    def __init__(self, origin, limit_bytes, inactive="7d"):
        super().__init__(origin)
        self.limit_bytes = limit_bytes
        self.inactive = inactive

    def files(self):
        """The `stat` of each file in the cache."""
        found = []
        for entry in os.scandir(self.folder / "pages"):
            with contextlib.suppress(FileNotFoundError):
                found.append(entry.stat())
        return found

    def stored_bytes(self):
        return sum(file.st_blocks * 512 for file in self.files())

    def _write_config(self):
        super()._write_config()
        self._edit_config("inactive=1d", f"inactive={self.inactive} max_size={self.limit_bytes}")

    def _edit_config(self, old, new):
        path = self.folder / "nginx.conf"
        text = path.read_text()
        assert old in text, f"nginx.conf no longer holds {old}"
        path.write_text(text.replace(old, new, 1))


class WakefulNginx(LimitedNginx):
    """Keeps to `max_size` in a fast test, as nginx does at a real site's pace.

    nginx's cache manager sleeps for up to 10 s, in which a test brings several times the limit. It
    sleeps for only `manager_sleep` while any zone has inactive keys left, and checks every zone
    when it wakes. So a second zone is kept in such keys, which it drops one at a time.
    """

    SLEEP_MS = 20
    SPARE_SECONDS = 3
    first_check_seconds = 11
    _alarms = None

    def start(self):
        super().start()
        self._is_stopping = threading.Event()
        self._alarms = threading.Thread(target=self._set_alarms, daemon=True)
        self._alarms.start()

    def stop(self, *signal_number):
        if self._alarms:
            self._is_stopping.set()
            self._alarms.join()
        super().stop(*signal_number)

    def _set_alarms(self):
        awake_until_seconds = time.monotonic()
        while not self._is_stopping.wait(0.25):
            connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
            # A reload may close the connection.
            with contextlib.closing(connection), contextlib.suppress(ConnectionError):
                while awake_until_seconds < time.monotonic() + self.SPARE_SECONDS:
                    awake_until_seconds += self.SLEEP_MS / 1000
                    connection.request("GET", f"/plain/1/alarm?{awake_until_seconds}")
                    connection.getresponse().read()

    def _write_config(self):
        super()._write_config()
        zone = "keys_zone=spare:8m"
        self._edit_config(
            zone, f"{zone} inactive=1s manager_files=1 manager_sleep={self.SLEEP_MS}ms"
        )
        # At its first use a key gets no file.
        alarm = (
            "proxy_pass http://origin; proxy_cache spare; proxy_cache_min_uses 2; access_log off;"
        )
        keep_alive = 'proxy_http_version 1.1; proxy_set_header Connection "";'
        self._edit_config(
            "location / {", f"location = /plain/1/alarm {{ {alarm} {keep_alive} }} location / {{"
        )


class LimitedVarnish(Varnish):
    first_check_seconds = 0

    def __init__(self, origin, limit_bytes):
        super().__init__(origin)
        self.limit_bytes = limit_bytes

    def counter(self, name):
        command = [require_program("varnishstat"), "-n", self.work_folder, "-j", "-f", name]
        return json.loads(subprocess.check_output(command))["counters"][name]["value"]

    def stored_bytes(self):
        return self.counter("SMA.s0.g_bytes")

    def _command(self):
        command = super()._command()
        command[command.index("-s") + 1] = f"malloc,{self.limit_bytes}"
        # The clients keep their connections while a busy machine starts ttld.
        return [*command, "-pnuke_limit=10000", "-ptimeout_idle=600"]
