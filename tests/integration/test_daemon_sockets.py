"""What arrives on sockets, and the ways in which that goes wrong."""

import contextlib
import resource
import signal
import socket
import stat
import tempfile
import threading
from pathlib import Path

import pytest

from tests.integration.daemon_process import DaemonProcess
from tests.integration.log_lines import line, numbered_lines
from tests.support import free_port, run_ttld, wait_until
from ttld.daemon.web.http_server import MAX_CONNECTIONS

ACCEPTED = "ttld_lines_accepted_total"
REJECTED = "ttld_lines_rejected_total"
RECEIVED = "ttld_lines_received_total"
ENVELOPES = {
    "rfc3164": b"<190>Jan  1 00:00:00 edge1 nginx: ",
    "no host name": b"<190>Jan  1 00:00:00 nginx: ",
    "rfc5424": b"<190>1 2025-01-01T00:00:00.000Z edge1 nginx 17 - - ",
}


@pytest.fixture
def socket_folder():
    """A socket's path may have about 100 bytes, which `tmp_path` can exceed."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@contextlib.contextmanager
def unix_connection(path, kind=socket.SOCK_STREAM):
    with socket.socket(socket.AF_UNIX, kind) as connection:
        connection.connect(str(path))
        yield connection


def test_syslog_is_read_in_every_envelope_and_framing(tmp_path):
    messages = [envelope + line("/a").rstrip() for envelope in ENVELOPES.values()]
    with DaemonProcess(tmp_path, {}, "--policy", "fixed", "--ttl", "1h") as daemon:
        daemon.send_datagrams(*messages)
        for message in messages:
            daemon.send((message + b"\n") * 2)
            daemon.send((b"%d %s" % (len(message), message)) * 2)
        scrape = daemon.wait_for(RECEIVED, 15)
    assert (scrape(ACCEPTED), scrape("ttld_hits_total")) == (15, 14)


def test_lines_split_across_reads_or_sharing_a_datagram_are_read(tmp_path):
    with DaemonProcess(tmp_path) as daemon, daemon.connect() as one, daemon.connect() as other:
        one.sendall(line("/a") + line("/b")[:20])
        daemon.wait_for(ACCEPTED, 1)
        other.sendall(line("/c"))
        daemon.wait_for(ACCEPTED, 2)
        one.sendall(line("/b")[20:] + line("/no-final-newline").rstrip())
        one.close()
        daemon.send_datagrams(numbered_lines(0, 3), numbered_lines(3, 6).rstrip(), b"")
        scrape = daemon.wait_for(ACCEPTED, 10)
    assert scrape(REJECTED) == 0
    assert scrape("ttld_last_line_timestamp_seconds") >= scrape("process_start_time_seconds")


def test_a_line_without_a_time_counts_at_its_arrival(tmp_path):
    with DaemonProcess(tmp_path, {}, "--policy", "fixed", "--ttl", "1h") as daemon:
        daemon.send_datagrams(b"key:/a")
        daemon.wait_for(ACCEPTED, 1)
        daemon.send(b"key:/a\n")
        assert daemon.wait_for(ACCEPTED, 2)("ttld_hits_total") == 1


def test_an_overlong_line_and_a_cut_datagram_are_rejected_and_the_next_line_lives(tmp_path):
    with DaemonProcess(tmp_path) as daemon:
        daemon.send(line("/a") + line("/" + "x" * 1_000_000) + line("/b"))
        daemon.send_datagrams(line("/c")[:-9], line("/d"))
        scrape = daemon.wait_for(RECEIVED, 5)
    assert (scrape(ACCEPTED), scrape(REJECTED)) == (3, 2)


def test_when_syslog_arrives_but_nothing_counts_the_counters_and_the_log_say_why(tmp_path):
    with DaemonProcess(tmp_path) as daemon:
        daemon.send_datagrams(*[ENVELOPES["rfc3164"] + b"key:/a\tstatus:404"] * 3)
        daemon.wait_for("ttld_lines_skipped_total", 3, reason="status")
        daemon.wait_for_log("no request was found in 3 lines")


def test_datagrams_that_the_kernel_drops_are_counted_and_none_goes_missing(tmp_path):
    port = free_port()
    inputs = [{"listen": f"udp://127.0.0.1:{port}", "receive_buffer": "16kB"}]
    with DaemonProcess(tmp_path, {"inputs": inputs}, log_port=port) as daemon:
        daemon.signal(signal.SIGSTOP)
        daemon.send_datagrams(*numbered_lines(0, 5000).splitlines())
        daemon.signal(signal.SIGCONT)
        dropped = daemon.metric("ttld_datagrams_dropped_total")
        scrape = daemon.wait_for(ACCEPTED, 5000 - dropped)
    assert 0 < dropped == 5000 - scrape(ACCEPTED)
    assert "net.core.rmem_max" in daemon.log


def test_unix_sockets_get_their_mode_outlive_a_crash_and_are_removed(tmp_path, socket_folder):
    stream, datagram = socket_folder / "stream", socket_folder / "datagram"
    inputs = [{"listen": f"unix:{stream}"}, {"listen": f"unixgram:{datagram}", "mode": "0666"}]
    with DaemonProcess(tmp_path, {"inputs": inputs}, umask=0o077) as daemon:
        daemon.kill()
        assert stream.is_socket()
        daemon.start()
        assert [stat.S_IMODE(path.stat().st_mode) for path in (stream, datagram)] == [0o660, 0o666]

        for listen in inputs:
            arguments = ["--listen", listen["listen"], "--http", "127.0.0.1:0"]
            assert "in use" in run_ttld("run", *arguments, exit_code=1).stderr

        with unix_connection(stream) as connection:
            connection.sendall(numbered_lines(0, 100))
        with unix_connection(datagram, socket.SOCK_DGRAM) as connection:
            for each in numbered_lines(100, 2000).splitlines():
                connection.send(each)
        assert daemon.wait_for(ACCEPTED, 2000)(REJECTED) == 0
        daemon.stop()
    assert not list(socket_folder.iterdir())


def test_a_file_in_a_sockets_place_is_left_alone(socket_folder):
    (socket_folder / "access.log").write_text("precious")
    arguments = ["--listen", f"unix:{socket_folder}/access.log", "--http", "127.0.0.1:0"]
    assert "not a socket" in run_ttld("run", *arguments, exit_code=1).stderr
    assert (socket_folder / "access.log").read_text() == "precious"


def test_connections_past_the_limit_are_refused_until_one_leaves(tmp_path):
    port = free_port()
    inputs = [{"listen": f"tcp://127.0.0.1:{port}", "max_connections": 2}]
    with DaemonProcess(tmp_path, {"inputs": inputs}, log_port=port) as daemon:
        with daemon.connect() as first, daemon.connect(), daemon.connect() as third:
            assert third.recv(1) == b""
            first.sendall(line("/a"))
            scrape = daemon.wait_for(ACCEPTED, 1)
            assert (scrape("ttld_connections"), scrape("ttld_connections_refused_total")) == (2, 1)
        wait_until(lambda: daemon.metric("ttld_connections") == 0, "the connections to end")
        daemon.send(line("/b"))
        assert daemon.metric(ACCEPTED) == 2


def test_a_backlog_of_one_line_connections_is_not_taken_for_too_many(tmp_path):
    with DaemonProcess(tmp_path) as daemon:
        daemon.signal(signal.SIGSTOP)
        for number in range(600):
            with daemon.connect() as connection:
                connection.sendall(line(f"/{number}"))
        daemon.signal(signal.SIGCONT)
        assert daemon.wait_for(ACCEPTED, 600)("ttld_connections_refused_total") == 0


def test_running_out_of_descriptors_only_delays_connections(tmp_path):
    with DaemonProcess(tmp_path) as daemon:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (40, 40))
        with contextlib.ExitStack() as connections:
            for number in range(60):
                connections.enter_context(daemon.connect()).sendall(line(f"/{number}"))
            daemon.wait_for_log("cannot accept connections")
        daemon.send(line("/last"))
        daemon.wait_for(ACCEPTED, 61)


def test_neither_a_flood_nor_a_stalled_connection_starves_the_others(tmp_path):
    types = [{"name": "quiet", "match": {"path": "/quiet"}}, {"name": "flood"}]
    enough = threading.Event()

    def flood():
        block = line("/flood") * 10_000
        with daemon.connect() as connection:
            for _ in range(100_000):
                connection.sendall(block)
                if enough.is_set():
                    return

    with DaemonProcess(tmp_path, {"content_types": types}) as daemon, daemon.connect() as stalled:
        stalled.sendall(b"ttld:1\tkey:/never-fin")
        flooder = threading.Thread(target=flood)
        flooder.start()
        try:
            daemon.wait_for("ttld_requests_total", 100_000, content_type="flood")
            daemon.send(line("/quiet"))
            daemon.send_datagrams(line("/quiet"))
            daemon.wait_for("ttld_requests_total", 2, content_type="quiet")
            assert flooder.is_alive()
        finally:
            enough.set()
            flooder.join()


def test_stalled_http_clients_and_log_lines_on_the_http_port_do_no_harm(tmp_path):
    with DaemonProcess(tmp_path) as daemon, contextlib.ExitStack() as stack:
        address = ("127.0.0.1", daemon.http_port)
        clients = [
            stack.enter_context(socket.create_connection(address, timeout=30))
            for _ in range(MAX_CONNECTIONS + 20)
        ]
        assert daemon.metric(RECEIVED) == 0
        assert [client.recv(1) for client in clients[:20]] == [b""] * 20
        clients[-1].sendall(line("/a"))
        daemon.wait_for_log("not HTTP")
        daemon.stop()


def test_endless_distinct_urls_fill_the_key_table_and_no_more(tmp_path):
    types = [{"policy": "fixed", "ttl": "1d", "max_keys": 1000}]
    with DaemonProcess(tmp_path, {"content_types": types}) as daemon:
        daemon.send(numbered_lines(0, 50_000))
        scrape = daemon.scrape()
    assert scrape("ttld_keys") == scrape("ttld_max_keys") == 1000
    assert scrape("ttld_evicted_keys_total") == 49_000
