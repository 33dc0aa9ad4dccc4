import pytest

from tests.offline.generated_logs import TWO_TYPES
from ttld.config.file import parse_config
from ttld.config.settings import Config
from ttld.errors import UsageError
from ttld.offline.sweep.grid import expand


def runs(config=None, **flags):
    variants = expand(config or Config(), flags)
    return [" ".join([variant.policy, *variant.flags.values()]) for variant in variants]


def test_the_default_is_each_loop_at_three_targets():
    policies, targets = ("d-ttl", "f-ttl", "s-ttl"), (0.4, 0.6, 0.8)
    assert runs() == [f"{policy} {target}" for policy in policies for target in targets]


def test_the_default_follows_the_other_flags_and_the_config():
    assert runs(metric="byte", hit_rate="0.5") == ["d-ttl 0.5 byte", "f-ttl 0.5 byte"]
    assert runs(ttl="10, 1m") == ["fixed 10", "fixed 1m"]
    assert runs(parse_config(TWO_TYPES)) == ["d-ttl", "f-ttl", "s-ttl"]


def test_a_flag_multiplies_only_the_policies_that_it_applies_to():
    flags = {"hit_rate": "0.5", "mean_size": "min,1GB", "ttl": "9", "capacity": "1GB,1GB+2GB"}
    assert runs(policy="d-ttl,f-ttl,fixed,lru-m", **flags) == [
        *("d-ttl 0.5", "f-ttl 0.5 min", "f-ttl 0.5 1GB", "fixed 0.5 9"),
        *("lru-m 0.5 1GB", "lru-m 0.5 1GB,2GB"),
    ]


def test_step_auto_has_no_decay():
    found = runs(policy="d-ttl", hit_rate="0.5", step="auto,10", step_decay="0.5,1")
    assert found == ["d-ttl 0.5 auto", "d-ttl 0.5 10 0.5", "d-ttl 0.5 10 1"]


def capacities(config=None, **flags):
    """Each run's policy, and the capacity that its first content type counts against."""
    firsts = [(v.policy, v.scenario.content_types[0]) for v in expand(config or Config(), flags)]
    return [(policy, first.space and first.space.capacity_bytes) for policy, first in firsts]


def test_capacities_alone_are_filled():
    assert runs(capacity="1GB,2GB", maximize="both,byte") == [
        *("l-ttl 1GB both", "l-ttl 1GB byte", "l-ttl 2GB both", "l-ttl 2GB byte")
    ]
    assert capacities(parse_config("capacity: 7")) == [("l-ttl", 7)]
    assert runs(policy="l-ttl") == ["l-ttl 0.4", "l-ttl 0.6", "l-ttl 0.8"]


def test_a_type_with_a_target_keeps_its_policy_under_swept_capacities():
    config = parse_config(TWO_TYPES.replace(", policy: d-ttl, hit_rate: 0.3", ""))
    (variant,) = expand(config, {"capacity": "1GB"})
    assert [each.policy for each in variant.scenario.content_types] == ["f-ttl", "l-ttl"]


def test_beside_a_classic_cache_the_capacity_leaves_the_loops_alone():
    flags = {"capacity": "5,6", "hit_rate": "0.5"}
    assert capacities(policy="d-ttl", **flags) == [("d-ttl", 5), ("d-ttl", 6)]
    assert capacities(policy="d-ttl,l-ttl,lru", **flags) == [
        *(("d-ttl", None), ("l-ttl", 5), ("l-ttl", 6), ("lru", None), ("lru", None))
    ]


MANY = ",".join(map(str, range(1, 200)))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"policy": "d-ttl,lur"}, "Did you mean 'lru'"),
        ({"policy": "d-ttl", "mean_size": "1GB"}, "--mean-size applies to none"),
        ({"policy": "s-ttl", "metric": "object,byte"}, "object hit rates only"),
        ({"policy": "lru", "capacity": "1GB", "maximize": "byte"}, "--maximize applies to none"),
        ({"hit_rate": "0,6"}, "--hit-rate"),
        ({"step": MANY, "max_ttl": MANY}, "the limit is 10,000"),
    ],
)
def test_a_wrong_grid_is_refused(flags, message):
    with pytest.raises(UsageError, match=message):
        runs(**flags)
