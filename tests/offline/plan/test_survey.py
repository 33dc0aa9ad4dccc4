import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.offline.plan.planning import (
    FIGURES,
    assert_replays_exactly,
    batch_of,
    replay,
    survey_of,
    trace,
)
from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller
from ttld.offline.plan.survey import Survey
from ttld.workloads import SyntheticTraffic, Workload, preset

REQUESTS = st.lists(
    st.tuples(
        st.sampled_from([0, 1e-6, 0.02, 1, 1, 2, 3, 7.77, 10, 60, 999.5]),
        st.sampled_from([b"a", b"a", b"b", b"c"]),
        st.sampled_from([0, 0, 10, 200, 3000, 40_000]),
        st.sampled_from([None, None, 0, 77]),
        st.booleans(),
    ),
    min_size=1,
    max_size=40,
)


def generated(requests, workload=None):
    times, ids, sizes, _ = SyntheticTraffic(
        workload or preset("cdn", requests), requests=requests
    ).arrays()
    batch = Batch()
    batch.extend(times, ids, sizes)
    return batch


@settings(max_examples=40, derandomize=True, deadline=None)
@given(REQUESTS)
@pytest.mark.slow
def test_every_pair_of_ttls_replays_exactly_with_304s_and_ranges(requests):
    batch, seconds = Batch(), 1_700_000_000
    for pause, key, size_bytes, sent_bytes, partial in requests:
        seconds += pause
        batch.append(seconds, key, size_bytes, sent_bytes=sent_bytes, size_is_partial=partial)
    predictor = survey_of(batch, ContentType(mean_size=1, max_ttl=1500)).predictors["f-ttl"]
    grid = predictor.grid

    for share in (1, 0.02, 0.3, 0):
        ttls_us = grid.ttls_for(share)
        for wanted in (0, 1e-6, 1, 1.001, 2, 2.5, 3.001, 9, 10.001, 30, 61, 75, 1000, 1400, 1500):
            ttl_us = next(ttl_us for ttl_us in ttls_us if ttl_us >= wanted * 1e6)
            predicted = predictor.predict(ttl_us, grid.filter_ttl_us(share, ttl_us))
            assert_replays_exactly(batch, predicted)


@pytest.mark.parametrize(
    ("ttl", "filter_ttl", "hits", "mean_bytes"),
    [(60, 60, 268_142, 998_648), (60, 15, 215_414, 365_194), (3600, 900, 556_597, 15_993_909)],
)
def test_the_reference_results_on_nasa(ttl, filter_ttl, hits, mean_bytes):
    survey = survey_of(trace("nasa"), ContentType(policy="fixed", ttl=ttl, filter_ttl=filter_ttl))
    predicted = survey.predictors["fixed"].predict(ttl * 10**6, filter_ttl * 10**6)

    assert round(predicted.object_hit_rate * survey.requests) == hits
    assert predicted.mean_size_bytes == pytest.approx(mean_bytes, abs=1)


@pytest.mark.parametrize(("target", "overshoot"), [(0.4, 0.148), (0.6, 0.069), (0.8, 0.030)])
def test_che_overshoots_on_nasa_as_the_reference_says(target, overshoot):
    che = survey_of(trace("nasa"), ContentType()).che(target)

    assert che.object_hit_rate / target - 1 == pytest.approx(overshoot, abs=0.002)


def test_che_is_right_on_poisson_traffic():
    che = survey_of(generated(200_000, Workload(objects=500)), ContentType()).che(0.5)

    assert che.object_hit_rate == pytest.approx(0.5, rel=0.01)
    assert che.mean_size_bytes == pytest.approx(che.estimated_mean_size_bytes, rel=0.02)


@pytest.mark.parametrize("timer", ["sliding", "fixed"])
def test_content_types_share_the_logs_time_and_nothing_else(timer):
    types = [ContentType(name=name, policy="fixed", ttl=5, timer=timer) for name in "abc"]
    survey, controller = Survey(types), Controller(types)
    for batch in SyntheticTraffic(Workload(objects=3000), requests=20_000).batches([2, 0, 1]):
        survey.process(batch)
        controller.process(batch)

    for name, each in survey.finish().items():
        predicted, real = (
            each.predictors["fixed"].predict(5 * 10**6, 5 * 10**6),
            controller.figures()[name],
        )
        assert each.requests == real.requests
        for figure in FIGURES:
            assert getattr(predicted, figure) == pytest.approx(getattr(real, figure), rel=1e-9)


def test_dropping_idle_keys_leaves_the_shorter_ttls_exact():
    batch = generated(60_000, Workload(objects=2000, one_hit_share=0.3, request_rate=100))
    predictor = survey_of(batch, ContentType(max_keys=1000)).predictors["f-ttl"]
    known_us = predictor.known_us
    real = replay(batch, ContentType(policy="fixed", ttl=known_us / 1e6, max_keys=1000))

    assert real.keys > 750
    assert real.evicted_keys == 0
    for share in (1, 0.02):
        filter_ttl_us = predictor.grid.filter_ttl_us(share, known_us)
        assert_replays_exactly(batch, predictor.predict(known_us, filter_ttl_us))


@pytest.mark.parametrize("ttl", [2, 30])
def test_s_ttl_is_predicted_as_its_loop_behaves_when_held_still(ttl):
    batch = generated(100_000)
    scaled = ContentType(policy="s-ttl", max_ttl=200)
    predicted = survey_of(batch, scaled).predictors["s-ttl"].predict(ttl * 10**6, ttl * 10**5)
    real = replay(batch, replace(scaled, initial_ttl=ttl, step=1e-300))

    assert real.ttl_seconds == ttl
    assert predicted.object_hit_rate == pytest.approx(real.object_hit_rate, rel=0.005)
    assert predicted.mean_size_bytes == pytest.approx(real.mean_size_bytes, rel=0.02)


def test_a_gap_equal_to_the_ttl_misses():
    batch = batch_of((60 * beat, "a", 1) for beat in range(10))
    predictor = survey_of(batch, ContentType()).predictors["d-ttl"]

    assert predictor.predict(60_000_000, 60_000_000).object_hit_rate == 0
    assert predictor.predict(60_100_000, 60_100_000).object_hit_rate == 0.9
