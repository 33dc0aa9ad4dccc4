from itertools import pairwise

from tests.daemon.web.status_page.snapshots import figures_at, snapshot_at
from ttld.daemon.web.status_page.history import History
from ttld.daemon.web.status_page.view import build_view


def history_after(seconds, snapshot=snapshot_at):
    history, now = History(), 1
    while now <= seconds:
        now += int(history.record(snapshot(now), now))
    return history


def test_a_young_daemon_keeps_every_second():
    assert [sample.time_seconds for sample in history_after(60).samples] == list(range(1, 61))


def test_history_reaches_back_to_the_start_until_it_spans_two_hours():
    for seconds in (241, 1000, 7000):
        times = [sample.time_seconds for sample in history_after(seconds).samples]
        assert times[0] == 1
        assert len(times) <= 240
        assert len({later - earlier for earlier, later in pairwise(times)}) == 1


def test_an_old_daemon_keeps_the_last_two_hours_in_the_same_space():
    samples = history_after(86400).samples
    assert len(samples) == 240
    assert 7200 < 86400 - samples[0].time_seconds < 7800


def test_a_page_of_many_types_gets_fewer_points_over_the_same_span():
    def many_types(now):
        return snapshot_at(now, content_types={f"t{n}": figures_at(now) for n in range(256)})

    history, snapshot = history_after(100, many_types), many_types(101)
    view = build_view(snapshot, history, history.measure(snapshot, 101), 101)
    assert (view.ages_seconds[0], view.ages_seconds[-1]) == (100, 0)
    assert len(view.content_types[0].charts[0].lines[0].values) == len(view.ages_seconds) < 20


def test_rates_are_recent_and_weighed_as_the_target_is():
    history = history_after(100)
    point = history.samples[-1].points["images"]
    assert (point.request_rate, point.hit_rate, point.proxy_hit_rate) == (100, 0.8, 0.78)

    def no_hits_after_50(now):
        figures = figures_at(now, metric="byte", hit_bytes=300 * min(now, 50))
        return snapshot_at(now, content_types={"video": figures})

    rates = [each.points["video"].hit_rate for each in history_after(70, no_hits_after_50).samples]
    assert (rates[0], rates[40], rates[-1]) == (None, 0.3, 0.0)


def test_restored_counters_do_not_pass_for_traffic():
    def restored_at_5(now):
        started = {"last_line_time_seconds": 0} if now < 10 else {}
        return snapshot_at(0 if now < 5 else 1_000_000 + now, **started)

    samples = history_after(20, restored_at_5).samples
    assert {sample.points["images"].request_rate for sample in samples} == {None, 100}


def test_a_reload_that_resets_or_changes_a_type_leaves_a_gap_and_no_false_rate():
    history = history_after(100)
    for figures in (figures_at(3), figures_at(101, metric="byte")):
        now = history.measure(snapshot_at(101, content_types={"images": figures}), 101)
        assert now.points["images"].hit_rate is None
        assert now.points["images"].request_rate is None
