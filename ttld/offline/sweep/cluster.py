"""Runs a sweep's tasks on a Dask cluster. Dask repeats whatever a lost worker took with it."""

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ttld.base.text import printable
from ttld.errors import TtldError, UsageError
from ttld.offline.sweep.workers import Outcome
from ttld.version import VERSION

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\w:.%]+\]):(?P<port>[0-9]{1,5})")
_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
_UNLIMITED_WORKER_BYTES = 4 * 2**30

_log = logging.getLogger(__name__)


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    try:
        import distributed
    except ImportError:
        raise TtldError(
            "--scheduler needs the extra `cluster`. In ttld's source folder, run: "
            "pip install '.[cluster]'"
        ) from None
    dask: Any = distributed  # mostly untyped
    shown = printable(address, 80)
    found = _ADDRESS.fullmatch(address)
    if not found or int(found["port"]) > 65535:
        raise UsageError(f"--scheduler: '{shown}' is not an address like tcp://HOST:8786.")
    if address.startswith("tls://") and not dask.Security().tls_ca_file:
        raise UsageError("--scheduler: tls:// needs distributed.comm.tls in Dask's own config.")
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError) as error:
        raise TtldError(
            f"no Dask scheduler answers at {shown} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise TtldError(f"the scheduler has no workers. Run `dask worker {shown}`.") from None
        yield Cluster(client)


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self.count: int = max(1, sum(client.nthreads().values()))
        some_worker: Any = next(iter(client.scheduler_info()["workers"].values()), {})
        limit_bytes = some_worker.get("memory_limit") or _UNLIMITED_WORKER_BYTES
        self.memory_bytes: int = self.count * limit_bytes // some_worker.get("nthreads", 1)

    def run(self, tasks: Sequence[Callable[[], Outcome]]) -> Iterator[Outcome]:
        for future in self._client.map(_run_on_worker, tasks, version=VERSION, pure=False):
            try:
                outcome, warnings = future.result()
            except TtldError as error:
                raise TtldError(f"on a worker: {error}") from None
            except Exception as error:  # Dask hands on whatever went wrong, wherever it did
                raise TtldError(
                    f"the cluster failed: {type(error).__name__}: {error}\nThe scheduler and each "
                    f"worker need ttld {VERSION}, and each worker the logs at the same paths."
                ) from None
            for warning in warnings:
                _log.warning("%s", warning)
            yield outcome


class _Warnings(logging.Handler):
    """Keeps what a worker logs during a task, so that the user sees it."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def _run_on_worker(task: Callable[[], Outcome], version: str) -> tuple[Outcome, list[str]]:
    if version != VERSION:
        raise TtldError(f"it has ttld {VERSION}. Install {version} there.")
    warnings = _Warnings()
    logging.getLogger("ttld").addHandler(warnings)
    try:
        return task(), warnings.messages
    finally:
        logging.getLogger("ttld").removeHandler(warnings)
