import socket
import subprocess

import pytest

from tests.integration.daemon_process import DaemonProcess
from tests.integration.log_lines import line
from tests.support import TTLD, free_port, run_ttld, ttld_json, wait_until

pytestmark = pytest.mark.slow

ANY_PORTS = ["--listen", "tcp://127.0.0.1:0", "--http", "127.0.0.1:0"]


def test_it_starts_with_no_config_and_stops_on_sigterm():
    with subprocess.Popen([*TTLD, "run"], stderr=subprocess.PIPE, text=True) as daemon:
        try:
            first_line = daemon.stderr.readline()
            if "already in use" in first_line:
                pytest.skip("another process has ttld's default ports")
            assert "udp://127.0.0.1:19474, tcp://127.0.0.1:19474" in first_line
            assert "http://127.0.0.1:19473/metrics" in daemon.stderr.readline()
            with socket.create_connection(("127.0.0.1", 19474)) as connection:
                connection.sendall(line("/a"))
            wait_until(lambda: ttld_json("status")["total"]["requests"], "the line to count")
        finally:
            daemon.terminate()
    assert daemon.returncode == 0


def test_flags_replace_the_configs_inputs_and_format(tmp_path):
    port = free_port()
    flags = ["--listen", f"127.0.0.1:{port}", "--format", "$msec|$request_uri|$body_bytes_sent"]
    with DaemonProcess(tmp_path, {}, *flags) as daemon:
        with pytest.raises(ConnectionRefusedError):
            daemon.connect()
        daemon.log_port = port
        daemon.send(b"1735689600.123|/a|77\n")
        assert daemon.metric("ttld_request_bytes_total") == 77


@pytest.mark.parametrize(
    ("flag", "scheme", "kind"),
    [
        ("--http", "", socket.SOCK_STREAM),
        ("--listen", "tcp://", socket.SOCK_STREAM),
        ("--listen", "udp://", socket.SOCK_DGRAM),
    ],
)
def test_a_port_in_use_is_one_message_and_exit_1(flag, scheme, kind):
    with socket.socket(type=kind) as taken:
        taken.bind(("127.0.0.1", 0))
        address = f"{scheme}127.0.0.1:{taken.getsockname()[1]}"
        message = run_ttld("run", *ANY_PORTS, flag, address, exit_code=1).stderr
    assert message.count("\n") == 1
    assert address in message
    assert flag in message


@pytest.mark.parametrize(
    ("flags", "exit_code", "expected"),
    [
        (["--format", "$msec $reqest_uri"], 2, "reqest_uri"),
        (["--listen", "19474"], 2, "not an address"),
        (["--config", "{folder}/none.yaml"], 2, "none.yaml"),
        (["--listen", "file:{folder}"], 1, "neither a regular file"),
        (["--listen", "unix:{folder}/none/s"], 1, "Create its directory"),
        (["--state-dir", "/dev/null"], 1, "it is a file"),
    ],
)
def test_a_wrong_set_up_is_refused_at_start(tmp_path_factory, flags, exit_code, expected):
    flags = [flag.format(folder=tmp_path_factory.mktemp("t")) for flag in flags]
    assert expected in run_ttld("run", *ANY_PORTS, *flags, exit_code=exit_code).stderr
