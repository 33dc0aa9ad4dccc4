"""How soon a loop reaches its target, from a cold start and from a plan."""

from typing import NamedTuple

from ttld.config.settings import Config, ContentType
from ttld.control import Controller
from ttld.offline.plan.plans import plan_from_log, with_starts
from ttld.offline.plan.survey import Survey
from ttld.workloads import SyntheticTraffic
from ttld.workloads.traffic import DEFAULT_START_SECONDS

NEAR_TARGET = 0.98


class Race(NamedTuple):
    ttl_seconds: float
    cold_seconds: float
    planned_seconds: float
    floor_seconds: float


def seconds_to_target(traffic, settings, target):
    """The end of the first batch of requests whose hit rate is at most 2% short of the target."""
    controller, hits = Controller([settings]), 0
    for batch in traffic.batches():
        controller.process(batch)
        before, hits = hits, controller.figures()[settings.name].hits
        if hits - before >= NEAR_TARGET * target * len(batch):
            return batch[-1].time_us / 1e6 - DEFAULT_START_SECONDS
    raise AssertionError("the target was never reached")


def race(workload, requests, policy, target):
    """Plans on one seed's traffic, and runs on another's."""
    cold = ContentType(policy=policy, hit_rate=target)
    survey = Survey([cold])
    for batch in SyntheticTraffic(workload, seed=1, requests=requests).batches():
        survey.process(batch)
    plan = plan_from_log(survey.finish()[cold.name])
    (planned,) = with_starts(Config(content_types=(cold,)), {cold.name: plan}).content_types
    floor = ContentType(policy="fixed", ttl=plan.ttl_seconds, filter_ttl=plan.filter_ttl_seconds)
    traffic = SyntheticTraffic(workload, seed=2, requests=requests)
    times = (seconds_to_target(traffic, each, target) for each in (cold, planned, floor))
    return Race(plan.ttl_seconds, *times)
