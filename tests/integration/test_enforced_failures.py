"""Things break around a proxy under enforcement, and its clients never notice.

`Clients` checks each response: no error, nothing stale, nothing made for another URL or user.
"""

import contextlib
import itertools
import resource
import time

from tests.enforce.endpoint import HANG, Endpoint
from tests.integration.clients import Request
from tests.integration.enforced_site import (
    RATE,
    enforced_site,
    site_traffic,
    url_of,
    wait_patiently,
)
from tests.integration.origin import BackgroundLoop
from tests.integration.proxies import Nginx, Varnish
from tests.integration.side_by_side import side_by_side
from tests.support import free_port, wait_until

HOT_URLS = {url_of(number) for number in range(2)}


def with_private_and_short_lived_pages():
    users = itertools.cycle(("ann", "bob", "eve"))
    for number, request in enumerate(site_traffic()):
        yield request
        if number % 50 == 0:
            yield Request("/account?private=1", user=next(users))
            yield Request("/news?max_age=1")


@contextlib.contextmanager
def enforcing(folder, make_proxy):
    state = {"state_dir": folder / "state", "save_interval": 1}
    with enforced_site(folder, make_proxy, [{"policy": "d-ttl", "hit_rate": 0.5}], **state) as site:
        site.traffic = with_private_and_short_lived_pages()
        serve_until_purging(site)
        yield site


def purges(site, result="purged"):
    return site.daemon.metric("ttld_purges_total", result=result)


def serve_until_purging(site):
    """Until 100 more objects have been purged, and none is left waiting."""
    wanted = purges(site) + 100
    clients = site.serve_until(lambda: purges(site) >= wanted, "purges")
    wait_until(lambda: site.daemon.metric("ttld_purge_queue_keys") == 0, "the queue to empty")
    assert site.daemon.metric("ttld_enforcement_stopped") == 0
    return clients


def ttld_stops_and_is_killed(folder, make_proxy):
    with enforcing(folder, make_proxy) as site:
        for end in site.daemon.stop, site.daemon.kill:
            ttl_seconds = site.daemon.metric("ttld_ttl_seconds")
            with site.clients() as clients:
                end()
                # Long enough for every saved timer to run out, those of the hot objects too.
                time.sleep(1.5 * ttl_seconds)
                site.daemon.start()
                assert site.daemon.metric("ttld_ttl_seconds") > ttl_seconds / 3
                wait_patiently(lambda: purges(site) >= 300, "purges after the restart")
            assert not HOT_URLS.intersection(clients.missed_urls)


def the_log_falls_silent(folder, make_proxy):
    with enforcing(folder, make_proxy) as site:
        site.proxy.add_ttld(free_port())
        site.serve(RATE // 2)
        purged = purges(site)
        with site.clients():
            time.sleep(10.5)
        assert purges(site) == purged

        site.proxy.add_ttld(site.daemon.log_port)
        assert not HOT_URLS.intersection(serve_until_purging(site).missed_urls)
        assert "the log was silent" in site.daemon.log


def the_endpoint_fails(site):
    config, loop = site.daemon.config, BackgroundLoop()
    broken = Endpoint()
    with contextlib.closing(loop):
        loop.start(broken.__aenter__()).result()
        for port, answer, complaint in (
            (free_port(), None, "Connection refused"),
            (broken.port, HANG, "did not answer"),
            (broken.port, 500, "answered 500"),
        ):
            broken.answer = lambda key, answer=answer: answer
            enforce = {"proxy": site.proxy.name, "address": f"127.0.0.1:{port}", "timeout": 0.5}
            assert site.daemon.reload(config | {"enforce": enforce})
            site.serve_until(lambda text=complaint: text in site.daemon.log, complaint)
        assert site.daemon.metric("ttld_purge_queue_keys") > 0
        assert site.daemon.reload(config)
        loop.start(broken.__aexit__()).result()
    serve_until_purging(site)
    assert purges(site, "failed") > 0
    assert purges(site, "dropped") == 0


def the_disk_fills(site):
    """A cap on the size of files fails writes as a full disk does, and needs no root."""
    pid = site.daemon.process.pid
    limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(
        pid, resource.RLIMIT_FSIZE, (site.daemon.log_path.stat().st_size + 2000, limits[1])
    )
    site.serve_until(
        lambda: site.daemon.metric("ttld_state_saves_total", result="failed"), "a failed save"
    )
    serve_until_purging(site)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)


def everything_else_fails(folder, make_proxy):
    with enforcing(folder, make_proxy) as site:
        the_endpoint_fails(site)
        the_disk_fills(site)
        site.proxy.restart()
        serve_until_purging(site)


STORIES = {
    f"{make_proxy.name}: {story.__name__}": (story, make_proxy)
    for story in (ttld_stops_and_is_killed, the_log_falls_silent, everything_else_fails)
    for make_proxy in (Nginx, Varnish)
}
test_clients_come_to_no_harm_and_purging_resumes = side_by_side(STORIES)
