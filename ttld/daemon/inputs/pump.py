"""Reads all inputs in turn, a bounded piece at a time.

With a callback for each socket, 200 busy connections would put 200 reads before every step of a
scrape, and a trickle of lines would cost one pass through Python each. So one task serves them all.
It hands the event loop back every millisecond, and rests briefly once it has caught up, so that
lines arrive in batches. What is not read yet stays in the kernel, which slows a sender down.
"""

import asyncio
import functools
import selectors
import time
from collections.abc import Callable

from ttld.daemon.pipeline import Pipeline
from ttld.daemon.turns import TURN_SECONDS

# Reads about as many bytes as it is told, without blocking, and returns how many it got.
Read = Callable[[int], int]

# A long round is cheaper for each line, above all with many content types, but answers wait for it.
ROUND_SECONDS = 0.003
LEAST_ROUND_BYTES = 128 * 1024
MOST_ROUND_BYTES = 1024 * 1024
SMALLEST_READ_BYTES = 16 * 1024
# An HTTP request takes this many passes of the event loop, and should not wait a round for each.
STEPS_OF_AN_ANSWER = 4
REST_SECONDS = 0.005
POLL_SECONDS = 0.1
DRAIN_SECONDS = 5.0


def next_round_bytes(
    round_bytes: int, read_bytes: int, seconds: float, earlier_seconds: float
) -> int:
    """Shrink after two slow rounds in a row, and grow gently after a quick one that was full.

    A lone slow round has met something like a table's growth, which a short one would meet too.
    """
    if (lesser_seconds := min(seconds, earlier_seconds)) > ROUND_SECONDS:
        return max(int(round_bytes * ROUND_SECONDS / lesser_seconds), LEAST_ROUND_BYTES)
    if seconds <= ROUND_SECONDS and read_bytes >= round_bytes // 2:
        return min(round_bytes + round_bytes // 8, MOST_ROUND_BYTES)
    return round_bytes


class Pump:
    def __init__(self, pipeline: Callable[[], Pipeline]) -> None:
        self._pipeline = pipeline
        self._selector = selectors.DefaultSelector()
        self._polled: list[Read] = []
        self._round_bytes = LEAST_ROUND_BYTES
        self._round_seconds = 0.0

    def watch(self, descriptor: int, read: Read) -> None:
        """Call `read` whenever `descriptor` is readable."""
        self._selector.register(descriptor, selectors.EVENT_READ, read)

    def unwatch(self, descriptor: int) -> None:
        if descriptor in self._selector.get_map():
            self._selector.unregister(descriptor)

    def poll(self, read: Read) -> None:
        """Call `read` in every round. This is for files, which cannot be waited for."""
        self._polled.append(read)

    async def run(self) -> None:
        while True:
            if await self._round() < SMALLEST_READ_BYTES:
                await asyncio.sleep(REST_SECONDS)
                await self._wait_for_input()

    async def drain(self) -> None:
        """Read what has already arrived. A sender that is faster than ttld cannot hold it up."""
        deadline = time.monotonic() + DRAIN_SECONDS
        # One quiet round is not proof: it may only have accepted a connection, or have opened the
        # window for bytes that wait in the sender's buffer.
        quiet_rounds = 0
        while quiet_rounds < 3 and time.monotonic() < deadline:
            if await self._round() < SMALLEST_READ_BYTES:
                quiet_rounds += 1
                await asyncio.sleep(REST_SECONDS)
            else:
                quiet_rounds = 0

    def close(self) -> None:
        self._selector.close()

    async def _round(self) -> int:
        """Give each input with something to read one turn. Returns the bytes read."""
        ready = [key.data for key, _ in self._selector.select(0)]
        limit_bytes = max(self._round_bytes // max(len(ready), 1), SMALLEST_READ_BYTES)
        total_bytes, busy_seconds = 0, 0.0
        turn_started = time.monotonic()
        for read in [*ready, *self._polled]:
            if time.monotonic() - turn_started > TURN_SECONDS:
                await asyncio.sleep(0)
                turn_started = time.monotonic()
            began = time.monotonic()
            total_bytes += self._pipeline().process_during(functools.partial(read, limit_bytes))
            busy_seconds += time.monotonic() - began
        self._round_bytes = next_round_bytes(
            self._round_bytes, total_bytes, busy_seconds, self._round_seconds
        )
        self._round_seconds = busy_seconds
        # Under load, the last read's requests wait to be run beside the next round's first read.
        if total_bytes < SMALLEST_READ_BYTES:
            self._pipeline().process()
        for _ in range(STEPS_OF_AN_ANSWER):
            await asyncio.sleep(0)
        return total_bytes

    async def _wait_for_input(self) -> None:
        if self._selector.select(0):
            return
        loop = asyncio.get_running_loop()
        woken = asyncio.Event()
        # An epoll or kqueue descriptor is itself readable when any descriptor in it is.
        descriptor = self._selector.fileno()
        loop.add_reader(descriptor, woken.set)
        timer = loop.call_later(POLL_SECONDS, woken.set) if self._polled else None
        try:
            await woken.wait()
        finally:
            loop.remove_reader(descriptor)
            if timer:
                timer.cancel()
