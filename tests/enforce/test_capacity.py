"""Under a capacity, against a model of a proxy that evicts the least recently used object."""

import itertools
import random
import zlib

import pytest

from tests.enforce.model_site import HANGS, ModelSite, host_of, zipf_keys
from ttld.config.settings import Config, ContentType

pytestmark = pytest.mark.slow

A, B = b"a.example", b"b.example"
CAPACITY = 8_000_000


class FullSite(ModelSite):
    """`held` is in the order of use, and has each object's last request."""

    def __init__(self, limit_bytes=1.05 * CAPACITY, **options):
        config = Config(capacity=CAPACITY, content_types=(ContentType(),))
        super().__init__(*config.content_types, **options)
        self.limit_bytes = limit_bytes
        self.inactive_seconds = 10**6
        self.held_bytes = self.manager_sleep_seconds = self._manager_wakes_seconds = 0

    def size_of(self, key):
        return 500 << zlib.crc32(key) % 8

    def has(self, key):
        while self.held and self.seconds - next(iter(self.held.values())) > self.inactive_seconds:
            self.remove(next(iter(self.held)))
        if key in self.held:
            del self.held[key]
            self.held[key] = self.seconds
        return key in self.held

    def fetch(self, key):
        super().fetch(key)
        self.held_bytes += self.size_of(key)
        if self.seconds < self._manager_wakes_seconds:
            return
        self._manager_wakes_seconds = self.seconds + self.manager_sleep_seconds
        while self.held_bytes > self.limit_bytes:
            self.remove(next(iter(self.held)))

    def remove(self, key):
        if self.held.pop(key, None) is not None:
            self.held_bytes -= self.size_of(key)

    @property
    def space_health(self):
        return self.health.spaces["shared"]


def test_nothing_is_purged_while_there_is_room():
    site = FullSite()
    while (second := site.run(0.1))["purges"] == 0:
        assert site.space_health.saved_requests is None
    assert site.held_bytes > 0.95 * CAPACITY
    assert second["purges"] < 50


def test_the_proxy_misses_less_and_the_saving_on_show_is_the_real_one():
    site, alone = FullSite(), FullSite(CAPACITY, enforcing=False)
    misses, misses_alone = site.run(200)["miss"], alone.run(200)["miss"]
    assert misses < 0.85 * misses_alone
    assert site.space_health.saved_requests == pytest.approx(misses_alone - misses, rel=0.05)
    assert site.space_health.gain > 0.02
    assert site.space_health.object_hit_rate > site.space_health.lru_object_hit_rate
    assert (site.health.problems, site.type_health.pauses) == ([], [])


def test_a_warm_proxy_s_own_hits_are_not_claimed_as_a_saving():
    site = FullSite(enforcing=False)
    site.run(60)
    site.controller = type(site.controller)(site.content_types)
    site.enforce()
    site.run(2)
    assert site.space_health.object_hit_rate > site.space_health.lru_object_hit_rate + 0.1
    assert (site.space_health.gain, site.space_health.saved_requests) == (None, None)


@pytest.mark.parametrize("fault", [502, HANGS])
def test_a_failing_host_is_spared_and_its_backlog_is_no_burst(fault):
    site = FullSite(10 * CAPACITY, keys=zipf_keys(hosts=(A, B)))
    site.run(100)
    site.broken[A] = fault
    site.keys = itertools.chain.from_iterable(
        zip(site.keys, zipf_keys(hosts=(B,), prefix=b"new-"), strict=False)
    )
    site.run(2)
    assert site.run(100, lambda key: host_of(key) == A)["purges"] == 0
    assert site.health.spared_keys > 100
    site.broken.clear()
    ticks = [site.run(0.1) for _ in range(200)]
    assert max(each["purges"] for each in ticks) < 100
    assert site.health.spared_keys == 0


def test_an_idle_host_is_not_spared():
    site = FullSite(10 * CAPACITY)
    site.run(60)
    site.keys = zipf_keys(hosts=(B,))
    assert site.run(60, lambda key: host_of(key) == A)["purges"] > 300
    assert site.health.spared_keys == 0


def test_the_hold_after_a_restart_is_short_and_the_saving_is_kept():
    site = FullSite()
    site.run(100)
    saved, before, site.enforcer = site.space_health.saved_requests, site.enforcer, None
    site.seconds += 3600
    site.enforce()
    site.enforcer.restore(before.save())
    site.enforcer.import_keys(before.export_keys(0, 10**6)[0])
    assert site.run(9)["purges"] == 0
    assert site.type_health.pauses == ["log_gap"]
    assert 0 < max(site.run(0.1)["purges"] for _ in range(100)) < 100
    site.run(50)
    assert site.space_health.saved_requests > saved > 0


def test_a_capacity_above_the_proxy_s_limit_is_named_and_made_up_for(caplog):
    site, alone = (FullSite(CAPACITY / 2, enforcing=each) for each in (True, False))
    for each in site, alone:
        each.manager_sleep_seconds, each.rate = 10, 30
        each.run(600)
    [problem] = site.health.problems
    assert problem.kind == "capacity_too_high"
    assert "Lower `capacity`" in caplog.text
    assert site.run(300)["miss"] < 0.95 * alone.run(300)["miss"]


def test_a_short_inactive_is_named():
    site = FullSite()
    site.inactive_seconds = 5
    site.run(40)
    [problem] = site.health.problems
    assert problem.kind == "short_inactive"
    assert "after about 5" in problem.text


def test_a_cache_that_is_emptied_once_blames_no_setting():
    site = FullSite()
    site.run(100)
    for key in list(site.held):
        site.remove(key)
    assert not any(site.run(5) and site.health.problems for _ in range(20))


def test_purging_pauses_while_the_simulated_cache_is_behind_the_lru(caplog):
    site = FullSite()
    site.run(60)
    # The simulated cache must make do with a tenth of the room, as if much could not be purged.
    cause = site.enforcer._spaces._spaces["shared"].cause
    cause.extra_headroom = 0.9
    site.run(60)
    assert (site.type_health.pauses, site.run(20)["purges"]) == (["behind_lru"], 0)
    assert "paused (behind_lru)" in caplog.text
    cause.extra_headroom = 0
    site.run(100)
    assert site.type_health.pauses == []


def test_an_object_that_cannot_be_purged_keeps_its_room_and_is_not_tried_again():
    site = FullSite()
    site.can_send = lambda key: not key.endswith(b"7")
    misses = site.run(100, lambda key: not site.can_send(key))["miss"]
    assert site.controller.spaces()["shared"].unpurged_objects > 0
    assert 0 < site.health.purges["dropped"] <= misses


def test_no_saving_is_claimed_for_a_time_in_which_no_purge_works():
    site = FullSite(10 * CAPACITY)
    site.run(30)
    site.can_send = lambda key: False
    site.run(20)
    saved = site.space_health.saved_requests
    site.run(10)
    assert site.space_health.saved_requests == saved > 0


def test_purges_that_find_nothing_are_named_and_claim_no_saving():
    site = FullSite(1.5 * CAPACITY)
    site.tells_absence = True
    site.run(60)
    site.purge_finds = lambda key: False
    site.run(5)
    saved = site.space_health.saved_requests
    site.run(60)
    assert site.space_health.saved_requests == saved
    assert {each.kind for each in site.health.problems} == {"wrong_key"}
    site.purge_finds = lambda key: True
    site.run(120)
    assert site.space_health.saved_requests > saved
    assert site.health.problems == []


@pytest.mark.parametrize("lost_share", [0.25, 0.5])
def test_lost_lines_are_not_blamed_on_the_capacity(lost_share):
    site, chance = FullSite(), random.Random(5)
    site.run(100)
    usual_misses, whole_log = site.run(50)["miss"], site.line_for
    site.line_for = lambda key, fields: None if chance.random() < lost_share else (0, fields)
    assert not any(site.run(10) and site.health.problems for _ in range(15))
    assert site.health.is_in_doubt
    site.line_for = whole_log
    assert not any(site.run(10) and site.health.problems for _ in range(10))
    assert site.run(50)["miss"] < 1.05 * usual_misses
    assert not site.health.is_in_doubt
