"""Who gets which space and policy, and which combinations are refused."""

import pytest

from ttld.config.file import dump_config, parse_config
from ttld.errors import UsageError

EXAMPLE = """
capacity: 100GiB
enforce: {proxy: nginx, address: "unix:/run/ttld/purge.sock"}
content_types:
  - {name: api, match: {path: "/api/*"}, weight: 5}
  - {name: clips, match: {zone: video, path: "/clips/*"}}
  - {name: video, match: {zone: video}, capacity: 2TiB}
  - {name: images, match: {mime: "image/*"}, hit_rate: 0.9}
  - {name: other}
"""


def test_types_without_a_target_fill_their_zones_capacity_or_the_shared_one():
    config = parse_config(EXAMPLE)

    assert [(each.policy, each.space.name) for each in config.content_types] == [
        ("l-ttl", "shared"),
        ("l-ttl", "video"),
        ("l-ttl", "video"),
        ("f-ttl", "shared"),
        ("l-ttl", "shared"),
    ]
    assert {each.space.storage for each in config.content_types} == {"nginx"}
    assert parse_config(dump_config(config)) == config


def test_a_named_policy_keeps_its_default_target():
    (named,) = parse_config("{capacity: 1GB, content_types: [{policy: f-ttl}]}").content_types
    (learned,) = parse_config("content_types: [{policy: l-ttl}]").content_types

    assert (named.target_hit_rate, learned.target_hit_rate) == (0.8, 0.8)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("maximize: byte", "maximize needs a capacity"),
        ("storage: nginx", "Set a capacity"),
        ("content_types: [{weight: 2}]", "weight shares out"),
        ("{capacity: 1GB, content_types: [{weight: 2, hit_rate: 0.5}]}", "weight shares out"),
        ("{capacity: 1GB, content_types: [{metric: byte}]}", "maximize: byte"),
        ("{capacity: 1GB, content_types: [{timer: fixed}]}", "takes no timer"),
        ("content_types: [{policy: l-ttl, initial_ttl: 5m}]", "takes no initial_ttl"),
        ("{capacity: 1GB, content_types: [{capacity: 2GB}]}", "none shares this one"),
        ("content_types: [{name: shared, capacity: 2GB}]", "another name"),
        (EXAMPLE + "storage: varnish", "another proxy"),
        (EXAMPLE.replace('"/clips/*"}', '"/clips/*"}, capacity: 1GB'), "each set a capacity"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(text, named):
    with pytest.raises(UsageError, match=named):
        parse_config(text)
