"""Under a capacity, real nginx and Varnish miss less with ttld than their twins do without.

l-TTL learns as it goes, so its whole gain shows only in the long runs of `make acceptance`.
With `-s`, each story prints its figures.
"""

import statistics

import pytest

from tests.integration.side_by_side import side_by_side
from tests.integration.twins.downloads import cran_downloads, made_awkward
from tests.integration.twins.limited_proxies import MIB, LimitedNginx, LimitedVarnish, WakefulNginx
from tests.integration.twins.twins import twins
from ttld.control.capacity.storage import STORAGE_MODELS

pytestmark = pytest.mark.timeout(3600)

# The limit is about 1% of the trace's objects, and the largest file is 15% of the limit.
SIZE_DIVISOR = 20
LIMIT_BYTES = 20 * MIB
WINDOW = 5000
NGINX_LOADER_SECONDS = 60


def cran_twins(folder, *makers):
    return twins(folder, cran_downloads(SIZE_DIVISOR), LIMIT_BYTES, *makers)


def rates_text(rates):
    return "{:.3f} / {:.3f}".format(*rates)


def report(title, pair, first=0):
    print(
        f"{title}, {len(pair.helped.hits) - first} requests: "
        f"{rates_text(pair.alone.hit_rates(first))} alone, "
        f"{rates_text(pair.helped.hit_rates(first))} with ttld, "
        f"{pair.fewer_misses(first):.1%} fewer misses, "
        f"{pair.fewer_origin_bytes(first):.1%} fewer bytes",
        flush=True,
    )


def check_prediction(pair, points):
    real, predicted = pair.helped.hit_rates(), pair.predicted_hit_rates()
    name = pair.helped.proxy.name
    print(f"{name}: {rates_text(real)} real, {rates_text(predicted)} predicted", flush=True)
    assert real == pytest.approx(predicted, abs=points / 100)


def varnish_misses_less_as_predicted(folder, requests, fewer_misses, fewer_bytes):
    with cran_twins(folder, LimitedVarnish, LimitedVarnish) as pair:
        pair.start_ttld()
        pair.serve(requests)
        report("varnish from empty", pair)
        check_prediction(pair, 3)
        assert pair.fewer_misses() >= fewer_misses
        assert pair.fewer_origin_bytes() >= fewer_bytes
        # The client has checked that every body came whole, these among them.
        assert max(pair.helped.sizes) > STORAGE_MODELS["varnish"].most_headroom * LIMIT_BYTES
        assert pair.helped.proxy.counter("MAIN.n_lru_limited") == 0
        assert not pair.problems()


def nginx_fills_its_disk_as_predicted(folder, requests):
    with cran_twins(folder, LimitedNginx) as pair:
        pair.start_ttld()
        while not pair.has_purged():
            assert len(pair.helped.hits) < requests / 2, "ttld purged nothing"
            pair.serve(200)
        shares = []
        while len(pair.helped.hits) < requests:
            pair.serve(110)
            shares.append(pair.helped.proxy.stored_bytes() / LIMIT_BYTES)
        print(f"nginx: {statistics.fmean(shares):.1%} of max_size on disk", flush=True)
        check_prediction(pair, 2)
        assert 0.8 <= statistics.fmean(shares) <= 1
        assert not pair.problems()


def awkward_responses_still_leave_a_gain(folder, make_proxy, requests):
    downloads = made_awkward(cran_downloads(SIZE_DIVISOR))
    with twins(folder, downloads, LIMIT_BYTES // 2, make_proxy, make_proxy) as pair:
        pair.start_ttld()
        pair.serve(requests)
        report(f"{make_proxy.name} with awkward responses", pair)
        assert pair.fewer_misses() > 0
        assert pair.fewer_origin_bytes() > 0
        assert not pair.problems()


def warm_start_restart_and_kill_do_no_harm(folder, make_proxy, requests):
    with cran_twins(folder, make_proxy, make_proxy) as pair:
        warming = 3000
        pair.serve(warming)
        assert pair.helped.proxy.stored_bytes() > 0.8 * LIMIT_BYTES
        pair.start_ttld()
        pair.serve(requests // 2)
        pair.restart_ttld(unseen_requests=500)
        pair.serve(requests // 2)
        report(f"{make_proxy.name} from warm, with a restart", pair, warming)
        print(f"{make_proxy.name}: least lead {pair.least_lead(WINDOW):+.3f}", flush=True)
        assert pair.least_lead(WINDOW) >= -0.02
        assert pair.fewer_misses(warming) >= 0.1
        assert not pair.problems()

        pair.kill_ttld()
        pair.serve(1000)


def gain_returns_after_nginx_restarts(folder):
    with cran_twins(folder, WakefulNginx, WakefulNginx) as pair:
        pair.start_ttld()
        pair.serve(15_000)
        report("nginx before its restart", pair)
        pair.restart_proxies()
        # Until its loader has counted the old files, nginx keeps them on top of `max_size`.
        pair.serve((NGINX_LOADER_SECONDS + 5) * 200, rate=200)
        report("nginx before its loader", pair, 15_000)
        loaded = len(pair.helped.hits)
        pair.serve(20_000)
        report("nginx after its loader", pair, loaded)
        assert pair.fewer_misses(loaded) >= 0.1
        assert not pair.problems()


def wait_for_problem(pair, rate=None):
    while not pair.problems():
        assert len(pair.helped.hits) < 60_000, "ttld named no cause"
        pair.serve(500, rate)
    print(f"{pair.problems()} after {len(pair.helped.hits)} requests", flush=True)
    pair.serve(2000, rate)


def capacity_at_twice_the_limit_is_named(folder, make_proxy):
    with cran_twins(folder, make_proxy) as pair:
        pair.start_ttld(2 * LIMIT_BYTES)
        wait_for_problem(pair)
        assert pair.problems() == {"capacity_too_high"}
        pair.daemon.wait_for_log("Lower `capacity`")


def short_inactive_is_named(folder):
    with cran_twins(folder, lambda *where: LimitedNginx(*where, inactive="5s")) as pair:
        pair.start_ttld()
        wait_for_problem(pair, 300)
        assert pair.problems() == {"short_inactive"}
        pair.daemon.wait_for_log("Raise `inactive`")


IN_EVERY_RUN = {
    "varnish_warm": (warm_start_restart_and_kill_do_no_harm, LimitedVarnish, 12_000),
    "varnish_first_minute": (varnish_misses_less_as_predicted, 15_000, 0.1, 0),
    "nginx_first_minute": (nginx_fills_its_disk_as_predicted, 15_000),
    "varnish_awkward": (awkward_responses_still_leave_a_gain, LimitedVarnish, 15_000),
}
FULL_LENGTH = {
    "varnish_in_full": (varnish_misses_less_as_predicted, 100_000, 0.2, 0.1),
    "nginx_warm": (warm_start_restart_and_kill_do_no_harm, WakefulNginx, 40_000),
    "nginx_restarts": (gain_returns_after_nginx_restarts,),
    "varnish_capacity_too_high": (capacity_at_twice_the_limit_is_named, LimitedVarnish),
    "nginx_capacity_too_high": (capacity_at_twice_the_limit_is_named, WakefulNginx),
    "nginx_short_inactive": (short_inactive_is_named,),
    "nginx_awkward": (awkward_responses_still_leave_a_gain, WakefulNginx, 15_000),
}
test_capacity = side_by_side(IN_EVERY_RUN | FULL_LENGTH, IN_EVERY_RUN)
