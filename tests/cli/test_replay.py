import csv
import gzip
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import msgspec
import pytest

from tests.offline.generated_logs import TWO_TYPES, write_log, write_text
from tests.support import TTLD, run_ttld, shared_file, ttld_json
from ttld import replay_logs

pytestmark = pytest.mark.slow

# With a TTL of 10 s only the second request hits. `a` is held for 15 + 10 s and `b` for 10 s.
SMALL_LOG = """\
time:1000\tkey:a\tsize:100
time:1005\tkey:a\tsize:100
time:1006\tkey:c\tsize:100\tstatus:404
time:never\tkey:a\tsize:100
time:1010\tkey:b\tsize:300
time:1030\tkey:a\tsize:100
time:1050\tkey:b\tsize:300
"""


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("logs") / "access.log")


def test_the_raw_nasa_log_needs_no_flags():
    done = run_ttld("replay", shared_file("traces/nasa-1995-07.log.xz"))
    assert "700,000 lines: 675,623 accepted" in done.stdout
    assert "default f-ttl 675,623 80% 80.0%" in " ".join(done.stdout.split())


def test_json_has_the_figures_of_a_log_worked_out_on_paper():
    result = ttld_json("replay", "-", "--ttl", "10", input=SMALL_LOG)
    assert list(result) == ["lines", "content_types", "total", "reading"]
    assert result["lines"] == {
        "received": 7,
        "accepted": 5,
        "skipped": {"status": 1},
        "rejected": {"bad_time": 1},
    }
    expected = {
        "requests": 5,
        "hits": 1,
        "object_hit_rate": 0.2,
        "byte_hit_rate": 100 / 900,
        "mean_size_bytes": 5500 / 50,
        "size_rate_seconds": 5500 / 900,
        "peak_size_bytes": 400,
    }
    figures = result["content_types"]["default"]
    assert expected.items() <= result["total"].items() <= figures.items()
    assert {"ttl_seconds", "filter_ttl_seconds", "outage_fraction", "status"} <= figures.keys()


def words(*arguments, **options):
    return " ".join(run_ttld("replay", *arguments, **options).stdout.split())


def test_the_text_has_the_peak_the_origins_load_and_the_reading():
    shown = words("-", "--ttl", "10", input=SMALL_LOG)
    assert "default fixed 5 20.0% 11.1% 110 B 400 B 10s" in shown
    assert "ttld (simulated) 20.0% 11.1% 4 800 B" in shown
    assert "Read as ltsv: key from key, size from size, no cache status." in shown
    assert "TTL is the last one" in shown
    for absent in ("tracking", "on target", "(real)"):
        assert absent not in shown


def test_the_real_hit_rate_stands_beside_the_simulated_one():
    statuses = ["\tcache:MISS", "\tcache:HIT", "\tcache:MISS", "\tcache:MISS", ""]
    text = "".join(f"time:{at}\tkey:a\tsize:10{status}\n" for at, status in enumerate(statuses))
    shown = words("-", "--ttl", "1h", input=text)
    assert "the proxy (real) 25.0% 25.0% 3 30 B ttld (simulated) 80.0% 80.0% 1 10 B" in shown
    assert "on the 4 of 5 requests that have a cache status" in shown
    assert "never raises the real rate" in shown


def test_a_capacity_is_filled_and_compared_with_an_lru_of_that_size(log, tmp_path):
    series = tmp_path / "series.csv"
    result = ttld_json("replay", log, "--capacity", "50MB", "--series", series)
    assert result == msgspec.json.decode(msgspec.json.encode(replay_logs(log, capacity=50e6)))
    total, lru = result["total"], replay_logs(log, policy="lru", capacity="50MB").total
    assert total["lru"]["hits"] == lru.hits < total["hits"]
    assert 45e6 < total["peak_size_bytes"] <= 50e6
    rows = list(csv.DictReader(series.read_text().splitlines()))
    lru_hits = sum(float(row["lru_object_hit_rate"] or 0) * int(row["requests"]) for row in rows)
    assert round(lru_hits) == lru.hits
    shown = words(log, "--capacity", "50MB")
    assert f"LRU (simulated) {lru.object_hit_rate:.1%}" in shown
    saved = (total["hits"] - lru.hits) / (lru.requests - lru.hits)
    assert f"the origin serves {saved:.0%} fewer requests" in shown


@pytest.mark.parametrize(
    ("text", "capacity", "why"),
    [
        (SMALL_LOG, "1GB", "never fills the capacity of 1 GB"),
        (SMALL_LOG, "50", "A bare number is bytes"),
        ("time,key\n5,a\n6,a\n", "1GB", "no sizes"),
    ],
)
def test_a_capacity_that_gains_nothing_says_why(text, capacity, why):
    shown = words("-", "--capacity", capacity, input=text)
    assert "nothing to gain" in shown
    assert why in shown


def test_a_gain_is_told_only_of_the_types_that_have_a_capacity(log, tmp_path):
    config = write_text(tmp_path / "ttld.yaml", TWO_TYPES.replace("hit_rate: 0.5", "capacity: 9MB"))
    images = replay_logs(log, config).content_types["images"]
    saved = (images.hits - images.lru.hits) / (images.requests - images.lru.hits)
    shown = words(log, "--config", config)
    assert f"{saved:.0%} fewer requests" in shown
    assert shown.count("LRU (simulated)") == 1


def test_a_fixed_ttl_that_outgrows_the_capacity_is_no_fair_gain():
    shown = words("-", "--capacity", "350", "--ttl", "10", input=SMALL_LOG)
    assert "held 400 B, which is more than the capacity" in shown


def test_a_baseline_takes_a_capacity():
    flags = ("--policy", "lru", "--capacity")
    hits = [
        ttld_json("replay", "-", *flags, capacity, input=SMALL_LOG)["total"]["hits"]
        for capacity in ("399B", "400B")
    ]
    assert hits == [1, 3]


def test_several_files_are_one_log(log, tmp_path):
    header, *lines = log.read_text().splitlines(keepends=True)
    older, newer = tmp_path / "log.1.gz", tmp_path / "log"
    older.write_bytes(gzip.compress("".join([header, *lines[:9000]]).encode()))
    newer.write_text("".join([header, *lines[9000:]]))
    assert ttld_json("replay", newer, older)["total"] == ttld_json("replay", log)["total"]


def test_an_unordered_log_is_told_about_sort(log, tmp_path):
    header, *lines = log.read_text().splitlines(keepends=True)
    mixed = write_text(tmp_path / "mixed.log", "".join([header, *lines[::2], *lines[1::2]]))
    assert "--sort" in run_ttld("replay", mixed).stderr
    done = run_ttld("replay", mixed, "--sort", "--json")
    assert not done.stderr
    assert json.loads(done.stdout) == ttld_json("replay", log)


def test_a_file_cut_short_gives_its_figures_and_fails(log, tmp_path):
    cut = tmp_path / "cut.gz"
    cut.write_bytes(gzip.compress(log.read_bytes())[:-50_000])
    done = run_ttld("replay", cut, "--json", exit_code=1)
    result = json.loads(done.stdout)
    assert result["incomplete"]
    assert 10_000 < result["total"]["requests"] < 30_000
    assert "cut.gz" in done.stderr


def test_failures_name_their_cause(log, tmp_path):
    done = run_ttld("replay", "-", "--json", input="time:1\tkey:a\tstatus:500\n", exit_code=1)
    assert "1 skipped (status)" in done.stderr
    assert json.loads(done.stdout)["lines"]["skipped"] == {"status": 1}
    assert "absent.log" in run_ttld("replay", tmp_path / "absent.log", exit_code=1).stderr
    assert "--hit-rate" in run_ttld("replay", log, "--hit-rate", "2", exit_code=2).stderr
    nowhere = tmp_path / "absent" / "report.html"
    assert "no folder" in run_ttld("replay", log, "--report", nowhere, exit_code=1).stderr


def test_an_output_never_overwrites_the_log(tmp_path):
    log = write_text(tmp_path / "access.log", SMALL_LOG)
    assert "also an input" in run_ttld("replay", log, "--series", log, exit_code=2).stderr
    assert log.read_text() == SMALL_LOG


def test_the_table_says_what_its_figures_hide(log):
    shown = run_ttld("replay", log, "--policy", "s-ttl", "--hit-rate", "0.95", "--max-keys", "50")
    for words in ("The target was missed", "dropped early at max_keys", "byte hit rate"):
        assert words in shown.stdout


def test_the_series_is_csv_in_which_a_name_stays_text(log, tmp_path):
    config = write_text(tmp_path / "ttld.yaml", TWO_TYPES.replace("images", '"=1+1"'))
    result = ttld_json("replay", log, "--config", config, "--series", tmp_path / "series.csv")
    rows = list(csv.DictReader((tmp_path / "series.csv").read_text().splitlines()))
    assert {row["content_type"] for row in rows} == {"'=1+1", "other"}
    assert sum(int(row["hits"]) for row in rows) == result["total"]["hits"]
    assert rows[1]["time"] == "2025-01-01T00:05:00Z"


def test_progress_shows_on_a_terminal_only(log):
    assert run_ttld("replay", log).stderr == ""
    screen, terminal = pty.openpty()
    command, env = [*TTLD, "replay", log, "--json"], os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=env) as replay:
        os.close(terminal)
        shown = b""
        with os.fdopen(screen, "rb", buffering=0) as stream, suppress(OSError):
            while chunk := stream.read(4096):
                shown += chunk
        assert json.load(replay.stdout)["total"]["requests"] == 30_000
    assert b"Reading" in shown


def test_a_plain_replay_loads_nothing_heavy(log):
    command = [sys.executable, "-X", "importtime", "-m", "ttld", "replay", log, "--json"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    packages = {line.split("|")[-1].strip().split(".")[0] for line in imports.splitlines()}
    assert "msgspec" in packages
    assert not packages & {"numpy", "scipy", "matplotlib", "jinja2", "aiohttp", "rich", "dask"}
