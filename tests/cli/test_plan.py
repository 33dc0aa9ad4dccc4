import gzip
import math

import pytest

from tests.support import run_ttld, shared_file, ttld_json
from ttld.config.file import load_config
from ttld.workloads import SyntheticTraffic, preset

pytestmark = pytest.mark.slow

TYPES = """
content_types:
  - {name: "<script>x[bold]", match: {mime: "image/*"}, hit_rate: 0.7, mean_size: 3MB}
  - {name: fonts, match: {mime: "font/*"}}
  - {name: other, policy: d-ttl, hit_rate: 0.5, metric: byte}
"""


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "cdn.log"
    path.write_bytes(b"".join(SyntheticTraffic(preset("cdn", 30_000), requests=30_000).lines()))
    return path


@pytest.fixture
def config(tmp_path):
    (tmp_path / "ttld.yaml").write_text(TYPES)
    return tmp_path / "ttld.yaml"


def test_the_plan_for_a_raw_log_with_304s_replays_as_planned():
    nasa = shared_file("traces/nasa-1995-07.log.xz")
    plan = ttld_json("plan", nasa, "--hit-rate", "60%")["content_types"]["default"]
    ttls = ("--ttl", plan["ttl_seconds"], "--filter-ttl", plan["filter_ttl_seconds"])
    real = ttld_json("replay", nasa, "--policy", "fixed", *ttls)["content_types"]["default"]

    assert plan["feasible"] is True
    assert plan["object_hit_rate"] == pytest.approx(0.6, rel=0.005)
    for name in ("object_hit_rate", "byte_hit_rate", "mean_size_bytes", "size_rate_seconds"):
        assert plan[name] == pytest.approx(real[name], rel=1e-9)


def test_standard_input_gives_the_same_plan_even_with_a_fixed_timer(log):
    piped = ttld_json("plan", "-", "--timer", "fixed", input=log.read_text())

    assert piped == ttld_json("plan", log, "--timer", "fixed")


def test_an_infeasible_target_exits_3_with_the_cause_and_a_target_that_works(log):
    words = run_ttld("plan", log, "--hit-rate", 0.99, exit_code=3).stdout.split()
    nearest = words[words.index("hit_rate") + 1].rstrip(".")

    assert "First-time" in words
    assert "default: feasible" in run_ttld("plan", log, "--hit-rate", nearest).stdout


def test_the_written_config_starts_the_loops_from_the_plan(log, config, tmp_path):
    ready = tmp_path / "ready.yaml"
    plans = ttld_json("plan", log, "-c", config, "--write-config", ready)["content_types"]
    images, fonts, other = load_config(ready).content_types
    replayed = ttld_json("replay", log, "-c", ready)["content_types"]

    assert images.initial_filter_ttl == plans[images.name]["filter_ttl_seconds"]
    assert other.initial_ttl == plans["other"]["ttl_seconds"]
    assert replayed["other"]["start"] == "config"
    assert plans["fonts"]["feasible"] is fonts.initial_ttl is None


def test_a_fixed_ttl_is_found_when_none_is_given(log, tmp_path):
    ready = tmp_path / "ready.yaml"
    ttld_json("plan", log, "--policy", "fixed", "--hit-rate", 0.7, "--write-config", ready)
    real = ttld_json("replay", log, "-c", ready)["content_types"]["default"]

    assert real["policy"] == "fixed"
    assert real["object_hit_rate"] == pytest.approx(0.701, abs=0.001)


def test_a_popularity_law_needs_no_log():
    law = ("--objects", 1000, "--zipf", 0, "--request-rate", 10, "--object-size", "1kB")
    plan = ttld_json("plan", *law, "--policy", "d-ttl", "--hit-rate", 0.5)["content_types"][
        "default"
    ]

    assert plan["ttl_seconds"] == pytest.approx(100 * math.log(2), abs=0.1)
    assert plan["mean_size_bytes"] == pytest.approx(500_000, rel=0.002)
    beyond = ttld_json("plan", *law, "--one-hit-share", 0.3, exit_code=3)["content_types"][
        "default"
    ]
    assert beyond["cause"] == "first_time_requests"
    assert beyond["max_hit_rate"] == pytest.approx(0.7)


def test_names_stay_text_in_the_terminal_and_the_report(log, config, tmp_path):
    shown = run_ttld("plan", log, "-c", config, "--report", tmp_path / "plan.html").stdout
    page = (tmp_path / "plan.html").read_text()

    assert shown.count("<script>x[bold]") == 4
    assert "&lt;script&gt;x[bold]: feasible" in page
    assert "<script" not in page
    assert page.count("<svg") == 4


def test_a_file_cut_short_is_planned_and_exits_1(log, tmp_path):
    (tmp_path / "cut.gz").write_bytes(gzip.compress(log.read_bytes(), 1)[:200_000])
    result = ttld_json("plan", tmp_path / "cut.gz", exit_code=1)

    assert result["incomplete"]
    assert result["content_types"]["default"]["feasible"]


def test_wrong_usage_is_refused_before_anything_is_written(log, config):
    def refusal(*arguments):
        return run_ttld("plan", *arguments, exit_code=2).stderr

    assert "nothing to plan from" in refusal("--objects", 5)
    assert "only one" in refusal(log, "--zipf", 1)
    assert "also an input" in refusal(log, "-c", config, "--write-config", config)
    assert config.read_text() == TYPES
