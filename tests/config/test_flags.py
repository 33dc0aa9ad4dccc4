import pytest

from ttld.config.file import dump_config, parse_config
from ttld.config.flags import with_flags
from ttld.config.settings import Config
from ttld.errors import UsageError

MIXED = parse_config("""
capacity: 1GB
maximize: byte
content_types:
  - {name: api, match: {path: "/api/*"}, weight: 5}
  - {name: video, match: {mime: "video/*"}, capacity: 2GB}
  - {name: images, match: {mime: "image/*"}, hit_rate: 0.9, mean_size: 1MB}
  - {name: other}
""")


def test_capacity_sets_the_top_level_and_never_a_types_own():
    config = with_flags(MIXED, capacity="5GB", maximize="object", storage="nginx")
    spaces = [each.space for each in config.content_types]
    assert [space.capacity_bytes / 1e9 for space in spaces] == [5, 2, 5, 5]
    assert {(space.maximize, space.storage) for space in spaces} == {("object", "nginx")}
    assert [each.policy for each in config.content_types] == ["l-ttl", "l-ttl", "f-ttl", "l-ttl"]
    assert parse_config(dump_config(config)) == config


@pytest.mark.parametrize(
    ("flags", "policy", "target"),
    [
        ({}, "l-ttl", None),
        ({"hit_rate": "0.5"}, "f-ttl", 0.5),
        ({"policy": "d-ttl"}, "d-ttl", 0.8),
        ({"policy": "l-ttl", "hit_rate": "0.5"}, "l-ttl", 0.5),
        ({"ttl": "9"}, "fixed", None),
    ],
)
def test_only_a_type_with_no_target_and_no_other_policy_fills_the_capacity(flags, policy, target):
    (settings,) = with_flags(Config(), capacity="1GB", **flags).content_types
    assert (settings.policy, settings.target_hit_rate) == (policy, target)


@pytest.mark.parametrize("flags", [{"policy": "d-ttl"}, {"hit_rate": "0.5"}, {"policy": "l-ttl"}])
def test_a_configs_settings_give_way_to_flags_that_leave_them_no_effect(flags):
    config = with_flags(MIXED, **flags)
    assert parse_config(dump_config(config)) == config


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"maximize": "byte"}, "--maximize: maximize needs a capacity"),
        ({"storage": "nginx"}, "--storage: .* Set a capacity"),
        ({"capacity": "1GB", "hit_rate": "0.5", "maximize": "byte"}, "--maximize"),
        ({"capacity": "1GB", "metric": "byte"}, "--metric: .*maximize"),
        ({"capacity": "1GB", "step": "5"}, "--step: policy l-ttl"),
        ({"capacity": "0"}, "--capacity: '0' is out of range"),
        ({"capacity": "1GB", "maximize": "bytes"}, "Did you mean 'byte'"),
    ],
)
def test_flags_that_make_no_sense_are_refused_by_name(flags, message):
    with pytest.raises(UsageError, match=message):
        with_flags(Config(), **flags)


@pytest.mark.parametrize(
    "line",
    [
        "content_types: [{weight: 5}]",
        "maximize: byte",
        "storage: nginx",
        "enforce: {proxy: nginx, address: 'unix:/run/purge.sock'}",
    ],
)
def test_a_file_may_rely_on_the_capacity_of_a_flag(line):
    with pytest.raises(UsageError):
        parse_config(line)
    flagged = with_flags(parse_config(line, capacity_follows=True), capacity="1GB")
    assert flagged == parse_config(f"{line}\ncapacity: 1GB")
    with pytest.raises(UsageError, match="line 2: state_dir"):
        parse_config(f"{line}\nstate_dir: ''", capacity_follows=True)
