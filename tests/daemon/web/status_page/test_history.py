from itertools import pairwise

from tests.daemon.web.status_page.snapshots import figures_at, snapshot_at
from ttld.daemon.web.api import HitRates
from ttld.daemon.web.status_page.history import History, Window, measure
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


async def test_a_page_of_many_types_gets_fewer_points_over_the_same_span():
    def many_types(now):
        return snapshot_at(now, content_types={f"t{n}": figures_at(now) for n in range(256)})

    history, snapshot = history_after(100, many_types), many_types(101)
    view = await build_view(snapshot, history, measure(snapshot, 101), 101)
    assert (view.ages_seconds[0], view.ages_seconds[-1]) == (100, 0)
    assert len(view.content_types[0].charts[0].lines[0].values) == len(view.ages_seconds) < 20


def test_rates_are_recent():
    def no_byte_hits_after_50(now):
        figures = figures_at(now, hit_bytes=300 * min(now, 50))
        return snapshot_at(now, content_types={"images": figures})

    history = history_after(70, no_byte_hits_after_50)
    windows = history.windows(measure(no_byte_hits_after_50(71), 71))
    rates = [window.hit_rates(["images"]) for window in windows]
    assert rates[0] == HitRates()
    assert rates[40] == HitRates(real_object=0.78, simulated_object=0.8, simulated_byte=0.3)
    assert rates[-1].simulated_byte == 0


def test_the_rates_of_several_types_weigh_each_by_its_requests():
    def two_types(now):
        types = {"busy": figures_at(3 * now), "missing": figures_at(now, hits=0)}
        return measure(snapshot_at(now, content_types=types), now)

    window = Window(two_types(1), two_types(11))
    assert window.hit_rates(["busy", "missing"]).simulated_object == 0.6


def test_restored_counters_do_not_pass_for_traffic():
    def restored_at_5(now):
        started = {"last_line_time_seconds": 0} if now < 10 else {}
        return snapshot_at(0 if now < 5 else 1_000_000 + now, **started)

    for window in history_after(20, restored_at_5).windows(measure(restored_at_5(21), 21)):
        assert window.counters(["images"]).requests == 100 * window.seconds


def test_a_reload_that_resets_or_adds_a_type_leaves_a_gap_and_no_false_rate():
    types = {"images": figures_at(3), "new": figures_at(500)}
    window = history_after(100).windows(measure(snapshot_at(101, content_types=types), 101))[-1]
    assert window.hit_rates(["images"]) == window.hit_rates(["new"]) == HitRates()
