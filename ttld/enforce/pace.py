"""How many purges go in one round, and how long the proxy rests after it.

nginx opens, reads and unlinks each file inside a worker, whose clients wait meanwhile. That takes
microseconds for a file in memory and most of a millisecond for one on disk.
"""

import statistics
from collections import deque

ROUND_SECONDS = 0.004
FEWEST_KEYS = 4
# The next files may be cold whatever the last were, so this bounds the longest wait.
MOST_KEYS = 16
# For a proxy that purges beside its clients. A key that is sent can no longer leave the queue.
MOST_KEYS_WITHOUT_BLOCKING = 256
# A round also takes the way to the proxy and back, and the wait for a busy processor. No client
# waits for those, and a round of one key now and then shows how long they are.
ROUNDS_A_PROBE = 12
REST_SHARE = 0.5
BURST_SECONDS = 0.05


class Pace:
    def __init__(self, max_rate: float, *, blocks_clients: bool) -> None:
        self._max_rate = max_rate
        self._blocks_clients = blocks_clients
        most_keys = MOST_KEYS if blocks_clients else MOST_KEYS_WITHOUT_BLOCKING
        self._most_keys = max(1, min(most_keys, int(max_rate * BURST_SECONDS)))
        self._keys = min(FEWEST_KEYS, self._most_keys) if blocks_clients else self._most_keys
        self._rounds_since_probe = ROUNDS_A_PROBE
        self._one_key_seconds: deque[float] = deque(maxlen=3)
        self._seconds_a_key: deque[float] = deque(maxlen=3)
        self._busy_seconds = 0.0
        self._next_round_seconds = 0.0

    @property
    def keys_a_round(self) -> int:
        is_probe = self._blocks_clients and self._rounds_since_probe >= ROUNDS_A_PROBE
        return 1 if is_probe else self._keys

    def rest_seconds(self, keys: int, requests: int, began: float, ended: float) -> float:
        """Take in a round, with its times on the monotonic clock."""
        # A round that comes late may catch up, but by no more than one burst.
        self._next_round_seconds = max(self._next_round_seconds, began - BURST_SECONDS)
        self._next_round_seconds += requests / self._max_rate
        rest_seconds = max(self._next_round_seconds - ended, 0)
        if not (self._blocks_clients and requests):
            return rest_seconds
        if keys == 1 or not self._one_key_seconds:
            self._one_key_seconds.append(ended - began)
            self._rounds_since_probe = 0
            return rest_seconds
        self._rounds_since_probe += 1
        further_seconds = ended - began - statistics.median(self._one_key_seconds)
        self._seconds_a_key.append(max(further_seconds / (keys - 1), 1e-9))
        fitting = int(ROUND_SECONDS / statistics.median(self._seconds_a_key))
        self._keys = min(max(fitting, FEWEST_KEYS), 2 * self._keys, self._most_keys)
        # Rests are saved up, as no timer is finer than a millisecond.
        self._busy_seconds += keys * self._seconds_a_key[-1]
        if self._busy_seconds >= ROUND_SECONDS:
            rest_seconds = max(rest_seconds, REST_SHARE * min(self._busy_seconds, BURST_SECONDS))
        if rest_seconds:
            self._busy_seconds = 0
        return rest_seconds
