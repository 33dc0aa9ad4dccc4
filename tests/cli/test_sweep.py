import csv
import gzip
import json

import pytest

from tests.offline.generated_logs import (
    TWO_TYPES,
    replay_part,
    replayed_alone,
    write_log,
    write_text,
)
from tests.support import run_ttld, shared_file, ttld_json
from ttld.offline.replay.run import replay_logs

pytestmark = pytest.mark.slow

GRID = ("--policy", "d-ttl,f-ttl,s-ttl,lru", "--hit-rate", "0.3,0.5", "--step", "auto,0.1")
GRID += ("--capacity", "50MB")


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("logs") / "access.log")


@pytest.fixture(scope="module")
def swept(log):
    return ttld_json("sweep", log, *GRID)


def entries(result, policy):
    everything = result["runs"] + result["baselines"]
    return [entry["content_types"]["default"] for entry in everything if entry["policy"] == policy]


def test_a_sweep_equals_its_single_replays(swept):
    assert len(swept["runs"]) == 3 * 2 * 2 + 2
    for run in swept["runs"]:
        assert run["target_hit_rate"] == float(run["flags"]["hit_rate"])
        assert replay_part(run) == replayed_alone(run)


def test_reading_the_log_for_each_pass_gives_the_same(log, swept):
    assert ttld_json("sweep", log, *GRID, "--memory", "100kB", "--jobs", "3") == swept


def test_a_pipe_is_swept_if_it_fits_in_memory(log, swept):
    piped = ttld_json("sweep", "-", *GRID, input=log.read_text())
    assert [run["total"] for run in piped["runs"]] == [run["total"] for run in swept["runs"]]
    done = run_ttld("sweep", "-", "--memory", "100kB", input=log.read_text(), exit_code=1)
    assert "Save it to a file" in done.stderr


def test_the_best_lru_meets_the_target_and_a_smaller_one_does_not(log, swept):
    for best in entries(swept, "best-lru"):
        smaller = replay_logs(log, policy="lru", capacity=round(best["peak_size_bytes"] * 0.95))
        assert smaller.total.object_hit_rate < best["target_hit_rate"] <= best["object_hit_rate"]
    assert len(entries(swept, "best-lru")) == 2


def test_capacities_are_compared_with_the_lru_of_each_run(log):
    flags = ("--capacity", "20MB,80MB", "--maximize", "object,byte", "--storage", "plain,nginx")
    result = ttld_json("sweep", log, *flags)
    assert [replay_part(run) for run in result["runs"]] == list(map(replayed_alone, result["runs"]))
    assert len({run["total"]["hits"] for run in result["runs"]}) == 8
    assert result["reading"]["format"] == "csv"
    rows = csv.DictReader(run_ttld("sweep", log, *flags, "--csv").stdout.splitlines())
    lrus = [run["total"]["lru"] for run in result["runs"]]
    assert [int(row["lru_hits"]) for row in rows] == [lru["hits"] for lru in lrus]
    words = " ".join(run_ttld("sweep", log, "--capacity", "20MB,80MB").stdout.split())
    assert f"20MB LRU {lrus[0]['object_hit_rate']:.1%}" in words
    assert "At 80MB, l-ttl serves" in words


def test_the_baselines_are_what_their_names_say(log, swept):
    best, che, lru = (
        entries(swept, name)[1] for name in ("best-fixed-ttl", "che-fixed-ttl", "che-lru")
    )
    shorter = replay_logs(log, ttl=best["ttl_seconds"] * 0.99).total
    assert shorter.object_hit_rate < 0.5 <= best["object_hit_rate"]
    # These requests are nearly Poisson, which is what Che's approximation assumes.
    assert che["object_hit_rate"] == pytest.approx(0.5, abs=0.02)
    assert lru["object_hit_rate"] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("trace", "plain_megabytes", "shares"),
    [
        ("nasa-1995-07", [1.15, 3.15, 11.5], [0.014, 0.031, 0.059]),
        ("blog-2016", [4.87, 14.3, 41.5], [0.028, 0.072, 0.172]),
    ],
)
def test_the_bound_on_real_traces(trace, plain_megabytes, shares):
    """A prototype sorted every gap, and gave the bound as a share of what its d-TTL held."""
    result = ttld_json("sweep", shared_file(f"traces/{trace}.csv.xz"), "--policy", "d-ttl")
    pairs = zip(entries(result, "clairvoyant"), plain_megabytes, strict=True)
    assert [round(bound["mean_size_bytes"] / size / 1e6, 3) for bound, size in pairs] == shares


def test_files_are_one_log_unless_each_is_asked_for(log, tmp_path):
    other = write_log(tmp_path / "other.log", requests=5000, seed=1)
    flags = ("--policy", "f-ttl", "--hit-rate", "0.5", "--sort")
    (together,) = ttld_json("sweep", log, other, *flags)["runs"]
    assert together["total"]["requests"] == 35_000
    apart = ttld_json("sweep", log, other, *flags, "--each")
    assert [run["files"] for run in apart["runs"]] == [[str(log)], [str(other)]]
    assert [replay_part(run) for run in apart["runs"]] == list(map(replayed_alone, apart["runs"]))
    requests = [each["total"]["requests"] for each in apart["baselines"] if "lines" in each]
    assert requests == [30_000] * 4 + [5000] * 4


def test_the_table_sets_the_byte_hit_rate_beside_the_saving(log, swept):
    words = " ".join(run_ttld("sweep", log, "--hit-rate", "0.5,0.95").stdout.split())
    plain, scaled = entries(swept, "d-ttl")[2], entries(swept, "s-ttl")[2]
    assert "At a target of 50%, s-ttl holds the least" in words
    rates = f"{scaled['byte_hit_rate']:.1%}, against {plain['byte_hit_rate']:.1%}"
    assert f"Its byte hit rate is {rates}" in words
    assert "At a target of 95%, every run falls short" in words
    assert "clairvoyant - - - - out of reach" in words
    assert "A plain LRU needs" in words
    assert "Read as csv" in words
    assert "outage" not in words
    for name in ("che-lru", "clairvoyant", "best-lru", "time off target"):
        assert f"{name}: " in words


def test_a_rival_far_above_the_target_is_no_measure_of_a_saving(log):
    flags = ("--policy", "d-ttl,lru", "--capacity", "5GB", "--hit-rate", "0.3", "--timer", "fixed")
    words = " ".join(run_ttld("sweep", log, *flags).stdout.split())
    assert "while lru (capacity 5GB) overshoots to" in words
    assert "che-fixed-ttl" in words
    assert "che-lru" not in words


def test_csv_has_a_row_for_each_type_and_names_stay_text(log, tmp_path):
    config = write_text(tmp_path / "ttld.yaml", TWO_TYPES.replace("images", '"=1+1"'))
    series = tmp_path / "series.csv"
    done = run_ttld("sweep", log, "-c", config, "--policy", "f-ttl", "--csv", "--series", series)
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [row["kind"] for row in rows] == ["run"] * 2 + ["baseline"] * 10
    assert [(row["content_type"], row["target_hit_rate"]) for row in rows[:2]] == [
        ("'=1+1", "0.5"),
        ("other", "0.3"),
    ]
    points = csv.DictReader(series.read_text().splitlines())
    assert sum(int(row["hits"]) for row in points) == sum(int(row["hits"]) for row in rows[:2])


def test_a_file_cut_short_fails_with_one_warning(log, tmp_path):
    cut = tmp_path / "cut.gz"
    cut.write_bytes(gzip.compress(log.read_bytes())[:-50_000])
    done = run_ttld("sweep", cut, "--memory", "0", "--json", exit_code=1)
    assert all(run["incomplete"] for run in json.loads(done.stdout)["runs"])
    assert done.stderr.count("Only what comes before") == 1


@pytest.mark.parametrize("text", ["time,key\n5,a\n6,a\n", "time,key,size\n5,a,9\n5,a,9\n"])
def test_a_log_with_no_sizes_or_no_span_says_so(text):
    words = run_ttld("sweep", "-", "--ttl", "9", "--hit-rate", "0.5", input=text).stdout.split()
    assert "no sizes can be compared" in " ".join(words)


def test_wrong_flags_are_refused(log):
    assert "Choose one" in run_ttld("sweep", log, "--json", "--csv", exit_code=2).stderr
    assert "pipe" in run_ttld("sweep", "-", "--scheduler", "nowhere", exit_code=2).stderr
    assert "HOST:8786" in run_ttld("sweep", log, "--scheduler", "nowhere", exit_code=2).stderr


def test_a_repeated_flag_adds_to_the_list_or_says_what_it_drops(log):
    flags = ("--policy", "d-ttl", "--hit-rate", "0.3", "--hit-rate", "0.4,0.5", "--no-baselines")
    done = run_ttld("sweep", log, *flags, "--jobs", "1", "--jobs", "2", "--json")
    assert [run["target_hit_rate"] for run in json.loads(done.stdout)["runs"]] == [0.3, 0.4, 0.5]
    (warning,) = done.stderr.splitlines()
    assert "--jobs takes one value" in warning
