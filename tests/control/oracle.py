"""The rules of docs/control.md, written the slow and obvious way.

From request 1,000 on the live histogram steers `step: auto`, and histogram_oracle.py adds that.
"""

import math
from dataclasses import dataclass
from fractions import Fraction


@dataclass
class Key:
    size: int
    expires: int
    forgotten: int
    request_number: int


def clamp(value, low, high):
    return min(max(value, low), high)


def microseconds(seconds):
    return math.ceil(Fraction(repr(float(seconds))) * 10**6 * (1 - Fraction(1, 10**15)))


class Oracle:
    def __init__(self, settings, learns_from_proxy=False):
        self.settings = settings
        self.learns_from_proxy = learns_from_proxy
        self.keys = {}
        self.now = None
        self.byte_microseconds = self.evicted = self.requests = self.sized_requests = 0
        self.hit_bytes = self.request_bytes = self.peak_bytes = 0
        self.ttl = settings.ttl if settings.policy == "fixed" else settings.min_ttl
        self.has_budget = settings.mean_size != "min" or settings.size_rate is not None
        self.share = 1 if self.has_budget else {"f-ttl": 0.02, "s-ttl": 0.1}.get(settings.policy, 1)
        self.window, self.pause, self.gain, self.climb_limit = 200, 1e-9, 6, math.inf
        self.follows_rate, self.fed_forward, self.stride = False, 0, []
        self.debt = self.size_debt = self.mean_bytes = self.mean_square_bytes = (
            self.mean_log_size
        ) = 0

    def held(self):
        return [key for key in self.keys.values() if key.expires > self.now]

    def pass_time(self, now):
        for key in self.held():
            self.byte_microseconds += key.size * (min(key.expires, now) - self.now)
        self.now = now
        self.keys = {name: key for name, key in self.keys.items() if key.forgotten > now}

    def serve(self, row):
        """Returns the request's outcome and when its object expires."""
        last = row.time_us if self.now is None else self.now
        self.pass_time(max(row.time_us, last))
        old = self.keys.get(row.key)
        hit = old is not None and old.expires > self.now
        known_size = old.size if old else 0
        size = max(row.size_bytes, known_size) if row.size_is_partial else row.size_bytes
        size = size or known_size
        sent = size if row.sent_bytes is None else row.sent_bytes
        self.request_bytes += sent
        self.hit_bytes += sent * hit

        vetoed = self.learns_from_proxy and row.proxy_hit is False
        pause = (self.now - last) * 1e-6
        self.learn(pause, sent, hit and not vetoed)
        filter_ttl, ttl = self.granted = self.ttls_for(size)
        if hit and self.settings.timer == "fixed":
            new = Key(size, old.expires, old.forgotten, old.request_number)
        else:
            expires = self.now + microseconds(ttl if old else filter_ttl)
            new = Key(size, expires, self.now + microseconds(ttl), self.requests)
        if old is None and len(self.keys) == self.settings.max_keys:
            self.evict()
        self.keys[row.key] = new
        time_left = old.expires - self.now if hit else 0
        self.charge((size * (new.expires - self.now) - known_size * time_left) * 1e-6, pause, sent)
        self.pass_time(self.now)
        self.peak_bytes = max(self.peak_bytes, sum(key.size for key in self.held()))
        return "hit" if hit else "virtual_hit" if old else "miss", new.expires

    def evict(self):
        order = {name: (key.forgotten, key.request_number) for name, key in self.keys.items()}
        del self.keys[min(order, key=order.get)]
        self.evicted += 1

    def learn(self, pause, sent, hit):
        self.requests += 1
        self.fed_forward = 0
        self.stride.append((pause, sent, hit))
        share = self.window / 256 if self.settings.step == "auto" else 0
        seconds = sum(pause for pause, _, _ in self.stride)
        if len(self.stride) >= min(share, 64) or seconds >= share * self.pause:
            self.step(self.stride, seconds)
            self.stride = []

    def step(self, stride, seconds):
        settings, count = self.settings, len(stride)
        seconds = min(seconds, max(self.window * self.pause / 4, 1))
        last_pause = self.pause
        self.pause += (seconds - count * self.pause) / min(self.requests, self.window)
        self.pause = max(self.pause, 1e-9)
        span = min(self.requests, 30 * self.window)
        sizes = [sent for _, sent, _ in stride]
        self.mean_bytes += sum(sent - self.mean_bytes for sent in sizes) / span
        self.mean_square_bytes += sum(sent**2 - self.mean_square_bytes for sent in sizes) / span
        weights, unevenness = [1] * count, 1
        if settings.metric == "byte":
            weights = [sent / self.mean_bytes if self.mean_bytes else 0 for sent in sizes]
            unevenness = self.mean_square_bytes**0.5 / self.mean_bytes if self.mean_bytes else 1
        self.window = self.ttl / self.pause + 200 * unevenness
        if settings.policy == "fixed":
            return
        error = sum(
            weight * (settings.target_hit_rate - hit)
            for weight, (_, _, hit) in zip(weights, stride, strict=True)
        )
        if settings.step == "auto":
            self.debt = clamp(self.debt + error, -0.9 * self.window, 0.9 * self.window)
            move = self.gain * (error + count * self.debt / (30 * self.window)) / self.window
            # Δ log g / 2, by the first term of the logarithm's series.
            half_log_change = (self.pause - last_pause) / (self.pause + last_pause)
            self.follows_rate = self.requests > (10 if self.follows_rate else 30) * self.window
            self.fed_forward = half_log_change if self.follows_rate else 0
            move = clamp(move + self.fed_forward, -1, 1)
            is_short = self.ttl < self.pause
            moved = self.ttl + self.pause * move if is_short else self.ttl * math.exp(move)
            self.ttl = min(moved, max(self.ttl, self.climb_limit))
        else:
            self.ttl += settings.step / self.requests**settings.step_decay * error
        self.ttl = clamp(self.ttl, settings.min_ttl, settings.max_ttl)

    def threshold(self, share):
        x = self.ttl / self.settings.max_ttl
        rising, falling = max(x - 0.85, 0) ** 4, max(0.95 - x, 0) ** 4
        return share + (1 - share) * rising / (rising + falling)

    def ttls_for(self, size):
        settings, ttl = self.settings, self.ttl
        if settings.policy == "fixed":
            return (ttl if settings.filter_ttl is None else settings.filter_ttl), ttl
        if settings.policy == "s-ttl" and size:
            self.sized_requests += 1
            span = min(self.sized_requests, 30 * self.window)
            self.mean_log_size += (math.log(size) - self.mean_log_size) / span
            scale = max(math.exp(self.mean_log_size) / size, self.threshold(0))
            ttl = clamp(ttl * scale, settings.min_ttl, settings.max_ttl)
        return ttl * self.threshold(max(self.share, 0)), ttl

    def charge(self, added, pause, sent):
        settings = self.settings
        if not self.has_budget:
            return
        if settings.size_rate:
            allowance, allowed = settings.size_rate * self.mean_bytes, settings.size_rate * sent
        else:
            allowance, allowed = settings.mean_size * self.pause, settings.mean_size * pause
        if allowance == 0:
            return
        gain = clamp(
            5 / self.requests, 0 if settings.step_decay else 0.1 / self.window, 0.3 / self.window
        )
        limit = 60 * self.window * allowance
        self.size_debt = clamp(self.size_debt + added - allowed, -limit, limit)
        error = 1 - added / allowance - self.size_debt / limit
        self.share = clamp(self.share + gain * error, -0.1, 1)
