"""Nothing that the last release offered may be lost. Additions pass."""

import json

import pytest

from tests.release.interface import RECORD_PATH, breaking_changes, observe
from tests.release.library import describe

RELEASED = json.loads(RECORD_PATH.read_text())


def test_everything_released_is_still_offered():
    changes = breaking_changes(RELEASED, observe())
    assert not changes, "\n".join(["Users of the last release rely on these. Undo:", *changes])


@pytest.mark.parametrize(
    ("section", "fact"),
    [
        ("python", "ttld.models.Traffic.zipf"),
        ("commands", "ttld replay -c"),
        ("config", "config.content_types[].policy = s-ttl"),
        ("model_file", "model.streams[].synchronous.think_time"),
        ("json", "sweep.runs[].total.hits"),
        ("csv", "sweep --csv: object_hit_rate"),
        ("metrics", "ttld_purges_total{result}"),
        ("routes", "POST /-/reload"),
    ],
)
def test_a_removal_fails_and_an_addition_passes(section, fact):
    without = {**RELEASED, section: [each for each in RELEASED[section] if each != fact]}
    assert breaking_changes(RELEASED, without) == [f"{section}: lost {fact}"]
    assert breaking_changes(without, RELEASED) == []


@pytest.mark.parametrize(
    ("changed", "is_breaking"),
    [
        pytest.param(lambda a, b=1, c=2: None, False, id="new optional parameter"),
        pytest.param(lambda a=0, b=1: None, False, id="new default"),
        pytest.param(lambda a: None, True, id="removed"),
        pytest.param(lambda a, c=1: None, True, id="renamed"),
        pytest.param(lambda a, c=2, b=1: None, True, id="moved"),
        pytest.param(lambda a, *, b=1: None, True, id="keyword only"),
        pytest.param(lambda a, /, b=1: None, True, id="positional only"),
        pytest.param(lambda a, b: None, True, id="lost default"),
        pytest.param(lambda a, b=1, *, c: None, True, id="new required parameter"),
    ],
)
def test_a_signature_may_change_only_if_old_calls_still_work(changed, is_breaking):
    released = {"python": list(describe("f", lambda a, b=1: None))}
    current = {"python": list(describe("f", changed))}
    assert bool(breaking_changes(released, current)) == is_breaking
