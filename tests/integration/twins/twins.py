"""Real proxies that get the same requests, one of them with ttld enforcing a capacity.

    with twins(folder, downloads, LimitedVarnish, 20 * MIB) as pair:
        pair.start_ttld()
        pair.serve(30_000)
        assert pair.fewer_misses() > 0.2

CRAN got 1.6 requests a second, and here they come hundreds of times faster. So that a busy machine
only slows a test down, the client sends a few requests at once, then lets ttld read their lines.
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

PIPELINED = 20
LOST_LINE_SECONDS = 2
POLL_SECONDS = 0.012  # varnishncsa looks for new records every 10 ms
_RECEIVED = re.compile(rb'"received": ?(\d+)')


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

    def restart_ttld(self, unseen_requests):
        self._stop_following()
        self.daemon.stop()
        self.serve(unseen_requests)
        self.daemon.start()
        self._follow_ttld()

    def kill_ttld(self):
        """While it has lines to read and purges to send."""
        self._stop_following()
        self.serve(5 * PIPELINED)
        self.daemon.kill()

    def restart_proxies(self):
        for client in self.clients:
            client.close()
            client.proxy.restart()
            client.connect()

    def serve(self, requests, rate=None, *, waits_for_ttld=True):
        """No faster than `rate` a second. After a stall it carries on, and does not catch up."""
        for first in range(0, requests, PIPELINED):
            count = min(PIPELINED, requests - first)
            planned = time.monotonic() + (count / rate if rate else 0)
            self._fetch(list(itertools.islice(self._downloads, count)))
            if self._scraper and waits_for_ttld:
                self._wait_for_ttld(count)
            time.sleep(max(planned - time.monotonic(), 0))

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
        return self.daemon.metric("ttld_purges_total", result="purged") > 0

    def problems(self):
        """The kinds of problem that ttld reports now."""
        return {
            sample.labels["kind"]
            for sample in self.daemon.scrape().samples
            if sample.name == "ttld_enforcement_problem" and sample.value
        }

    def _fetch(self, downloads):
        self._asked += zip(itertools.repeat(time.time()), downloads)
        for client in self.clients:
            client.ask(downloads)
        for client in self.clients:
            for download in downloads:
                client.read(download)

    def _follow_ttld(self):
        """Varnish's feed takes a moment to attach and to connect."""
        self._scraper = http.client.HTTPConnection("127.0.0.1", self.daemon.http_port, timeout=60)
        self._exits.callback(self._scraper.close)
        received = self._received_lines()

        def line_arrives():
            self.helped.proxy.get("/private/1/probe")
            return self._received_lines() > received

        wait_until(line_arrives, "the proxy's log to reach ttld")
        time.sleep(0.2)
        self._lines = self._received_lines()

    def _stop_following(self):
        self._scraper.close()
        self._scraper = None

    def _received_lines(self):
        """Scraping /metrics this often would take more CPU than the traffic does."""
        self._scraper.request("GET", "/api/v1/content-types")
        return int(_RECEIVED.search(self._scraper.getresponse().read())[1])

    def _wait_for_ttld(self, new_lines):
        """Until it has read the lines. Their purges may still be under way."""
        wanted, deadline = self._lines + new_lines, time.monotonic() + LOST_LINE_SECONDS
        while True:
            time.sleep(POLL_SECONDS)
            self._lines = self._received_lines()
            if self._lines >= wanted or time.monotonic() > deadline:
                return


@contextlib.contextmanager
def twins(folder, downloads, limit_bytes, *makers):
    """Each of `makers` makes a proxy from an origin and a limit. The first is the one for ttld."""
    with contextlib.ExitStack() as exits:
        origin = exits.enter_context(DownloadServer())
        proxies = [exits.enter_context(make(origin, limit_bytes)) for make in makers]
        time.sleep(max(proxy.first_check_seconds for proxy in proxies))
        yield Twins(folder, downloads, proxies, exits)
