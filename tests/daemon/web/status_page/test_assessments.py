import pytest
from msgspec import structs

from tests.daemon.web.status_page.snapshots import figures_at, lines, snapshot_at
from ttld.config.settings import Config, ContentType
from ttld.control import Controller
from ttld.daemon.snapshot import InputHealth, ReloadHealth, StateHealth
from ttld.daemon.web.status_page.history import History, measure
from ttld.daemon.web.status_page.live_status import build_status
from ttld.enforce.health import (
    PAUSE_REASONS,
    ROUTINE_PAUSES,
    EnforcementHealth,
    Problem,
    SpaceHealth,
    TypeHealth,
)

WELL = "Lines are arriving, and nothing is off target."


def status(now, then=None):
    """What is said at 200 s of a daemon that was as `then` at 100 s."""
    history = History()
    history.record(then or snapshot_at(100), 100)
    return build_status(now, history, measure(now, 200), uptime_seconds=200)


def headline(now, then=None):
    return status(now, then).assessment


def images(**changes):
    return {"content_types": {"images": figures_at(200, **changes)}}


def enforcement(real=None, **health):
    types = {"images": TypeHealth(**real or {})}
    health = {"enforcing": ["images"], "content_types": types, **health}
    return {"enforcement": EnforcementHealth(proxy="nginx", address="unix:/p", **health)}


def udp(**health):
    return {"inputs": [InputHealth(listen="udp://127.0.0.1:1", **health)]}


@pytest.mark.parametrize(
    ("changes", "level", "detail"),
    [
        ({}, "good", WELL),
        (images(status="warming"), "waiting", "images: warming up"),
        (images(status="off_target"), "warning", "images: off target"),
        (images(status="over_budget"), "warning", "images: over budget"),
        (images(status="infeasible"), "bad", "images: target out of reach"),
        (images(evicted_keys=1), "warning", "images: key table full"),
        (images(status="warming", policy="fixed", target_hit_rate=None), "good", WELL),
        (images(status="warming", requests=0), "good", WELL),
        ({"lines": lines(10_000)}, "warning", "Inputs: silent"),
        ({"silent_seconds": 25}, "warning", "Inputs: silent"),
        ({"silent_seconds": 25, "lines": lines(10_020)}, "good", WELL),
        ({"lines": lines(10_000, skipped=500)}, "warning", "Inputs: no line counts"),
        ({"lines": lines(20_000, rejected=50)}, "good", WELL),
        ({"lines": lines(20_000, rejected=500)}, "warning", "Inputs: rejecting lines"),
        ({"lines": lines(10_000, rejected=500)}, "bad", "Inputs: rejecting lines"),
        ({"last_line_time_seconds": 0}, "warning", "Inputs: no lines yet"),
        (udp(datagrams_dropped=50), "good", WELL),
        (udp(datagrams_dropped=500), "warning", "Inputs: losing lines"),
        (udp(connections_refused=1), "warning", "Inputs: refusing connections"),
        (enforcement(purges={"purged": 1000, "failed": 2}), "good", WELL),
        (enforcement(purges={"failed": 2}), "warning", "Enforcement: purges failing"),
        (enforcement(purges={"dropped": 9}), "warning", "Enforcement: dropping purges"),
        (enforcement(enforcing=[]), "waiting", "Enforcement: not purging yet"),
        (enforcement(stopped_reason="Wrong zone."), "bad", "Enforcement: stopped"),
        (enforcement(error_rate=0.3), "bad", "Enforcement: recent origin errors"),
        (
            enforcement(problems=[Problem("short_inactive", "Raise inactive.")]),
            "warning",
            "Enforcement: a setting needs mending",
        ),
        (enforcement({"status": "off_target", "hit_rate": 0.3}), "warning", "images: off target"),
        (images(status="off_target") | enforcement({"status": "tracking"}), "good", WELL),
        ({"log_warnings": ["The key is too short."]}, "warning", "Inputs: perhaps misread"),
        ({"state": StateHealth(error="Disk full.")}, "warning", "Daemon: state not saved"),
        ({"reload": ReloadHealth(error="Bad key.")}, "warning", "Daemon: reload failed"),
        ({"reload": ReloadHealth(needs_restart=["inputs"])}, "warning", "Daemon: restart needed"),
    ],
)
def test_the_headline_names_what_is_wrong(changes, level, detail):
    assessment = headline(snapshot_at(200, **changes))
    assert (assessment.level, assessment.detail) == (level, detail)


@pytest.mark.parametrize(
    ("ceiling", "cause"), [(0.6, "more than 60.0%"), (0.95, "The proxy loses")]
)
def test_an_infeasible_target_is_put_down_to_the_traffic_or_to_the_proxy(ceiling, cause):
    figures = figures_at(200, status="infeasible", max_hit_rate=ceiling)
    real = enforcement({"status": "infeasible", "hit_rate": 0.35})
    now = snapshot_at(200, content_types={"images": figures}, **real)
    assert cause in status(now).content_types["images"].assessment.detail


@pytest.mark.parametrize("reason", PAUSE_REASONS)
def test_every_pause_shows_with_its_reason(reason):
    said = status(snapshot_at(200, **enforcement({"pauses": [reason]}, enforcing=[])))
    assert said.content_types["images"].treatment == "paused"
    assert said.content_types["images"].why == PAUSE_REASONS[reason]
    assert said.parts["Enforcement"].detail == PAUSE_REASONS[reason]
    assert said.assessment.level == ("waiting" if reason in ROUTINE_PAUSES else "warning")


def test_spared_origins_are_named_as_harmless_text():
    spared = {"spared_origins": 3, "spared_origin_names": ["a.org", "\x1b[2J"]}
    said = status(snapshot_at(200, **enforcement({"pauses": ["origin_failing"]}, **spared)))
    assert said.content_types["images"].why.endswith(r"Spared: a.org, \x1b[2J and 1 more.")


def test_a_type_whose_origin_fails_is_not_called_healthy():
    real = {"status": "tracking", "hit_rate": 0.8, "pauses": ["origin_failing"]}
    said = status(snapshot_at(200, **enforcement(real))).content_types["images"]
    assert (said.assessment.level, said.assessment.label) == ("warning", "Origin in trouble")


def test_an_outage_that_is_over_does_not_hide_failing_purges():
    now = enforcement({"pauses": ["endpoint_failing"]}, error_rate=0.04, last_error="No socket.")
    said = status(snapshot_at(200, **now))
    assert said.assessment.detail == "Enforcement: purges failing"
    assert said.parts["Enforcement"].detail.endswith("No socket.")


def test_a_stopped_type_is_not_called_on_target():
    stopped = enforcement(enforcing=[], content_types={}, stopped_reason="Wrong zone.")
    said = status(snapshot_at(200, **stopped)).content_types["images"]
    assert (said.treatment, said.why) == ("stopped", "Wrong zone.")
    assert said.assessment.label == "Not enforced"


def test_only_a_real_hit_rate_is_called_on_target_without_more():
    def label(**changes):
        return status(snapshot_at(200, **changes)).content_types["images"].assessment.label

    assert label() == "On target (simulated)"
    assert label(**enforcement({"status": "tracking", "hit_rate": 0.8})) == "On target"
    assert label(**images(policy="fixed", target_hit_rate=None)) == "No target"


@pytest.mark.parametrize(
    ("health", "label", "level"),
    [
        (None, "Observing only", "good"),
        (SpaceHealth(), "No saving yet", "good"),
        (SpaceHealth(gain=0.1), "Ahead of LRU", "good"),
        (SpaceHealth(gain=-0.02), "No gain", "warning"),
    ],
)
def test_a_gain_is_claimed_only_once_enforcement_has_measured_one(health, label, level):
    [settings] = Config(capacity=10**9, content_types=(ContentType(name="images"),)).content_types
    changes = images(target_hit_rate=None) | (
        enforcement(spaces={"shared": health}) if health else {}
    )
    [space] = Controller([settings]).spaces().values()
    spaces = {"shared": structs.replace(space, lru_has_filled=True)}
    said = status(snapshot_at(200, settings={"images": settings}, spaces=spaces, **changes))
    assert (said.spaces["shared"].assessment.label, said.assessment.level) == (label, level)

    changes |= enforcement(spaces={"shared": health}, problems=[Problem("wrong_key", "Mend it.")])
    said = status(snapshot_at(200, settings={"images": settings}, spaces=spaces, **changes))
    assert said.spaces["shared"].assessment.label == "Gain not judged"


def test_old_losses_are_forgiven():
    then = snapshot_at(100, lines=lines(10_000, rejected=9000), **udp(datagrams_dropped=9000))
    now = snapshot_at(200, lines=lines(20_000, rejected=9000), **udp(datagrams_dropped=9000))
    assert headline(now, then).label == "All is well"


def test_the_worst_comes_first_and_a_long_list_is_cut():
    types = {f"t{number}": figures_at(200, status="off_target") for number in range(9)}
    types["last"] = figures_at(200, status="infeasible")
    notes = headline(snapshot_at(200, content_types=types)).detail.split(" · ")
    assert (notes[0], notes[-1], len(notes)) == ("last: target out of reach", "and 6 more", 5)
