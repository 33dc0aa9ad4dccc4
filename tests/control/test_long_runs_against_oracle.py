"""The rules that begin after the first thousand requests, against the plain-Python oracle."""

import random

import pytest

from tests.control.histogram_oracle import Steering
from tests.control.oracle import Oracle
from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller

pytestmark = pytest.mark.slow

POLICIES = ["d-ttl", "f-ttl", "s-ttl"]


def requests(periods, keys=150):
    """Each period is a count, a request rate and a share of keys that never come back."""
    chance, batch, now = random.Random(5), Batch(keep_text=True), 1e9
    for count, rate, one_hit_share in periods:
        for _ in range(count):
            now += chance.expovariate(rate)
            key = -len(batch) if chance.random() < one_hit_share else chance.randrange(keys)
            batch.append(now, b"%d" % key, 1000 + key % 7 * 500)
    return batch


def follow(policy, hit_rate, batch):
    """Checks the TTL after every request, and yields the oracle."""
    settings = ContentType(policy=policy, hit_rate=hit_rate)
    controller, steering = Controller([settings]), Steering(Oracle(settings))
    cache = controller.caches["default"]
    for position in range(len(batch)):
        controller.process(batch, position, position + 1)
        outcome, _ = steering.serve(batch[position], cache.status)
        assert batch[position].outcome == outcome
        assert cache.ttl_seconds == pytest.approx(steering.oracle.ttl, rel=1e-6)
        yield steering.oracle


@pytest.mark.parametrize("policy", POLICIES)
def test_a_change_of_request_rate_is_fed_forward(policy):
    batch = requests([(9000, 10, 0), (1500, 2, 0)], keys=40)
    assert sum(oracle.fed_forward for oracle in follow(policy, 0.6, batch)) > 0.5


@pytest.mark.parametrize("policy", POLICIES)
def test_the_gain_eases_off_when_objects_are_equally_popular(policy):
    assert min(oracle.gain for oracle in follow(policy, 0.6, requests([(4000, 10, 0)], 400))) < 5


@pytest.mark.parametrize("policy", POLICIES)
def test_the_climb_stops_while_the_target_is_out_of_reach(policy):
    batch = requests([(2500, 10, 0), (3500, 10, 0.5)], keys=20)
    assert sum(oracle.ttl >= oracle.climb_limit for oracle in follow(policy, 0.8, batch)) > 500
