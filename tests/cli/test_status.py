import os
import re

import pytest

from tests.integration.daemon_process import DaemonProcess
from tests.integration.log_lines import line
from tests.support import free_port, run_ttld, ttld_json

pytestmark = pytest.mark.slow


def test_it_shows_a_running_daemon_however_that_is_named(tmp_path):
    with DaemonProcess(tmp_path, {"content_types": [{"name": "[bold]site"}]}) as daemon:
        daemon.send(line("/a") * 1234 + b"key:/b\tstatus:404\n")
        behind_a_proxy = {**os.environ, "http_proxy": f"http://127.0.0.1:{free_port()}"}
        table = run_ttld("status", "--config", daemon.config_path, env=behind_a_proxy).stdout
        assert "[bold]site" in table
        assert "1,235 lines: 1,234 accepted, 1 skipped (status 1), 0 rejected" in table
        assert ttld_json("status", f"{daemon.url}/metrics") == daemon.figures()
        assert ttld_json("status", "--http", f":{daemon.http_port}") == daemon.figures()
        assert "status 404" in run_ttld("status", f"{daemon.url}/other", exit_code=1).stderr


def test_the_real_rate_stands_beside_the_simulated_one(tmp_path):
    lines = [f"key:/{number // 4}\tsize:10\tcache:HIT\n" for number in range(40)]
    with DaemonProcess(tmp_path, {}, "--ttl", "1h") as daemon:
        daemon.send("".join(lines).encode())
        text = run_ttld("status", daemon.url).stdout
    assert re.search(r"real +simulated", text)
    assert re.search(r"100.0% / 100.0% +75.0% / 75.0% .* observed +No target", text)
    assert "on target" not in text.lower()


def test_without_a_daemon_it_says_where_it_looked():
    address = f"127.0.0.1:{free_port()}"
    message = run_ttld("status", address, exit_code=1).stderr
    assert f"http://{address}: Connection refused" in message


def test_an_address_that_is_none_is_wrong_usage():
    assert "HOST:PORT" in run_ttld("status", "unix:ttld.sock", exit_code=2).stderr
