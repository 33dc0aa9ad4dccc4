"""Setup's patch, real nginx and the real daemon together. Hits are counted by response headers."""

import contextlib
import http.client
import itertools
import random
import re
import statistics
import time

import yaml

from tests.integration.daemon_process import DaemonProcess
from tests.integration.proxy_setup.any_nginx import AnyNginx, zone
from tests.integration.proxy_setup.patching import set_up
from tests.integration.proxy_setup.sites import COMMON_SITES, PASS, site
from tests.integration.side_by_side import side_by_side

OBJECTS = 200
TARGETS = (0.6, 0.45, 0.75)
RATE = 100
WINDOW = 1000
# A minute after its start nginx lists its cache, and a listed file may be purged before it looks.
LOADER_RACE = r'.*\[crit\] \S+ stat\(\) "[^"]*/cache/[^"]*" failed \(2: No such file.*'
CAPACITIES = {"small": 2**20, "large": 2 * 2**20}


@contextlib.contextmanager
def patched(files):
    with AnyNginx() as nginx:
        nginx.write(files)
        proposal = set_up(nginx)
        nginx.sink.close()
        yield nginx, proposal


def daemon_for(nginx, folder, config):
    enforce = {"proxy": "nginx", "address": f"unix:{nginx.purge_socket}"}
    return DaemonProcess(folder, {**config, "enforce": enforce}, log_port=nginx.sink.port)


def rounds(nginx, paths, objects, size_bytes):
    """Asks for one Zipf-popular object under each path, RATE times a second. Yields the hits."""
    chance = random.Random(1)
    weights = list(itertools.accumulate((rank + 1) ** -0.7 for rank in range(objects)))
    connection = http.client.HTTPConnection("127.0.0.1", nginx.port, timeout=30)
    with contextlib.closing(connection):
        while True:
            next_seconds, hits = time.monotonic() + 1 / RATE, []
            for path in paths:
                [number] = chance.choices(range(objects), cum_weights=weights)
                connection.request("GET", f"{path}caf%C3%A9/{number}?size={size_bytes}")
                response = connection.getresponse()
                assert (response.status, len(response.read())) == (200, size_bytes)
                hits.append(response.headers["X-Cache"] == "HIT")
            yield hits
            time.sleep(max(0, next_seconds - time.monotonic()))


def every_location_follows_its_target(folder, name):
    """Left alone, each would hit on nearly every request after the first window."""
    files, paths, _ = COMMON_SITES[name]
    targets = dict(zip(paths, TARGETS, strict=False))
    content_types = [
        {"name": path, "match": {"path": f"{path}*"}, "hit_rate": target}
        for path, target in targets.items()
    ]
    config = {"content_types": content_types}
    with patched(files) as (nginx, _), daemon_for(nginx, folder, config) as daemon:
        nginx.start()
        traffic = rounds(nginx, paths, OBJECTS, 1500)

        def hit_rates(count):
            by_path = zip(*itertools.islice(traffic, count), strict=True)
            return dict(zip(paths, map(statistics.fmean, by_path), strict=True))

        # A higher target takes longer to reach, and purging begins only then.
        for _ in range(10):
            hit_rates(WINDOW // 2)
            if daemon.metric("ttld_enforcing") == len(paths):
                break
        hit_rates(WINDOW)
        rates = hit_rates(3 * WINDOW)
        print(name, rates, flush=True)
        assert all(abs(rates[path] - targets[path]) < 0.04 for path in paths), rates
        assert re.sub(LOADER_RACE, "", nginx.errors).strip() == ""


def two_zones_hold_a_capacity_each(folder):
    """They store the same keys. nginx's own limits are lifted, so that only ttld trims them."""
    zones = " ".join(
        zone(name, options=f"inactive=1d max_size={size}") for name, size in CAPACITIES.items()
    )
    locations = " ".join(
        f"location ~ ^/{name}(?<rest>.*) {{ proxy_cache {name}; proxy_cache_key $rest; {PASS} }}"
        for name in CAPACITIES
    )
    with patched(site(locations, http=f"access_log off; {zones}").files) as (nginx, proposal):
        nginx.conf.write_text(nginx.conf.read_text().replace("max_size=", "max_size=100"))
        with daemon_for(nginx, folder, yaml.safe_load("\n".join(proposal.capacity_lines))):
            nginx.start()
            traffic = rounds(nginx, [f"/{name}/" for name in CAPACITIES], 5000, 7000)
            shares = {name: [] for name in CAPACITIES}
            for number, _ in enumerate(itertools.islice(traffic, 3 * WINDOW)):
                for name in CAPACITIES if number > WINDOW and number % 50 == 0 else ():
                    files = len(list((nginx.folder / "cache" / name).iterdir()))
                    shares[name].append(files * 8192 / CAPACITIES[name])
        means = {name: statistics.fmean(each) for name, each in shares.items()}
        print(means, flush=True)
        assert all(0.8 <= mean <= 1 for mean in means.values()), means


test_patched_nginx = side_by_side(
    {name: (every_location_follows_its_target, name) for name in COMMON_SITES}
    | {"two capacities": (two_zones_hold_a_capacity_each,)},
    # With three targets a story lasts well over a minute.
    in_every_run=["slices", "two capacities"],
)
