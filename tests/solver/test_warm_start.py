import math
import subprocess
import sys

import pytest

from ttld.config.settings import ContentType, TrafficModel
from ttld.control import Controller
from ttld.solver.warm_start import solve_starts
from ttld.workloads import ObjectKind, SyntheticTraffic, Workload

LAW = {"objects": 2000, "zipf": 0.9, "request_rate": 100, "one_hit_share": 0.1}
MODEL = TrafficModel(**LAW, object_size=1000)
EQUAL_SIZES = ObjectKind(
    folder="a", extension="b", mime="c/d", share=1, mean_size_bytes=1000, size_tail=math.inf
)


def test_equal_objects_have_a_ttl_in_closed_form():
    model = TrafficModel(objects=500, zipf=0, request_rate=10)
    start = solve_starts([ContentType(policy="d-ttl", hit_rate=0.6, traffic_model=model)])

    assert start["default"].ttl_seconds == pytest.approx(-50 * math.log(0.4), abs=0.1)


@pytest.mark.parametrize(
    "settings",
    [{"policy": "d-ttl"}, {}, {"timer": "fixed"}, {"metric": "byte"}, {"mean_size": 420_000}],
)
def test_a_start_gives_the_target_on_traffic_that_follows_the_model(settings):
    wanted = ContentType(hit_rate=0.6, traffic_model=MODEL, **settings)
    start = solve_starts([wanted])["default"]
    ttls = {"ttl": start.ttl_seconds, "filter_ttl": start.filter_ttl_seconds}
    controller = Controller([ContentType(policy="fixed", timer=wanted.timer, **ttls)])
    for batch in SyntheticTraffic(
        Workload(**LAW, kinds=(EQUAL_SIZES,)), requests=400_000
    ).batches():
        controller.process(batch)
    real = controller.figures()["default"]

    assert real.object_hit_rate == pytest.approx(0.6, rel=0.015)
    if "mean_size" in settings:
        assert real.mean_size_bytes == pytest.approx(settings["mean_size"], rel=0.03)


def test_a_model_yields_to_an_initial_ttl_and_a_fixed_ttl():
    types = [
        ContentType(name="given", traffic_model=MODEL, initial_ttl=5),
        ContentType(name="fixed", traffic_model=MODEL, policy="fixed", ttl=5),
        ContentType(name="no model"),
    ]

    assert solve_starts(types) == {}


def test_a_target_out_of_reach_starts_cold_and_says_so(caplog):
    assert solve_starts([ContentType(hit_rate=0.95, traffic_model=MODEL)]) == {}
    assert "starts cold" in caplog.text


def test_numpy_is_loaded_only_for_a_model():
    program = (
        "import sys; from ttld.config.settings import ContentType;"
        "from ttld.solver.warm_start import solve_starts;"
        "solve_starts([ContentType()]); sys.exit('numpy' in sys.modules)"
    )

    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
