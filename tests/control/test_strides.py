"""Steps that are taken for several requests at once."""

import pytest

from tests.control.histogram_oracle import Steering
from tests.control.oracle import Oracle
from tests.control.traffic import Loop, Site
from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller

# At 500 requests a second, a window has 20,000 of them.
LONG_TTL = {"hit_rate": 0.95, "min_ttl": 40}


def with_text(batch):
    copy = Batch(keep_text=True)
    for row in batch:
        copy.append(row.time_us / 1e6, b"%d" % row.sample_hash, row.size_bytes)
    return copy


@pytest.mark.parametrize("whole_seconds", [False, True])
@pytest.mark.parametrize(
    "settings", [{}, {"policy": "s-ttl"}, {"metric": "byte"}, {"mean_size": 10**6}]
)
def test_long_strides_follow_the_oracle(settings, whole_seconds):
    content_type = ContentType(**LONG_TTL, **settings)
    batch = with_text(Site(300, whole_seconds=whole_seconds).period(1.9, 500))
    controller, oracle, longest = Controller([content_type]), Oracle(content_type), 0
    for position, row in enumerate(batch):
        controller.process(batch, position, position + 1)
        assert batch[position].outcome == oracle.serve(row)[0]
        assert controller.caches["default"].ttl_seconds == pytest.approx(oracle.ttl, rel=1e-9)
        longest = max(longest, len(oracle.stride))
    assert longest == 63
    assert oracle.ttl > 40


def test_the_histogram_steers_in_the_middle_of_a_stride():
    content_type = ContentType(hit_rate=0.7)
    batch = with_text(Site(600, zipf=0).period(12, 500))
    controller, steering = Controller([content_type]), Steering(Oracle(content_type))
    cache = controller.caches["default"]
    for position, row in enumerate(batch):
        controller.process(batch, position, position + 1)
        steering.serve(row, cache.status)
        assert cache.ttl_seconds == pytest.approx(steering.oracle.ttl, rel=1e-6)
    assert steering.oracle.window > 3 * 256


def test_a_pause_ends_a_stride():
    site, loop = Site(), Loop(**LONG_TTL)
    loop.serve(site.period(10, 500))
    ttls = [figures.ttl_seconds for figures in loop.watch(site.period(2000, 0.01), every=1)]
    assert len(set(ttls)) == len(ttls) > 10


@pytest.mark.parametrize("stop", [1001, 1030])
def test_a_restored_loop_finishes_its_stride(stop):
    types, batch = [ContentType(**LONG_TTL, metric="byte")], Site().period(5, 500)
    running, restored = Controller(types), Controller(types)
    running.process(batch, 0, stop)
    state = running.save()
    assert state.caches["default"].loop["stride_requests"] > 0
    restored.restore(state)
    restored.caches["default"].import_keys(running.caches["default"].export_keys(0, 10_000)[0])
    restored.finish_import()
    for controller in (running, restored):
        controller.process(batch, stop)
    assert restored.save().caches["default"].loop == running.save().caches["default"].loop


def test_a_saved_stride_longer_than_all_requests_is_refused():
    loop = Loop(**LONG_TTL)
    loop.serve(Site().period(0.05, 500))
    state = loop.controller.save()
    state.caches["default"].loop["stride_requests"] = 60
    with pytest.raises(ValueError, match="the saved stride_requests is impossible"):
        Loop(**LONG_TTL).controller.restore(state)
