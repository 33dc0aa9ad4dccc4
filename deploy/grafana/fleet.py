"""The dashboard for many caches, each with its own ttld: the totals, then who stands out."""

from grafana_foundation_sdk.builders.dashboard import Dashboard, DashboardLink, Row

from deploy.grafana import parts
from deploy.grafana.parts import CONTENT_TYPE, INSTANCE, Query, chart, number, rate, ratio

UP = f'up{{job=~"(.*/)?ttld", {INSTANCE}}}'


def build() -> Dashboard:
    board = parts.new_dashboard(
        "ttld / Fleet", "ttld-fleet", "Many proxy caches, each with its own ttld.", fleet=True
    )
    for panel in _overview():
        board.with_panel(panel)
    board.with_row(Row("The fleet as one cache"))
    for panel in _totals():
        board.with_panel(panel)
    board.with_row(Row("Instances"))
    to_cache = DashboardLink("Open this cache").url(
        "/d/ttld-cache?var-instance=${__field.labels.instance}"
        "&${datasource:queryparam}&${__url_time_range}"
    )
    for panel in _instances():
        board.with_panel(panel.data_links([to_cache]))
    return board


def _overview():
    return [
        parts.status_now("The worst status that any instance gives each content type.").span(24),
        number("Up", "Instances that answer Prometheus.", "none", f"sum({UP})"),
        parts.trouble("Down", "Instances that do not answer.", "none", f"sum(1 - {UP})"),
        parts.trouble(
            "Enforcement stopped",
            "Instances that gave up purging, because their purges had no effect.",
            "none",
            f"sum(ttld_enforcement_stopped{{{INSTANCE}}})",
        ),
        parts.lines_lost(),
        parts.proxy_hit_rate(),
        number(
            "Size",
            "Bytes in all simulated caches together.",
            "decbytes",
            f"sum(ttld_cache_size_bytes{{{CONTENT_TYPE}}})",
        ),
    ]


def _hit_rate(metric: str, hits: str, requests: str):
    by = "content_type"
    target = f'avg by ({by}) (ttld_target_hit_ratio{{{CONTENT_TYPE}, metric="{metric}"}})'
    simulated = ratio(f"ttld_{hits}_total", f"ttld_{requests}_total", by)
    proxy = ratio(f"ttld_proxy_{hits}_total", f"ttld_proxy_{requests}_total", by)
    return chart(
        f"{metric.capitalize()} hit rate",
        "All hits over all requests, so a busy instance weighs more. The target is the mean of "
        "the instances' targets.",
        "percentunit",
        Query("{{content_type}} simulated", simulated),
        Query("{{content_type}} proxy", proxy),
        Query("{{content_type}} target", target, is_reference=True),
    )


def _totals():
    by_type = "{{content_type}}"
    ttls = f"ttld_ttl_seconds{{{CONTENT_TYPE}}}"
    return [
        _hit_rate("object", "hits", "requests"),
        _hit_rate("byte", "hit_bytes", "request_bytes"),
        chart(
            "Requests",
            "Requests that the loops learn from.",
            "reqps",
            Query(by_type, rate("ttld_requests_total", CONTENT_TYPE, "content_type")),
        ),
        chart(
            "TTLs",
            "Each instance finds its own TTL. A wide spread means that they see unlike traffic.",
            "s",
            Query(f"{by_type} median", f"quantile by (content_type) (0.5, {ttls})"),
            Query(f"{by_type} lowest", f"min by (content_type) ({ttls})", is_reference=True),
            Query(f"{by_type} highest", f"max by (content_type) ({ttls})", is_reference=True),
        ),
        chart(
            "Size by content type",
            "Bytes in all simulated caches together.",
            "decbytes",
            Query(by_type, f"sum by (content_type) (ttld_cache_size_bytes{{{CONTENT_TYPE}}})"),
        ),
        parts.purges(),
        parts.pauses().span(12),
        chart(
            "Least gain over simulated LRU",
            "Under a capacity: the proxy's real hit rate minus a simulated LRU's, for the ten "
            "lowest at each moment.",
            "percentunit",
            Query("{{instance}} {{space}}", f"bottomk(10, ttld_gain_ratio{{{INSTANCE}}})"),
        ).span(12),
    ]


def _distance_from_target(metric: str, hits: str, requests: str) -> str:
    by = "instance, content_type"
    target = f'max by ({by}) (ttld_target_hit_ratio{{{CONTENT_TYPE}, metric="{metric}"}})'
    real = ratio(f"ttld_proxy_{hits}_total", f"ttld_proxy_{requests}_total", by)
    simulated = ratio(f"ttld_{hits}_total", f"ttld_{requests}_total", by)
    enforced = f"max by (instance) (ttld_purge_queue_max_keys{{{INSTANCE}}}) > 0"
    return f"(({real}) and on (instance) ({enforced}) or ({simulated})) - {target}"


def _instances():
    objects = _distance_from_target("object", "hits", "requests")
    in_bytes = _distance_from_target("byte", "hit_bytes", "request_bytes")
    memory = parts.of_ttld(f"process_resident_memory_bytes{{{INSTANCE}}}")
    return [
        parts.status_timeline(
            "Status by instance", "The worst status among each instance's types.", "instance"
        ).height(10),
        chart(
            "Furthest below target",
            "The hit rate minus its target, for the ten lowest at each moment. It is the proxy's "
            "real rate where ttld enforces, and otherwise the simulated one.",
            "percentunit",
            Query("{{instance}} {{content_type}}", f"bottomk(10, ({objects}) or ({in_bytes}))"),
        ),
        chart(
            "Most lines lost",
            "Share of log lines rejected or dropped, for the ten highest at each moment.",
            "percentunit",
            Query("{{instance}}", f"topk(10, {parts.lost_lines_share('instance')})"),
        ).min(0),
        chart(
            "Most memory",
            "Resident memory of ttld, for the ten highest at each moment.",
            "bytes",
            Query("{{instance}}", f"topk(10, {memory})"),
        ),
    ]
