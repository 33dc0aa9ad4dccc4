import contextlib
import os
import pty
import re
import signal
import socket
import subprocess

import pytest

from tests.support import TTLD, ttld_json, wait_until

pytestmark = pytest.mark.slow


@contextlib.contextmanager
def default_ports_taken():
    with contextlib.ExitStack() as stack:
        for port in (19473, 19474):
            # If that fails, another process has taken it for us.
            with contextlib.suppress(OSError):
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
        yield


def test_piped_and_with_the_default_ports_taken_its_rates_reach_their_targets():
    def settled():
        types = ttld_json("status", url)["content_types"]
        return types if types["images"]["requests"] > 300_000 else None

    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with default_ports_taken(), subprocess.Popen([*TTLD, "demo", "--stay"], **options) as demo:
        try:
            url = next(text.split()[-1] for text in demo.stdout if "/metrics" in text)
            types = wait_until(settled, "the demo's traffic", 120)
        finally:
            demo.send_signal(signal.SIGINT)
        output, errors = demo.communicate()

    assert (demo.returncode, errors) == (0, "")
    assert "images" in output
    assert "LRU, simulated" in output
    assert int(re.findall(r"ttld has (\d+)% fewer misses", output)[-1]) > 0
    assert "\x1b" not in output
    assert list(types) == ["images", "video", "other"]
    for figures in types.values():
        rate = figures[f"recent_{figures['metric']}_hit_rate"]
        assert rate == pytest.approx(figures["target_hit_rate"], rel=0.05)


def test_on_a_terminal_it_redraws_one_table_and_ends_by_itself():
    ours, theirs = pty.openpty()
    command = [*TTLD, "demo", "--duration", "1s", "--http", "127.0.0.1:0"]
    env = {**os.environ, "TERM": "xterm", "COLUMNS": "80"}
    shown = b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=env) as demo:
        os.close(theirs)
        with contextlib.suppress(OSError), os.fdopen(ours, "rb", 0) as terminal:
            while piece := terminal.read(4096):
                shown += piece
    assert demo.returncode == 0
    assert re.search(rb"Status page +http://127.0.0.1:\d+/", shown)
    assert b"video" in shown
    assert shown.count(b"\x1b[?25l") == shown.count(b"\x1b[?25h") == 1  # the cursor comes back
    assert b"Traceback" not in shown
