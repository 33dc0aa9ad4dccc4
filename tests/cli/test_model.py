"""`ttld model` as a user runs it. The cases that only need its logic run in this process."""

import gzip
import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

from tests.support import run_ttld, shared_file, ttld_json
from ttld.cli.main import app
from ttld.errors import UsageError
from ttld.offline.baselines.simulation import simulate

# The motivating example of Casale and Gast, section II-B.
TWO_STREAMS = """\
policy: rr
capacity: [2, 1, 1, 2]
streams:
  - name: one
    rates: [0.9, 0.9, 0.9, 0.9, 0.9, 0, 0, 0, 0, 0]
{first}
  - name: two
    rates: [0, 0, 0, 0, 0, 1, 1, 1, 1, 1]
{rest}
"""


def model(*arguments):
    words = [word for each in arguments for word in (each.split() if type(each) is str else [each])]
    done = CliRunner().invoke(app, ["model", *map(str, words)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def answer(*arguments):
    return json.loads(model(*arguments, "--json"))


@pytest.fixture
def model_file(tmp_path):
    def write(text):
        (tmp_path / "model.yaml").write_text(text)
        return tmp_path / "model.yaml"

    return write


@pytest.mark.slow
def test_the_real_command_prints_json_and_exits_2_on_a_capacity_above_the_catalogue():
    flags = ["model", "--policy", "lru", "--objects", 1000, "--zipf", 0.8, "--capacity"]
    assert ttld_json(*flags, 100)["hit_rate"] == pytest.approx(0.37779, abs=1e-5)
    refused = run_ttld(*flags, 2000, "--json", exit_code=2)
    assert "whole catalogue of 1,000" in refused.stderr
    assert not refused.stdout


@pytest.mark.parametrize(
    ("flags", "hit_rate"),
    [
        ("--capacity 100objects", 0.37779),
        ("--policy h-lru --capacity 100", 0.47641),
        ("--policy h-lru --lists 10 --capacity 100", 0.51552),
        ("--policy h-lru --lists 3 --capacity 200 --burst 10 --mix 0.1", 0.94646),
        ("--policy lru-m --capacity 200,200 --burst 2", 1 - 0.22580),
        ("--policy lru-m --capacity 200,200 --burst 2 --virtual-lists 1", 0.61158),
    ],
)
def test_flags_give_the_published_values(flags, hit_rate):
    assert answer("--objects 1000 --zipf 0.8", flags)["hit_rate"] == pytest.approx(
        hit_rate, abs=2e-5
    )


@pytest.mark.parametrize(
    ("policy", "capacities", "method", "tolerance"),
    [
        ("rr", [3, 3], "auto", 0.003),
        ("fifo", [3, 3], "exact", 0.003),
        ("climb", [4], "exact", 0.003),
        ("rand-m", [3, 3], "spa", 0.005),
        ("rr", [3, 3], "rmf", 0.005),
        ("rr", [3, 3], "fpi", 0.02),
    ],
)
def test_list_caches_match_their_simulators(policy, capacities, method, tolerance):
    popularity = 1 / np.arange(1, 21)
    stream = np.random.default_rng(0).choice(20, 500_000, p=popularity / popularity.sum())
    capacity = ",".join(map(str, capacities))
    found = answer(
        f"--objects 20 --zipf 1 --policy {policy} --capacity {capacity} --method {method}"
    )
    simulated = simulate(policy, stream, capacities).hits.mean()
    assert found["method"] == method.replace("auto", "exact")
    assert found["hit_rate"] == pytest.approx(simulated, abs=tolerance)
    assert found["min_hit_rate"] < simulated < found["max_hit_rate"]


@pytest.mark.parametrize(
    ("first", "rest", "flags", "misses"),
    [
        ("", "", "--capacity 6", (1.8632, 1.9298)),
        ("", "", "--policy fifo", (1.9575, 1.8251)),
        ("", "", "--policy climb --capacity 6", (2.0197, 1.7559)),
        ("", "parents: [0, 0, 1, 2]\naccess: 0.5", "", (1.8947, 1.8947)),
        ("    access: [1, 1, 0, 0]", "", "", (2.6236, 1.0849)),
        ("    access: [1, 1, 1, 0, 0, 0]", "", "--policy climb --capacity 6", (2.6501, 1.0554)),
    ],
)
def test_files_give_table_ii(model_file, first, rest, flags, misses):
    found = answer(model_file(TWO_STREAMS.format(first=first, rest=rest)), flags)
    by_stream = {each["name"]: each["misses_per_second"] for each in found["streams"]}
    assert (by_stream["one"], by_stream["two"]) == pytest.approx(misses, abs=5e-5)


def test_a_synchronous_stream_and_costs(model_file):
    """Equal objects hit 1 time in 4, so a client's round takes 1 + 0.75 × 4 seconds."""
    found = answer(
        model_file(
            "{policy: rr, objects: 8, zipf: 0, capacity: 2, access_costs: 3, storage_costs: 5,"
            " streams: [{synchronous: {pool_size: 20, think_time: 1s, miss_time: 4s}}]}"
        )
    )
    assert found["streams"][0]["request_rate"] == pytest.approx(5)
    assert found["lists"][0]["access_cost_per_second"] == pytest.approx(5 * 0.75 * 3)
    assert found["lists"][0]["storage_cost"] == pytest.approx(2 * 5)


def test_a_cost_cap_keeps_a_costly_object_out(model_file):
    text = "{policy: rr, rates: [1, 1, 1], capacity: 1, storage_costs: [1, 1, 9], cost_caps: 2}"
    found = answer(model_file(text), "--per-object")
    assert found["object_hit_rates"] == pytest.approx([0.5, 0.5, 0])


def test_streams_of_an_lru_cache_with_shifted_popularity(model_file):
    text = "{objects: 2, zipf: 1, capacity: 1, streams: [{}, {offset: 1}]}"
    found = answer(model_file(text), "--per-object")
    assert found["object_hit_rates"] == pytest.approx([0.5, 0.5])
    assert [each["hit_rate"] for each in found["streams"]] == pytest.approx([0.5, 0.5])


def test_classes_are_compared_shared_and_split(model_file):
    text = "{capacity: 100, classes: [{name: few, objects: 5, zipf: 0}, {objects: 1000, zipf: 0}]}"
    found = answer(model_file(text))
    assert [each["split_capacity"] for each in found["classes"]] == [5, 95]
    assert found["split_hit_rate"] == pytest.approx((1 + 0.095) / 2)


def test_warm_up_in_requests_and_in_time():
    flags = "--objects 1000 --zipf 0 --capacity 400 --warm-up --request-rate 10"
    assert answer(flags)["warm_up_seconds"] == pytest.approx(-100 * np.log(0.62), rel=1e-3)
    assert "after 478 requests (47.8s)" in model(flags)


def test_popularity_from_a_log(tmp_path):
    popularity = np.arange(1, 1001) ** -0.8
    keys = np.random.default_rng(1).choice(1000, 100_001, p=popularity / popularity.sum())
    log = tmp_path / "access.log"
    log.write_text(
        "".join(f"time:{1e9 + n / 10}\tkey:/{k}\tsize:500\n" for n, k in enumerate(keys))
    )
    for capacity in ("100", "50kB"):
        found = answer(log, "--policy h-lru --capacity", capacity)
        assert found["hit_rate"] == pytest.approx(0.47641, abs=0.005)
        assert found["request_rate"] == pytest.approx(10, rel=1e-4)
    assert (found["objects"], found["lines"]["accepted"]) == (1000, len(keys))
    simulated = simulate("rr", keys, [100]).hits.mean()
    assert answer(log, "--policy rr --capacity 100")["hit_rate"] == pytest.approx(
        simulated, abs=0.005
    )


def test_a_log_that_is_cut_short_is_answered_but_fails(tmp_path):
    lines = "".join(f"time:{1e9 + n}\tkey:/{n % 10}\n" for n in range(50_000))
    (tmp_path / "cut.gz").write_bytes(gzip.compress(lines.encode())[:-5000])
    found = ttld_json("model", tmp_path / "cut.gz", "--capacity", 4, exit_code=1)
    assert found["incomplete"]
    assert found["hit_rate"] == pytest.approx(0.4, abs=1e-4)


@pytest.mark.slow
def test_on_a_real_trace_the_lru_model_is_near_a_replay():
    trace = shared_file("traces/nasa-1995-07.csv.xz")
    modelled = answer(trace, "--capacity 1000")["hit_rate"]
    replayed = ttld_json("replay", trace, "--policy", "lru", "--capacity", "1000objects")
    assert modelled == pytest.approx(replayed["total"]["object_hit_rate"], abs=0.01)


@pytest.mark.parametrize(("policy", "charts"), [("rr", 3), ("fifo", 2)])
@pytest.mark.slow
def test_a_report_draws_curves_and_keeps_names_as_text(model_file, tmp_path, policy, charts):
    text = "{objects: 30, capacity: [3, 3], streams: [{name: '<script>[red]x'}]}"
    printed = model(model_file(text), "--policy", policy, "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "<script>[red]x" in printed
    assert "&lt;script&gt;[red]x" in page
    assert page.count("<svg") == charts


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--capacity 10", "--objects: this is required"),
        ("--objects 100", "--capacity: this is required"),
        ("--objects 100 --capacity 0", "--capacity: '0' is out of range"),
        ("--objects 100 --capacity 1.5", "whole number"),
        ("--objects 10000 --capacity 1,000", "thousands separator"),
        ("--objects 100 --capacity 2GiB", "Only with a log"),
        ("--objects 100 --capacity 5,5", "lru takes one number"),
        ("--objects 100 --capacity 5 --zipf nan", "--zipf: 'nan' is not a number"),
        ("--objects 100 --capacity 5 --policy hlru", "Did you mean 'h-lru'"),
        ("--objects 100 --capacity 5 --lists 3", "--lists: this is for h-lru"),
        ("--objects 100 --capacity 5 --method spa", "--method: this is for rand-m"),
        ("--objects 100 --capacity 5 --mix 0.5", "--mix: it has no effect without burst"),
        ("--objects 100 --capacity 5 --burst 2 --warm-up", "Poisson"),
        ("--objects 100 --capacity 5 --burst 2 --policy rr", "--burst: this is for lru"),
        ("--objects 1e11 --capacity 5 --policy rr", "20,000,000 at most"),
        ("--objects 1e5 --capacity 1e4,1e4,1e4 --policy rr --method exact", "too much time"),
        ("--objects 1e7 --capacity 1e6 --policy climb", "up to a capacity of"),
        ("access.log --objects 100 --capacity 5", "the log says what is requested"),
    ],
)
def test_wrong_flags(flags, cause):
    with pytest.raises(UsageError, match=cause):
        model(flags)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("objects: 9\ncapacty: 2", "line 2: capacty: unknown key 'capacty'. Did you mean"),
        ("capacity: 1\nrates: [1, -2]", "line 2: rates[1]: '-2' is out of range"),
        ("capacity: 1\nstreams:\n- rates: [1, 2]\n- rates: [1]", "line 4: streams[1].rates: 1 "),
        ("{capacity: 1, objects: 9, d0: [[-1]], d1: [[2]]}", "no MAP"),
        ("{capacity: 1, objects: 9, d0: [[-1, 1], [0]], d1: [[2]]}", "matrix of numbers"),
        ("{policy: rr, capacity: [1, 1], objects: 9, parents: [0, 2]}", "parent of list 2"),
        ("{policy: rr, capacity: [1, 1], objects: 9, access: [1, 1, 1]}", "access: give one"),
        ("{policy: rr, capacity: [1, 1], objects: 9, parents: [0, 0], access: 1}", "add up to 2"),
        ("{capacity: 1, objects: 9, streams: [{access: 1}]}", "access: this is for rr"),
    ],
)
def test_wrong_files(model_file, text, cause):
    with pytest.raises(UsageError, match=re.escape(cause)):
        model(model_file(text))
