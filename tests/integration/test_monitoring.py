"""The shipped dashboards and alerts, against real nginx, ttld and Prometheus.

The fleet has three members: a healthy one that enforces on nginx, a troubled one that is fed by
hand, and one that is down.
"""

import contextlib
import itertools
import math
import random
import socket
import statistics
import time
from collections import Counter
from types import SimpleNamespace

import pytest

from tests.deploy import shipped
from tests.integration.daemon_process import DaemonProcess
from tests.integration.origin import Origin
from tests.integration.prometheus_process import Prometheus
from tests.integration.proxies import Nginx
from tests.support import free_port, wait_until

# They set every kind of target and a capacity, so that every line of every panel has data.
CONTENT_TYPES = [
    {"name": "images", "match": {"mime": "image/*"}, "hit_rate": 0.5, "mean_size": "100kB"},
    {"name": "video", "match": {"path": "*.mp4"}, "capacity": "100kB"},
    {"name": "other", "hit_rate": 0.5, "metric": "byte", "size_rate": "1s"},
]
EXTENSIONS = {"images": "png", "video": "mp4", "other": "txt"}
QUERIES = shipped.panel_queries()
FED_BY_HAND = Counter(requests=1000, hits=100)


def interpolate(expression, instance=".+", content_type=".+"):
    """As Grafana would, with a window that reaches back to the first scrape."""
    values = {"$instance": instance, "$content_type": content_type, "$__rate_interval": "5m"}
    for variable, value in values.items():
        expression = expression.replace(variable, value)
    return expression


def browse(nginx, daemon):
    """Request objects until the ceilings and the gain are known. Returns what came back."""

    def is_settled():
        scrape = daemon.scrape()
        return "\nttld_gain_ratio{" in scrape.text and all(
            scrape(name, content_type=content_type)
            for name in ("ttld_enforcing", "ttld_max_hit_ratio")
            for content_type in ("images", "other")
        )

    counted = {name: Counter() for name in EXTENSIONS}
    draw = random.Random(1)
    deadline = time.monotonic() + 120
    while not is_settled():
        assert time.monotonic() < deadline, daemon.scrape().text
        for _ in range(200):
            name, extension = draw.choice(list(EXTENSIONS.items()))
            number = int(100 ** draw.random())
            response = nginx.get(f"/{number}.{extension}?size={1000 + 30 * number}")
            size = len(response.body)
            counted[name].update(
                requests=1, hits=int(response.hit), bytes=size, hit_bytes=size * response.hit
            )
    return counted


def make_trouble(daemon):
    statuses = ["HIT"] * FED_BY_HAND["hits"]
    statuses += ["MISS"] * (FED_BY_HAND["requests"] - FED_BY_HAND["hits"])
    lines = [
        f"ttld:1\tkey:/{number % 50}.png\tsize:10\tmime:image/png\tcache:{status}\tend:1\n"
        for number, status in enumerate(statuses)
    ]
    lines += ["ttld:1\tkey:/gone\tstatus:404\tend:1\n"] * 10 + ["ttld:1\tkey:/cut-of\n"] * 100
    daemon.send("".join(lines).encode())
    assert not daemon.reload({"content_typos": []})


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    with contextlib.ExitStack() as stack:
        start = stack.enter_context
        log_port = free_port()
        nginx = start(Nginx(start(Origin()), log_port))
        config = {"content_types": CONTENT_TYPES, "enforce": nginx.enforce}
        healthy = start(DaemonProcess(folder / "healthy", config, log_port=log_port))
        troubled = start(DaemonProcess(folder / "troubled", {"content_types": CONTENT_TYPES[:1]}))
        deaf = start(socket.socket())
        deaf.bind(("127.0.0.1", 0))
        ports = healthy.http_port, troubled.http_port, deaf.getsockname()[1]
        instances = [f"127.0.0.1:{port}" for port in ports]
        prometheus = start(Prometheus(folder / "prometheus", instances))

        wait_until(lambda: len(prometheus.query("up")) == 3, "the first scrapes")
        wait_until(lambda: len(prometheus.query("ttld_build_info")) == 2, "both daemons' metrics")
        expressions = [*QUERIES.values(), *(rule["expr"] for rule in shipped.alerts().values())]
        at_start = {
            selector: prometheus.query(interpolate(selector))
            for selector in set(itertools.chain(*map(shipped.selectors, expressions)))
        }

        make_trouble(troubled)
        counted = browse(nginx, healthy)
        requests = sum(counts["requests"] for counts in (*counted.values(), FED_BY_HAND))
        all_scraped = f"sum(ttld_requests_total) == {requests}"
        wait_until(lambda: prometheus.query(all_scraped), "Prometheus to see every request")
        yield SimpleNamespace(
            prometheus=prometheus,
            daemon=healthy,
            at_start=at_start,
            counted=counted,
            **dict(zip(("healthy", "troubled", "down"), instances, strict=True)),
        )


def panel_value(fleet, *query, **variables):
    [(_, value)] = fleet.prometheus.query(interpolate(QUERIES[query], **variables))
    return value


def test_every_series_that_is_used_exists_before_any_traffic_and_counters_are_zero(fleet):
    assert len(fleet.at_start) > 40
    for selector, series in fleet.at_start.items():
        assert bool(series) != selector.startswith(("ttld_gain", "ttld_saved")), selector
        if selector.startswith("ttld_") and "_total" in selector:
            assert {value for _, value in series} == {0}, selector


@pytest.mark.parametrize("query", QUERIES, ids=" / ".join)
def test_every_panel_query_returns_data(fleet, query):
    expression = interpolate(QUERIES[query])
    series = fleet.prometheus.query(expression)
    assert series
    legends = set()
    for labels, value in series:
        assert math.isfinite(value)
        legends.add(query[2].replace("{{", "{").replace("}}", "}").format(**labels))
    assert len(legends) == len(series), "two lines have the same legend"
    now = time.time()
    over_time = fleet.prometheus.api(
        "query_range", query=expression, start=now - 60, end=now, step=1
    )
    assert over_time["result"]


def test_the_variables_offer_the_instances_and_their_types(fleet):
    expected = {"instance": {fleet.healthy, fleet.troubled}, "content_type": set(EXTENSIONS)}
    for dashboard in shipped.dashboards().values():
        for variable in dashboard["templating"]["list"][1:]:
            series, label = variable["query"].removeprefix("label_values(")[:-1].split(", ")
            values = fleet.prometheus.api(
                f"label/{label}/values", **{"match[]": interpolate(series)}
            )
            assert set(values) == expected[variable["name"]]


@pytest.mark.parametrize("name", ["images", "other"])
def test_the_hit_rate_panels_agree_with_the_clients_and_with_ttld(fleet, name):
    def shown(title, legend):
        variables = {"instance": fleet.healthy, "content_type": name}
        return pytest.approx(panel_value(fleet, "ttld-cache", title, legend, **variables))

    counted = fleet.counted[name]
    assert shown("Object hit rate", "proxy") == counted["hits"] / counted["requests"]
    assert shown("Byte hit rate", "proxy") == counted["hit_bytes"] / counted["bytes"]
    figures = fleet.daemon.figures()["content_types"][name]
    assert shown("Object hit rate", "simulated") == figures["object_hit_rate"]
    assert shown("Byte hit rate", "simulated") == figures["byte_hit_rate"]
    assert shown("Object hit rate" if name == "images" else "Byte hit rate", "target") == 0.5


def test_the_lru_panel_counts_only_the_requests_under_a_capacity(fleet):
    shown = panel_value(fleet, "ttld-cache", "Object hits beside LRU", "LRU, simulated")
    assert shown == pytest.approx(fleet.daemon.figures()["total"]["lru"]["object_hit_rate"])


def test_the_fleets_hit_rate_weighs_each_instance_by_its_requests(fleet):
    # Prometheus stretches each instance's rate by the age of its last scrape, so ask for those.
    now = time.time()
    rates = fleet.prometheus.query('rate(ttld_requests_total{content_type="images"}[5m])', time=now)
    counted = {fleet.healthy: fleet.counted["images"], fleet.troubled: FED_BY_HAND}
    weights = [rate for _, rate in rates]
    counts = [counted[labels["instance"]] for labels, _ in rates]
    expected = statistics.fmean([each["hits"] / each["requests"] for each in counts], weights)

    query = QUERIES["ttld-fleet", "Object hit rate", "{{content_type}} proxy"]
    [(_, shown)] = fleet.prometheus.query(interpolate(query, content_type="images"), time=now)
    assert shown == pytest.approx(expected)


def test_the_fleet_counts_who_is_up_and_who_is_down(fleet):
    assert panel_value(fleet, "ttld-fleet", "Up", "Up") == 2
    assert panel_value(fleet, "ttld-fleet", "Down", "Down") == 1


def test_the_overview_shows_trouble_only_where_there_is_some(fleet):
    def shown(title, instance):
        return panel_value(fleet, "ttld-cache", title, title, instance=instance)

    assert (shown("Faults", fleet.healthy), shown("Lines lost", fleet.healthy)) == (0, 0)
    assert shown("Faults", fleet.troubled) == 1
    assert shown("Lines lost", fleet.troubled) == pytest.approx(100 / 1110)


def test_every_alert_runs_and_picks_out_the_troubled_instances(fleet):
    # A loop this young may well be off its target, which is why those alerts wait half an hour.
    raised = {
        (name, labels["instance"])
        for name, rule in shipped.alerts().items()
        for labels, _ in fleet.prometheus.query(rule["expr"])
        if "status" not in labels
    }
    expected = {
        ("TtldDown", fleet.down),
        ("TtldLinesRejected", fleet.troubled),
        ("TtldReloadFailed", fleet.troubled),
    }
    # The traffic ends as soon as a gain is known, when it is near 0. That alert waits an hour.
    assert raised - {("TtldGainGone", fleet.healthy)} == expected

    def summaries():
        alerts = fleet.prometheus.api("alerts")["alerts"]
        return {alert["annotations"]["summary"] for alert in alerts}

    summary = f"ttld on {fleet.troubled} cannot read 9.009% of its log lines."
    wait_until(lambda: summary in summaries(), "Prometheus to raise the alert by itself")
