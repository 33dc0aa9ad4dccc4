"""nginx and Varnish with a limit on their storage, set up as the guides say."""

import contextlib
import json
import os
import subprocess

from tests.integration.proxies import Nginx, Varnish
from tests.support import require_program

MIB = 1 << 20


class LimitedNginx(Nginx):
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

    def tick(self):
        """Called a few times a second while requests flow."""

    def _write_config(self):
        super()._write_config()
        self._edit_config("inactive=1d", f"inactive={self.inactive} max_size={self.limit_bytes}")

    def _edit_config(self, old, new):
        path = self.folder / "nginx.conf"
        text = path.read_text()
        assert old in text, f"nginx.conf no longer holds {old}"
        path.write_text(text.replace(old, new, 1))


class WakefulNginx(LimitedNginx):
    """Checks `max_size` more often, so that a fast test runs less far over it.

    nginx's cache manager sleeps for 10 s, or until an object of any zone becomes inactive, and
    then checks every zone. So a second zone always holds an object that is about to.
    """

    # Requests a second. At 200, a twin without ttld still averages over a third above its limit.
    fair_rate = 250

    def tick(self):
        self.get("/plain/1/alarm")

    def _write_config(self):
        super()._write_config()
        self._edit_config("keys_zone=spare:8m", "keys_zone=spare:8m inactive=1s")
        alarm = "location = /plain/1/alarm { proxy_pass http://origin; proxy_cache spare;"
        self._edit_config("location / {", f"{alarm} access_log off; }} location / {{")


class LimitedVarnish(Varnish):
    fair_rate = None

    def __init__(self, origin, limit_bytes):
        super().__init__(origin)
        self.limit_bytes = limit_bytes

    def counter(self, name):
        command = [require_program("varnishstat"), "-n", self.work_folder, "-j", "-f", name]
        return json.loads(subprocess.check_output(command))["counters"][name]["value"]

    def stored_bytes(self):
        return self.counter("SMA.s0.g_bytes")

    def tick(self):
        """Varnish needs no waking: it evicts the moment that it needs room."""

    def _command(self):
        command = super()._command()
        command[command.index("-s") + 1] = f"malloc,{self.limit_bytes}"
        # The clients keep their connections while a busy machine starts ttld.
        return [*command, "-pnuke_limit=10000", "-ptimeout_idle=600"]
