"""Plans requests held in memory, and replays the result through the real controller."""

import functools
import lzma

import numpy as np
import pytest
from msgspec.structs import replace

from tests.support import shared_file
from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller
from ttld.offline.plan.plans import plan_from_log
from ttld.offline.plan.survey import Survey

FIGURES = ("object_hit_rate", "byte_hit_rate", "mean_size_bytes", "size_rate_seconds")


def batch_of(requests):
    """From (seconds, key, size) rows."""
    batch = Batch()
    for seconds, key, size_bytes in requests:
        batch.append(seconds, str(key).encode(), size_bytes)
    return batch


def zipf_batches(requests=40_000, objects=3000, exponent=0.8, sizes=None, content_types=1):
    """Ten Poisson requests a second. The content types take turns, batch by batch."""
    draw = np.random.default_rng(1)
    if sizes is None:
        sizes = draw.integers(100, 20_000, objects)
    weights = np.arange(1, objects + 1) ** -exponent
    keys = draw.choice(objects, requests, p=weights / weights.sum())
    times = np.cumsum(draw.exponential(0.1, requests))
    batches = []
    for number, start in enumerate(range(0, requests, 2000)):
        part, content_type = slice(start, start + 2000), number % content_types
        batches.append(Batch())
        ids = keys[part] + objects * content_type
        batches[-1].extend(times[part], ids, sizes[keys[part]], content_type)
    return batches


@functools.cache
def trace(name):
    file = {"nasa": "nasa-1995-07", "blog": "blog-2016"}[name]
    with lzma.open(shared_file(f"traces/{file}.csv.xz"), "rt", errors="replace") as lines:
        rows = [line.rstrip("\n").split(",") for line in lines][1:]
    ids = {}
    batch = Batch()
    batch.extend(
        np.maximum.accumulate([float(row[0]) for row in rows]),
        np.array([ids.setdefault(tuple(row[1:-1]), len(ids)) for row in rows]),
        np.array([int(row[-1]) for row in rows]),
    )
    return batch


def survey_of(batch, settings, policies=()):
    survey = Survey([settings], policies)
    survey.process(batch)
    return survey.finish()[settings.name]


def plan_of(batch, **settings):
    return plan_from_log(survey_of(batch, ContentType(**settings)))


def replay(batch, settings):
    controller = Controller([settings])
    controller.process(batch)
    return controller.figures()[settings.name]


def assert_replays_exactly(batch, predicted, timer="sliding"):
    fixed = ContentType(policy="fixed", timer=timer, ttl=predicted.ttl_seconds)
    real = replay(batch, replace(fixed, filter_ttl=predicted.filter_ttl_seconds))
    for name in FIGURES:
        assert getattr(predicted, name) == pytest.approx(getattr(real, name), 1e-9, 1e-9), name
