"""A web site's traffic, and a real proxy with the real daemon enforcing on it."""

import contextlib
import itertools
import random
import time

from tests.integration.clients import Clients, Request
from tests.integration.daemon_process import DaemonProcess
from tests.integration.origin import ETAG, Origin
from tests.support import free_port, wait_until

OBJECTS = 2000
TARGET = 0.6
RATE = 400


def url_of(number):
    """Object 0 is the most popular. Sizes run from 200 bytes to 50 kB."""
    name = ("photo", "caf%C3%A9%20menu", 'back\\slash"quote')[number % 3]
    vary = "&vary=Accept-Encoding" if number % 4 == 3 else ""
    return f"/{name}/{number}?size={200 << number * 7 % 9}{vary}"


def site_traffic():
    """Zipf popularity, with queries, escaped bytes, two encodings, 304s and 206s."""
    chance = random.Random(1)
    weights = list(itertools.accumulate((rank + 1) ** -0.92 for rank in range(OBJECTS)))
    kinds = [
        ("Accept-Encoding: gzip, br\r\n", 200),
        ("", 200),
        (f"If-None-Match: {ETAG}\r\n", 304),
        ("Range: bytes=0-99\r\n", 206),
    ]
    while True:
        [number] = chance.choices(range(OBJECTS), cum_weights=weights)
        [kind] = chance.choices(kinds, weights=(70, 20, 5, 5))
        yield Request(url_of(number), *kind)


def wait_patiently(condition, what):
    """Scraping at `wait_until`'s own pace would take more CPU than the traffic does."""
    wait_until(lambda: condition() or time.sleep(0.4), what, 120)


class Site:
    def __init__(self, proxy, daemon):
        self.proxy = proxy
        self.daemon = daemon
        self.traffic = site_traffic()

    def clients(self):
        return Clients(self.proxy, self.traffic, RATE)

    def serve(self, responses):
        with self.clients() as clients:
            clients.wait_for(responses)
        return clients

    def serve_until(self, condition, what):
        with self.clients() as clients:
            wait_patiently(lambda: clients.faults or condition(), what)
        return clients

    def wait_for_lines(self):
        """Varnish's feed takes a moment to attach and to connect."""
        received = self.daemon.metric("ttld_lines_received_total")

        def line_arrives():
            self.proxy.get(url_of(0))
            return self.daemon.metric("ttld_lines_received_total") > received

        wait_until(line_arrives, "the proxy's log to reach ttld", 120)

    def wait_until_it_holds_what_ttld_says(self):
        """Once traffic stops, so does the log's clock, and the two caches can be compared."""

        def agree():
            simulated = self.daemon.metric("ttld_cache_objects")
            return abs(self.proxy.held_objects() - simulated) <= 0.05 * simulated

        wait_until(agree, "the proxy to hold as many objects as ttld says")


@contextlib.contextmanager
def enforced_site(folder, make_proxy, content_types, *, prepare=None, enforces=True, **config):
    """`prepare(proxy)` runs on the proxy before ttld is added to it."""
    log_port = free_port()
    with Origin() as origin, make_proxy(origin) as proxy:
        if prepare:
            prepare(proxy)
        proxy.add_ttld(log_port)
        config["content_types"] = content_types
        if enforces:
            config["enforce"] = proxy.enforce
        with DaemonProcess(folder, config, log_port=log_port) as daemon:
            site = Site(proxy, daemon)
            site.wait_for_lines()
            yield site
