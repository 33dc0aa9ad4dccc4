"""Real proxies that get the same requests, one of them with ttld enforcing a capacity.

    with twins(folder, downloads, LimitedVarnish, 20 * MIB) as pair:
        pair.start_ttld()
        pair.serve(30_000)
        assert pair.fewer_misses() > 0.2

CRAN got 1.6 requests a second, and here they come hundreds of times faster. So that a busy machine
only slows a test down, the client lets ttld catch up after every few requests.
"""

import contextlib
import http.client
import itertools
import re
import time

from tests.integration.daemon_process import DaemonProcess
from tests.integration.twins.client import Client
from tests.integration.twins.downloads import DownloadServer
from tests.support import ttld_json, wait_until

REQUESTS_AHEAD = 20
LOST_LINE_SECONDS = 2
TICK_SECONDS = 0.25
_RECEIVED = re.compile(rb"\nttld_lines_received_total (\S+)")
_QUEUED = re.compile(rb"\nttld_purge_queue_keys (\S+)")
_PURGED = re.compile(rb'\nttld_purges_total{result="purged"} (\S+)')
_PAUSED = re.compile(rb"\nttld_enforcement_paused\S* 1")


class Twins:
    """`helped` is the client of the proxy with ttld, and `alone` that of the first without."""

    def __init__(self, folder, downloads, proxies, exits):
        self.clients = [Client(proxy) for proxy in proxies]
        self.helped = self.clients[0]
        self.alone = self.clients[1] if len(proxies) > 1 else None
        self.daemon = None
        self._folder = folder
        self._downloads = downloads
        self._exits = exits
        self._asked = []
        self._scraper = None
        self._next_tick_seconds = 0
        for client in self.clients:
            exits.callback(client.close)

    def start_ttld(self, capacity_bytes=None):
        """With all that the guides put in the config."""
        proxy = self.helped.proxy
        config = {
            "capacity": capacity_bytes or proxy.limit_bytes,
            "enforce": proxy.enforce,
            "state_dir": self._folder / "state",
        }
        self.daemon = self._exits.enter_context(DaemonProcess(self._folder, config))
        self.helped.close()
        proxy.add_ttld(self.daemon.log_port)
        self.helped.connect()
        self._follow_ttld()

    def restart_ttld(self, unseen_requests, rate=None):
        self._stop_following()
        self.daemon.stop()
        self.serve(unseen_requests, rate)
        self.daemon.start()
        self._follow_ttld()

    def kill_ttld(self):
        """While it has lines to read and purges to send."""
        self._stop_following()
        self.serve(5 * REQUESTS_AHEAD)
        self.daemon.kill()

    def restart_proxies(self):
        for client in self.clients:
            client.close()
            client.proxy.restart()
            client.connect()

    def serve(self, requests, rate=None, *, waits_for_ttld=True):
        """No faster than `rate` a second. After a stall it carries on, and does not catch up."""
        for first in range(0, requests, REQUESTS_AHEAD):
            count = min(REQUESTS_AHEAD, requests - first)
            planned = time.monotonic()
            for download in itertools.islice(self._downloads, count):
                self._fetch(download)
                planned += 1 / rate if rate else 0
                if not waits_for_ttld:
                    time.sleep(max(planned - time.monotonic(), 0))
            if self._scraper and waits_for_ttld:
                time.sleep(max(planned - time.monotonic(), 0.005))
                self._wait_for_ttld(count)
            else:
                time.sleep(max(planned - time.monotonic(), 0))
            self._tick()

    def fewer_misses(self, first=0):
        return 1 - self.helped.misses(first) / self.alone.misses(first)

    def fewer_origin_bytes(self, first=0):
        return 1 - self.helped.missed_bytes(first) / self.alone.missed_bytes(first)

    def least_lead(self, window):
        """How far the hit rate with ttld is ahead, in the `window` requests where it is least."""
        pairs = zip(self.helped.hits, self.alone.hits, strict=True)
        leads = [0, *itertools.accumulate(helped - alone for helped, alone in pairs)]
        return min(end - start for start, end in zip(leads, leads[window:], strict=False)) / window

    def predicted_hit_rates(self):
        """From `ttld replay`, which sees the requests and nothing of what the proxy did."""
        trace = self._folder / "requests.csv"
        rows = (f"{at:.3f},{each.key},{each.size_bytes}\n" for at, each in self._asked)
        trace.write_text("time,key,size\n" + "".join(rows))
        proxy = self.helped.proxy
        flags = ("--capacity", proxy.limit_bytes, "--storage", proxy.name)
        total = ttld_json("replay", trace, *flags)["total"]
        return total["object_hit_rate"], total["byte_hit_rate"]

    def has_purged(self):
        """Which it does only once the cache has filled."""
        return float(_PURGED.search(self._metrics())[1]) > 0

    def problems(self):
        """The kinds of problem that ttld reports now."""
        return {
            sample.labels["kind"]
            for sample in self.daemon.scrape().samples
            if sample.name == "ttld_enforcement_problem" and sample.value
        }

    def _fetch(self, download):
        self._asked.append((time.time(), download))
        for client in self.clients:
            client.ask(download)
        for client in self.clients:
            client.read(download)

    def _tick(self):
        if time.monotonic() >= self._next_tick_seconds:
            self._next_tick_seconds = time.monotonic() + TICK_SECONDS
            for client in self.clients:
                client.proxy.tick()

    def _follow_ttld(self):
        """Varnish's feed takes a moment to attach and to connect."""
        self._scraper = http.client.HTTPConnection("127.0.0.1", self.daemon.http_port, timeout=60)
        self._exits.callback(self._scraper.close)
        received = self._progress()[0]

        def line_arrives():
            self.helped.proxy.get("/private/1/probe")
            return self._progress()[0] > received

        wait_until(line_arrives, "the proxy's log to reach ttld")
        time.sleep(0.2)
        self._lines = self._progress()[0]

    def _stop_following(self):
        self._scraper.close()
        self._scraper = None

    def _metrics(self):
        """Unparsed, as `DaemonProcess.scrape` would take more CPU than the traffic does."""
        self._scraper.request("GET", "/metrics")
        return self._scraper.getresponse().read()

    def _progress(self):
        """How many lines ttld has read, and whether it has purges to send."""
        text = self._metrics()
        is_purging = float(_QUEUED.search(text)[1]) > 0 and not _PAUSED.search(text)
        return float(_RECEIVED.search(text)[1]), is_purging

    def _wait_for_ttld(self, new_lines):
        deadline = time.monotonic() + LOST_LINE_SECONDS
        while True:
            received, is_purging = self._progress()
            has_caught_up = received >= self._lines + new_lines and not is_purging
            if has_caught_up or time.monotonic() > deadline:
                self._lines = received
                return
            time.sleep(0.005)


@contextlib.contextmanager
def twins(folder, downloads, limit_bytes, *makers):
    """Each of `makers` makes a proxy from an origin and a limit. The first is the one for ttld."""
    with contextlib.ExitStack() as exits:
        origin = exits.enter_context(DownloadServer())
        proxies = [exits.enter_context(make(origin, limit_bytes)) for make in makers]
        yield Twins(folder, downloads, proxies, exits)
