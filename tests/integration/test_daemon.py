"""The daemon from outside: lines in, figures out."""

import json
import lzma
import math
import random
import signal
import subprocess

import pytest

from tests.integration.daemon_process import DaemonProcess
from tests.integration.log_lines import SITE_TYPES, line, site_lines
from tests.support import require_program, shared_file, ttld_json
from ttld.daemon.web.metric_table import CAPACITY, METRICS


def check_with_promtool(scrape):
    command = [require_program("promtool"), "check", "metrics"]
    done = subprocess.run(command, input=scrape.text, text=True, capture_output=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_a_trace_over_tcp_gives_exactly_what_replay_gives(tmp_path):
    log = b"".join(site_lines(60_000)) + b"nonsense\n" + b"time:1735690300\tkey:/a\tstatus:404\n"
    (tmp_path / "access.log").write_bytes(log)
    with DaemonProcess(tmp_path, {"content_types": SITE_TYPES}) as daemon:
        chance = random.Random(1)
        with daemon.connect() as connection:
            position = 0
            while position < len(log):
                size = chance.choice([1, 7, 1000, 100_000])
                connection.sendall(log[position : position + size])
                position += size
        scrape = daemon.wait_for("ttld_lines_received_total", 60_002)
        live = daemon.figures()

    replayed = ttld_json("replay", tmp_path / "access.log", "--config", daemon.config_path)
    assert live == {part: replayed[part] for part in ("lines", "content_types", "total")}
    assert live["lines"]["accepted"] == 60_000
    for name, figures in replayed["content_types"].items():
        assert scrape("ttld_hits_total", content_type=name) == figures["hits"] > 0
        assert scrape("ttld_ttl_seconds", content_type=name) == figures["ttl_seconds"]
    check_with_promtool(scrape)


def test_the_raw_nasa_log_streamed_into_the_socket_lands_on_target(tmp_path):
    path = shared_file("traces/nasa-1995-07.log.xz")
    with DaemonProcess(tmp_path) as daemon:
        daemon.send(lzma.decompress(path.read_bytes()))
        scrape = daemon.wait_for("ttld_lines_received_total", 700_000)
        live = daemon.figures()

    assert scrape("ttld_lines_accepted_total") == scrape("ttld_requests_total") == 675_623
    assert scrape("ttld_target_hit_ratio", metric="object") == 0.8
    assert scrape("ttld_hits_total") / 675_623 == pytest.approx(0.8, rel=0.005)
    assert scrape("ttld_object_hit_ratio") == pytest.approx(0.8, rel=0.05)
    assert live["total"] == ttld_json("replay", path)["total"]


def test_before_any_traffic_every_metric_is_there_and_every_counter_is_zero(tmp_path):
    types = [
        {"name": "a", "match": {"path": "/a/*"}, "mean_size": "1GB"},
        {"name": "b", "size_rate": "30s"},
    ]
    with DaemonProcess(tmp_path, {"content_types": types}) as daemon:
        scrape = daemon.scrape()
        assert daemon.request("/-/healthy")[0] == 200
        assert daemon.request("/")[0] == 200
        assert daemon.request("/nowhere")[0] == 404
        assert daemon.figures()["total"]["requests"] == 0

    for metric in set(METRICS) - set(CAPACITY):
        value = scrape(metric.name)
        assert value == 0 or metric.kind == "gauge", metric.name
    assert scrape("ttld_status", status="warming") == scrape("ttld_status") == 2
    assert scrape("ttld_target_cache_size_bytes", content_type="a") == 1e9
    assert scrape("ttld_target_size_rate_seconds", content_type="b") == 30
    assert scrape("process_resident_memory_bytes") > 0
    check_with_promtool(scrape)


def test_the_idle_daemon_loads_neither_numpy_nor_scipy(tmp_path):
    psutil = pytest.importorskip("psutil")
    with DaemonProcess(tmp_path) as daemon:
        daemon.send(line("/a"))
        daemon.scrape()
        mapped = " ".join(each.path for each in psutil.Process(daemon.process.pid).memory_maps())
    assert "msgspec" in mapped
    assert "numpy" not in mapped
    assert "scipy" not in mapped


def test_extreme_traffic_puts_no_nan_or_infinity_into_metrics_or_json(tmp_path):
    def refuse(constant):
        pytest.fail(f"the JSON holds {constant}")

    types = [{**each, "policy": "f-ttl", "size_rate": 1} for each in SITE_TYPES]
    with DaemonProcess(tmp_path, {"content_types": types}) as daemon:
        for size in (0, 10**12, "NaN", -1):
            keys = [f"/{number % 50}.{kind}" for number in range(2000) for kind in ("png", "html")]
            daemon.send(b"".join(line(key, size=size) for key in keys))
            assert all(math.isfinite(sample.value) for sample in daemon.scrape().samples)
            body = daemon.request("/api/v1/content-types")[1]
            total = json.loads(body, parse_constant=refuse)["total"]
            assert None not in total.values()
    assert total["requests"] == 8000


def test_each_change_of_status_is_logged_once(tmp_path):
    steady = site_lines(60_000)
    crawl = [line(f"/once/{number}", 600 + number / 100) for number in range(120_000)]
    config = {"content_types": [{"name": "site", "hit_rate": 0.5}]}
    with DaemonProcess(tmp_path, config) as daemon:
        daemon.send(b"".join(steady))
        assert daemon.metric("ttld_status", status="tracking") == 1
        daemon.send(b"".join(crawl))
        assert daemon.metric("ttld_status", status="infeasible") == 1

    changes = [
        text.split("site is now ")[1] for text in daemon.log.splitlines() if "is now" in text
    ]
    statuses = [change.split(":")[0] for change in changes]
    assert (statuses.count("tracking"), statuses.count("infeasible")) == (1, 1)
    assert "no TTL gives more than" in changes[-1]


def test_a_traffic_model_is_solved_at_start_and_at_reload(tmp_path):
    # With equal popularity, 1 - exp(-TTL * rate / objects) of the requests hit.
    model = {"objects": 1000, "zipf": 0, "request_rate": 10}
    first = {"name": "first", "policy": "d-ttl", "hit_rate": 0.5, "traffic_model": model}
    second = {**first, "name": "second", "hit_rate": 0.9, "match": {"path": "/2/*"}}
    with DaemonProcess(tmp_path, {"content_types": [first]}) as daemon:
        assert daemon.reload({"content_types": [second, first]})
        types = daemon.figures()["content_types"]
    assert types["first"]["ttl_seconds"] == pytest.approx(100 * math.log(2), rel=0.005)
    assert types["second"]["ttl_seconds"] == pytest.approx(100 * math.log(10), rel=0.005)
    assert types["first"]["start"] == types["second"]["start"] == "model"


def test_ctrl_c_stops_it_cleanly(tmp_path):
    with DaemonProcess(tmp_path) as daemon, daemon.connect():
        daemon.signal(signal.SIGINT)
        assert daemon.process.wait(30) == 0
