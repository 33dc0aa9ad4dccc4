"""The daemon's life: start, run, reload, stop."""

import asyncio
import contextlib
import gc
import logging
import signal
import time
from collections.abc import Callable, Coroutine
from pathlib import Path

from ttld.base.addresses import parse_address
from ttld.base.text import printable
from ttld.base.units import MICROSECONDS
from ttld.control.figures import TtlTable
from ttld.daemon import systemd
from ttld.daemon.bound_socket import BoundSocket
from ttld.daemon.configuring import LoadConfig, Reload, load_checked, prepare_reload
from ttld.daemon.inputs.all_inputs import AllInputs
from ttld.daemon.pipeline import Pipeline
from ttld.daemon.snapshot import ReloadHealth, Snapshot, StateHealth
from ttld.daemon.state.contents import export_records
from ttld.daemon.state.store import StateStore
from ttld.daemon.web.http_server import serving
from ttld.daemon.web.metrics import Metrics
from ttld.daemon.web.status_page import StatusPage
from ttld.errors import TtldError
from ttld.solver.warm_start import solve_starts
from ttld.version import VERSION

logger = logging.getLogger(__name__)

Job = Coroutine[object, object, object]


class Daemon:
    """Making one claims its sockets and its state directory; `run` gives them back."""

    def __init__(self, load_config: LoadConfig) -> None:
        self._load_config = load_config
        self.config = load_checked(load_config)
        self.metrics = Metrics(self.snapshot)
        self.status_page = StatusPage(self.snapshot)
        self.is_ready = False
        self._pipeline = Pipeline(self.config, {})
        self._reloads = ReloadHealth()
        self._jobs: dict[str, asyncio.Task[object]] = {}
        self._stop_wanted = asyncio.Event()
        self._reload_wanted = asyncio.Event()
        self._crash: BaseException | None = None
        # A save walks the key tables over many turns of the loop, and a reload replaces them.
        self._tables_lock = asyncio.Lock()
        self._store: StateStore | None = None
        with contextlib.ExitStack() as claims:
            if self.config.state_dir is not None:
                self._store = StateStore(Path(self.config.state_dir))
                claims.callback(self._store.close)
            self._http = BoundSocket(
                parse_address(self.config.http.listen), "http.listen in the config, or --http"
            )
            claims.callback(self._http.close)
            self.url = f"http://{self._http.address.host_and_port}"
            self._inputs = AllInputs(self.config.inputs, lambda: self._pipeline)
            claims.callback(self._inputs.close)
            self._claims = claims.pop_all()

    async def run(self, companion: Callable[[], Job] | None = None) -> None:
        """Serve until SIGTERM or SIGINT, or until `companion`, started once ready, returns."""
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTERM, self._stop_wanted.set)
        loop.add_signal_handler(signal.SIGINT, self._stop_wanted.set)
        loop.add_signal_handler(signal.SIGHUP, self._reload_wanted.set)
        with self._claims:
            async with serving(self, self._http):
                self._start_job("watchdog", systemd.feed_watchdog())
                await self._start()
                if companion:
                    self._start_job("companion", companion())
                    self._jobs["companion"].add_done_callback(lambda _: self._stop_wanted.set())
                await self._stop_wanted.wait()
                await self._stop()

    def snapshot(self) -> Snapshot:
        reader, controller = self._pipeline.reader, self._pipeline.controller
        # So that the lines' counts and the loops' counts agree.
        reader.timeline.settle_by_host_clock(time.time())
        self._pipeline.process()
        enforcer, figures = self._pipeline.enforcer, controller.figures()
        return Snapshot(
            settings={each.name: each for each in self.config.content_types},
            content_types=figures,
            total=controller.total(figures),
            spaces=controller.spaces(),
            lines=reader.lines(),
            late_lines=reader.timeline.late,
            clock_offset_seconds=reader.timeline.offset_us / MICROSECONDS,
            reading=reader.reading().sentence() if reader.timeline.accepted else "",
            log_warnings=reader.reading_warnings(),
            last_line_time_seconds=self._inputs.last_arrival_seconds,
            silent_seconds=time.time() - self._inputs.last_arrival_seconds,
            inputs=self._inputs.health(),
            enforcement=enforcer.figures() if enforcer else None,
            state=self._store.health if self._store else StateHealth(),
            reload=self._reloads,
        )

    def ttl_table(self, name: str) -> TtlTable | None:
        cache = self._pipeline.controller.caches.get(name)
        return cache.ttl_table() if cache else None

    async def reload(self) -> str | None:
        """Read the config again. Returns what is wrong with it, if the old one stays."""
        async with self._tables_lock:
            if not self.is_ready:
                return "ttld is stopping."
            systemd.notify_reloading()
            try:
                new = await asyncio.to_thread(prepare_reload, self._load_config, self.config)
            # Nothing has changed yet, so no failure of any kind is a reason to stop running.
            except Exception as error:
                self._reloads.error = printable(" ".join(str(error).split()) or repr(error))
                self._reloads.failed_reloads += 1
                logger.error("the reload failed, and the old config stays: %s", self._reloads.error)
            else:
                self._apply(new)
                self._reloads.error = None
                self._reloads.reloads += 1
                logger.info("reloaded the config.")
            systemd.notify("READY=1")
            return self._reloads.error

    async def _start(self) -> None:
        """Datagrams and connections already queue up while the state is read."""
        starts = await asyncio.to_thread(solve_starts, self.config.content_types)
        if self._store and (
            saved := await asyncio.to_thread(self._store.load, self.config, starts)
        ):
            self._pipeline, file_positions = saved
            self._inputs.resume_files(file_positions)
            self.metrics.count_from_now()
        else:
            self._pipeline = Pipeline(self.config, starts)
        self._start_job("inputs", self._inputs.run())
        self._start_job("input checks", self._inputs.check_regularly())
        self._start_job("reloads", self._reload_on_signal())
        self._start_job("saves", self._save_regularly())
        if self._pipeline.enforcer:
            self._start_job("enforcer", self._pipeline.enforcer.run())
        # What lives now lives for good. Walking it would stall a scrape at each full collection.
        gc.freeze()
        self.is_ready = True
        logger.info(
            "ttld %s reads %s.", VERSION, ", ".join(each.listen for each in self._inputs.health())
        )
        logger.info("ready: metrics at %s/metrics, status page at %s/", self.url, self.url)
        systemd.notify("READY=1")

    def _apply(self, new: Reload) -> None:
        config, starts, needs_restart = new
        self._pipeline.reconfigure(config, starts)
        if config.save_interval != self.config.save_interval:
            self._start_job("saves", self._save_regularly())
        self.config = config
        self.metrics.forget_removed()
        if not self._pipeline.enforcer:
            self._cancel_job("enforcer")
        elif "enforcer" not in self._jobs:
            self._start_job("enforcer", self._pipeline.enforcer.run())
        self._reloads.needs_restart = needs_restart
        if needs_restart:
            logger.warning("only a restart applies the changes to: %s.", ", ".join(needs_restart))

    async def _stop(self) -> None:
        self.is_ready = False
        systemd.notify("STOPPING=1")
        async with self._tables_lock:
            jobs = [task for name, task in self._jobs.items() if name != "watchdog"]
            for task in jobs:
                task.cancel()
            await asyncio.wait(jobs)
            if self._crash:
                # The state may be half updated, so the last saved one is the better one.
                raise self._crash
            await self._inputs.drain()
            self._inputs.close()
            self._pipeline.flush()
            await self._save()
        if self._store and self._store.health.error:
            raise TtldError(
                f"{self._store.health.error}. What it learned since the last save is lost."
            )
        logger.info("stopped.")

    async def _reload_on_signal(self) -> None:
        while True:
            await self._reload_wanted.wait()
            self._reload_wanted.clear()
            await self.reload()

    async def _save_regularly(self) -> None:
        while self._store:
            await asyncio.sleep(self.config.save_interval)
            async with self._tables_lock:
                await self._save()

    async def _save(self) -> None:
        if self._store:
            await self._store.save(export_records(self._pipeline, self._inputs.file_positions))

    def _start_job(self, name: str, job: Job) -> None:
        self._cancel_job(name)
        self._jobs[name] = asyncio.create_task(job, name=name)
        self._jobs[name].add_done_callback(self._stop_if_crashed)

    def _cancel_job(self, name: str) -> None:
        if task := self._jobs.pop(name, None):
            task.cancel()

    def _stop_if_crashed(self, task: asyncio.Task[object]) -> None:
        if not task.cancelled() and task.exception():
            self._crash = self._crash or task.exception()
            self._stop_wanted.set()
