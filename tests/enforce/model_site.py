"""A proxy, its origins and its clients as a model on the log's clock, under the real enforcer.

Hours of an incident take a second, and come out the same every time.
"""

import heapq
import itertools
import random
from collections import Counter

from ttld.base.batch import Batch
from ttld.config.settings import ContentType, Enforce
from ttld.control import Controller
from ttld.enforce import Enforcer

SETTINGS = Enforce(proxy="nginx", address="unix:/nonexistent/purge.sock")
RATE = 200
TARGET = 0.6
TICK_SECONDS = 0.1
SECRET = bytes(16)
HANGS = "hangs"


def zipf_keys(seed=1, objects=5000, hosts=(b"a.example",), prefix=b""):
    chance = random.Random(seed)
    weights = list(itertools.accumulate((rank + 1) ** -0.9 for rank in range(objects)))
    while True:
        for number in chance.choices(range(objects), cum_weights=weights, k=1000):
            yield hosts[number % len(hosts)] + b"/%b%d" % (prefix, number)


def host_of(key):
    return key.partition(b"/")[0]


class Tally(Counter):
    """Requests by what the client got: hit, miss or failed. Also purges."""

    def share(self, result):
        return self[result] / (self["hit"] + self["miss"] + self["failed"])


class ModelSite:
    def __init__(self, *content_types, keys=None, enforcing=True):
        self.content_types = content_types or (ContentType(policy="d-ttl", hit_rate=TARGET),)
        self.controller = Controller(self.content_types)
        self.enforcer = None
        self.keys = keys or zipf_keys()
        self.rate = RATE
        self.seconds = 1000.0
        self.held = {}
        self.broken = {}
        """A status, or HANGS, for each host that does not work."""
        self.stores = lambda key: True
        self.can_send = lambda key: True
        self.purge_finds = lambda key: True
        self.tells_absence = False
        """As nginx does, and Varnish does not."""
        self.line_for = lambda key, fields: (0, fields)
        """How long after the request its line is written, and its fields. None if it is lost."""
        self._chance = random.Random(2)
        self._lines = []
        self._numbers = itertools.count()
        if enforcing:
            self.enforce()

    @property
    def health(self):
        return self.enforcer.figures()

    @property
    def type_health(self):
        return self.health.content_types[self.content_types[0].name]

    @property
    def ttl_seconds(self):
        return self.controller.caches[self.content_types[0].name].ttl_seconds

    def enforce(self, *content_types):
        """Start to enforce, or reload."""
        self.content_types = content_types or self.content_types
        self.controller.reconfigure(self.content_types)
        if self.enforcer:
            self.enforcer.reconfigure(SETTINGS, self.content_types)
        else:
            self.enforcer = Enforcer(SETTINGS, self.content_types, self.controller)

    def run(self, seconds, only=None):
        """Returns the tally of all keys, or of those that `only` is true of."""
        tally, end = Tally(), self.seconds + seconds
        while self.seconds < end:
            tick_end = self.seconds + TICK_SECONDS
            while self.seconds < tick_end:
                self.seconds += self._chance.expovariate(self.rate)
                key = next(self.keys)
                tally[self._serve(key)] += not only or only(key)
            self._send_lines()
            tally["purges"] += sum(not only or only(key) for key in self._purge())
        return tally

    def replay(self, requests):
        """Serve each time and key. Lines are sent a few at a time, and before time moves far."""
        tally, sent_seconds = Tally(), self.seconds
        for seconds, key in requests:
            if len(self._lines) >= 20 or seconds - sent_seconds > self.ttl_seconds / 50:
                self._send_lines()
                tally["purges"] += sum(1 for _ in self._purge())
                sent_seconds = seconds
            self.seconds = seconds
            tally[self._serve(key)] += 1
        return tally

    def fetch(self, key):
        if self.stores(key):
            self.held[key] = self.seconds

    def has(self, key):
        return key in self.held

    def size_of(self, key):
        return 1000

    def _serve(self, key):
        fault = self.broken.get(host_of(key))
        if self.has(key):
            result, fields = "hit", {"cache_state": "hit"}
        elif fault == HANGS:
            return "failed"
        elif fault:
            result, fields = "failed", {"cache_state": "miss", "status": fault, "counted": False}
        else:
            result, fields = "miss", {"cache_state": "miss"}
            self.fetch(key)
        if line := self.line_for(key, fields):
            heapq.heappush(self._lines, (self.seconds + line[0], next(self._numbers), key, line[1]))
        return result

    def _send_lines(self):
        batch = Batch(SECRET, keep_text=True)
        while self._lines and self._lines[0][0] <= self.seconds:
            seconds, _, key, fields = heapq.heappop(self._lines)
            batch.append(seconds, key, self.size_of(key), host=host_of(key), **fields)
        if self.enforcer:
            self.enforcer.screen(batch)
        self.controller.process(batch)
        if self.enforcer:
            self.enforcer.observe(batch)

    def _purge(self):
        while self.enforcer and self.enforcer.schedule.has_work:
            for key_hash, key, _, _ in self.enforcer.schedule.take(100):
                if not self.can_send(key):
                    self.enforcer.schedule.drop(key_hash)
                    continue
                is_found = self.purge_finds(key) and key in self.held
                if is_found:
                    self.remove(key)
                was_absent = self.tells_absence and not is_found
                self.enforcer.schedule.confirm(key_hash, round(self.seconds * 1e6), was_absent)
                yield key

    def remove(self, key):
        self.held.pop(key, None)


def settled_site(*content_types, **options):
    site = ModelSite(*content_types, **options)
    while site.type_health.status != "tracking":
        site.run(5)
        assert site.seconds < 1300
    return site
