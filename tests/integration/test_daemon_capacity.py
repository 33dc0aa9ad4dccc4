"""The observing daemon under a capacity."""

import json

import pytest

from tests.integration.daemon_process import DaemonProcess
from tests.integration.log_lines import site_lines
from tests.support import run_ttld, ttld_json

CAPACITY_BYTES = 300_000
TYPES = [
    {"name": "pinned", "match": {"path": "/1?.html"}, "hit_rate": 0.5},
    {"name": "images", "match": {"mime": "image/*"}, "weight": 2},
    {"name": "other"},
]
CONFIG = {"capacity": CAPACITY_BYTES, "content_types": TYPES}
LINES = site_lines(60_000)


def replayed(daemon, *parts):
    (daemon.folder / "access.log").write_bytes(b"".join(LINES))
    result = ttld_json("replay", daemon.folder / "access.log", "--config", daemon.config_path)
    return {part: result[part] for part in parts}


def but_for_the_start(content_types):
    return {name: {**figures, "start": None} for name, figures in content_types.items()}


def test_a_stream_gives_replays_figures_and_the_metrics_show_them(tmp_path):
    with DaemonProcess(tmp_path, CONFIG) as daemon:
        for first in range(0, len(LINES), 7001):
            daemon.send(b"".join(LINES[first : first + 7001]))
        live, scrape = daemon.figures(), daemon.scrape()
        text = run_ttld("status", daemon.url).stdout

    assert live == replayed(daemon, "lines", "content_types", "total")
    assert scrape("ttld_capacity_bytes") == CAPACITY_BYTES
    assert scrape("ttld_lru_hits_total") == live["total"]["lru"]["hits"] < live["total"]["hits"]
    assert scrape("ttld_lru_hit_bytes_total") == live["total"]["lru"]["hit_bytes"]
    assert 0.9 * CAPACITY_BYTES < scrape("ttld_cache_size_bytes") <= CAPACITY_BYTES
    # These are all that the shipped alerts read of the simulated cache.
    assert scrape("ttld_status", status="tracking") == len(TYPES)
    assert scrape("ttld_evicted_keys_total") == 0
    assert "LRU, simulated" in text
    assert "Saved" not in text


@pytest.mark.parametrize("stops_at", [(150, 20_001), (45_678,)])
def test_restarts_change_no_figure(tmp_path, stops_at):
    with DaemonProcess(tmp_path, {**CONFIG, "state_dir": tmp_path / "state"}) as daemon:
        for first, last in zip((0, *stops_at), (*stops_at, None), strict=True):
            daemon.send(b"".join(LINES[first:last]))
            if last:
                daemon.restart()
        live = daemon.figures()

    expected = replayed(daemon, "content_types", "total")
    assert live["total"] == expected["total"]
    assert but_for_the_start(live["content_types"]) == but_for_the_start(expected["content_types"])


def ttls_of(daemon, name):
    status, body = daemon.request(f"/api/v1/content-types/{name}/ttls")
    return json.loads(body) if status == 200 else status


def test_only_a_learning_type_has_a_table_of_ttls(tmp_path):
    with DaemonProcess(tmp_path, CONFIG) as daemon:
        daemon.send(b"".join(LINES))
        assert ttls_of(daemon, "pinned") == ttls_of(daemon, "nothing") == 404
        assert ttls_of(daemon, "images") != ttls_of(daemon, "other")
