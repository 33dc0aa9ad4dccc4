"""Where a sweep's tasks run: on this machine's cores, unless a cluster takes their place."""

import contextlib
import os
import resource
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Protocol, TypeVar

Outcome = TypeVar("Outcome")


class Workers(Protocol):
    count: int
    memory_bytes: int
    """For all of them together."""

    def run(self, tasks: Sequence[Callable[[], Outcome]]) -> Iterator[Outcome]:
        """The tasks' outcomes, in their order."""


class Threads:
    """The loops run without the GIL, so threads fill the cores and share one copy of a log."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count or _usable_cores()
        self.memory_bytes = _free_memory_bytes()

    def run(self, tasks: Sequence[Callable[[], Outcome]]) -> Iterator[Outcome]:
        # Unlike an executor's, this pool's threads do not hold up an exit on Ctrl-C.
        with ThreadPool(max(1, min(self.count, len(tasks)))) as pool:
            yield from pool.imap(lambda task: task(), tasks)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _free_memory_bytes() -> int:
    """The least of what the machine, a container and `ulimit -v` allow."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    with contextlib.suppress(OSError, IndexError):
        kibibytes = Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]
        limits.append(int(kibibytes) * 1024)
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space)
    return min(limits)
