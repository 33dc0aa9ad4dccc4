"""With many content types, each keeps a thinner sample of its keys."""

import pytest

from tests.control.traffic import Site
from ttld.config.settings import ContentType
from ttld.control import Controller


def first_type_among(types):
    controller = Controller([ContentType(name=f"t{n}", hit_rate=0.5) for n in range(types)])
    site = Site(objects=5000)
    for _ in range(15):
        controller.process(site.period(100, rate=100, one_hit_share=0.2))
    return controller.caches["t0"]


def test_a_thin_sample_is_smaller_and_finds_the_same_ceiling():
    whole, thin = first_type_among(16), first_type_among(17)

    assert len(thin.save().sample_counts) < len(whole.save().sample_counts) / 4
    # Every request can hit but the one-hit wonders.
    assert thin.figures().max_hit_rate == pytest.approx(0.8, abs=0.015)
    assert whole.figures().max_hit_rate == pytest.approx(0.8, abs=0.015)
