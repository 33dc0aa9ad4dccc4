import pytest

from tests.daemon.web.status_page.snapshots import figures_at, lines, snapshot_at
from ttld.daemon.snapshot import InputHealth, ReloadHealth, StateHealth
from ttld.daemon.web.status_page.assessments import judge_content_type
from ttld.daemon.web.status_page.history import History
from ttld.daemon.web.status_page.view import build_view
from ttld.enforce.health import EnforcementHealth

WELL = "Lines are arriving, and nothing is off target."


def headline(now, then=None):
    """The assessment at 200 s on a daemon that was as `then` at 100 s."""
    history = History()
    history.record(then or snapshot_at(100), 100)
    return build_view(now, history, history.measure(now, 200), uptime_seconds=200).assessment


def images(**changes):
    return {"content_types": {"images": figures_at(200, **changes)}}


def enforcement(**health):
    health = {"enforcing": ["images"], **health}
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
    assert cause in judge_content_type(figures, evicted_keys=0).detail


def test_old_losses_are_forgiven():
    then = snapshot_at(100, lines=lines(10_000, rejected=9000), **udp(datagrams_dropped=9000))
    now = snapshot_at(200, lines=lines(20_000, rejected=9000), **udp(datagrams_dropped=9000))
    assert headline(now, then).label == "All is well"


def test_the_worst_comes_first_and_a_long_list_is_cut():
    types = {f"t{number}": figures_at(200, status="off_target") for number in range(9)}
    types["last"] = figures_at(200, status="infeasible")
    notes = headline(snapshot_at(200, content_types=types)).detail.split(" · ")
    assert (notes[0], notes[-1], len(notes)) == ("last: target out of reach", "and 6 more", 5)
