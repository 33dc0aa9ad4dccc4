"""The path of a line inside the daemon: the log reader, the controller, the enforcer."""

import os
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

from ttld.base.batch import SECRET_BYTES, Batch
from ttld.config.settings import Config
from ttld.control import Controller
from ttld.control.figures import Start
from ttld.daemon.status_log import StatusLog
from ttld.enforce import Enforcer
from ttld.logs import LogReader

REQUESTS_WORTH_A_THREAD = 1000
# Under load. Asking hundreds of content types for their status takes a tenth of a round.
STATUS_PAUSE_SECONDS = 0.05

_CONTROL_THREAD = ThreadPoolExecutor(1, "control")


class Pipeline:
    def __init__(
        self, config: Config, starts: Mapping[str, Start], secret: bytes | None = None
    ) -> None:
        self.secret = os.urandom(SECRET_BYTES) if secret is None else secret
        # A reload can switch enforcement on, and it needs the keys' text.
        self.reader = LogReader(config, secret=self.secret, keep_text=True, keep_uncounted=True)
        self.controller = Controller(config.content_types, model_starts=starts)
        self.enforcer: Enforcer | None = None
        self._keys_from_urls = self._purge_lines = 0
        self.status_log = StatusLog(self.controller)
        self._next_status_seconds = 0.0
        self._has_unlogged_statuses = False
        self._set_enforcer(config)

    def process(self) -> None:
        """Run the requests that the inputs have fed to the reader so far."""
        self.process_during(lambda: 0)
        if self._has_unlogged_statuses:
            self._log_statuses()

    def process_during(self, read: Callable[[], int]) -> int:
        """Run the requests fed so far, while `read` feeds more. Returns what it returns.

        The controller and the parser both work without the GIL, so a large batch takes a second
        core. Both are done on return: nothing else ever sees a loop in mid-batch.
        """
        batch = self.reader.take()
        # A dead origin may leave nothing but uncounted lines.
        if not len(batch) and not len(batch.uncounted):
            return read()
        before, self._keys_from_urls = self._keys_from_urls, self.reader.keys_from_urls
        purge_lines = self.reader.purge_lines - self._purge_lines
        self._purge_lines += purge_lines
        if len(batch) < REQUESTS_WORTH_A_THREAD:
            self._control(batch)
            read_bytes = read()
        else:
            control = _CONTROL_THREAD.submit(self._control, batch)
            try:
                read_bytes = read()
            finally:
                control.result()
        if self.enforcer:
            self.enforcer.observe(batch, self._keys_from_urls - before, purge_lines)
        self._has_unlogged_statuses = True
        if time.monotonic() >= self._next_status_seconds:
            self._log_statuses()
        return read_bytes

    def flush(self) -> None:
        """Also settle a line that the reader holds back until it has seen the next."""
        self.reader.flush()
        self.process()

    def reconfigure(self, config: Config, starts: Mapping[str, Start]) -> None:
        self.process()
        self.reader.reconfigure(config)
        self.controller.reconfigure(config.content_types, model_starts=starts)
        self._set_enforcer(config)
        self._log_statuses()

    def _control(self, batch: Batch) -> None:
        if self.enforcer:
            self.enforcer.screen(batch)
        self.controller.process(batch)

    def _log_statuses(self) -> None:
        self._has_unlogged_statuses = False
        self._next_status_seconds = time.monotonic() + STATUS_PAUSE_SECONDS
        self.status_log.log_changes(self.enforcer.type_health if self.enforcer else {})

    def _set_enforcer(self, config: Config) -> None:
        if config.enforce is None:
            if self.enforcer:
                self.enforcer.close()
            self.enforcer = None
        elif self.enforcer is None:
            self.enforcer = Enforcer(config.enforce, config.content_types, self.controller)
        else:
            self.enforcer.reconfigure(config.enforce, config.content_types)
