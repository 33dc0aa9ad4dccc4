"""The dashboard for one cache: an overview, a row for each content type, then its plumbing."""

from grafana_foundation_sdk.builders.dashboard import Dashboard, Row

from deploy.grafana import parts
from deploy.grafana.parts import CONTENT_TYPE, INSTANCE, Query, chart, number, rate, ratio


def build() -> Dashboard:
    board = parts.new_dashboard(
        "ttld / Cache", "ttld-cache", "One proxy cache and the ttld beside it.", fleet=False
    )
    for panel in _overview():
        board.with_panel(panel)
    for row, panels in (
        (Row("Capacity"), _capacity()),
        (Row("$content_type").repeat("content_type"), _content_type()),
        (Row("Input"), _input()),
        (Row("Enforcement"), _enforcement()),
        (Row("Process"), _process()),
    ):
        board.with_row(row)
        for panel in panels:
            board.with_panel(panel)
    return board


def _gauge(name: str, aggregate: str = "avg") -> str:
    return f"{aggregate}({name}{{{CONTENT_TYPE}}})"


def _overview():
    faults = (
        f"sum(ttld_enforcement_stopped{{{INSTANCE}}} + ttld_config_restart_required"
        " + (1 - ttld_state_last_save_successful) + (1 - ttld_config_last_reload_successful))"
        f' + sum(ttld_enforcement_paused{{{INSTANCE}, reason!~"starting|log_gap"}})'
        f" + sum(ttld_enforcement_problem{{{INSTANCE}}})"
    )
    return [
        parts.status_now("Each content type's status: by the proxy's real rate while enforcing."),
        parts.proxy_hit_rate(),
        number(
            "Requests",
            "Requests that the loops learn from.",
            "reqps",
            rate("ttld_requests_total", CONTENT_TYPE),
        ),
        parts.lines_lost(),
        parts.trouble(
            "Faults",
            "How many of these hold: enforcement stopped or paused, a wrong setting, state not "
            "saved, reload failed, restart needed. The status page names them.",
            "none",
            faults,
        ),
        parts.status_timeline(
            "Status over time", "Each content type's status.", "content_type"
        ).height(5),
    ]


def _against_lru(metric: str, hits: str, requests: str):
    return chart(
        f"{metric.capitalize()} hits beside LRU",
        "The proxy's real rate, beside two simulations of its capacity: with ttld's evictions, "
        "and with the proxy's own LRU. While only observing, compare the two simulations.",
        "percentunit",
        Query("proxy", ratio(f"ttld_proxy_{hits}_total", f"ttld_proxy_{requests}_total")),
        Query("ttld, simulated", ratio(f"ttld_{hits}_total", f"ttld_{requests}_total")),
        Query(
            "LRU, simulated",
            parts.lru_ratio(f"ttld_lru_{hits}_total", f"ttld_{requests}_total"),
            is_reference=True,
        ),
    )


def _capacity():
    when = " Empty until that LRU has filled and purging has begun."
    return [
        _against_lru("object", "hits", "requests"),
        _against_lru("byte", "hit_bytes", "request_bytes"),
        chart(
            "Space",
            "Bytes in the simulated cache, and the capacity. A full cache is a healthy one.",
            "decbytes",
            Query("held, simulated", _gauge("ttld_cache_size_bytes", "sum")),
            Query("capacity", f"sum(ttld_capacity_bytes{{{INSTANCE}}})", is_reference=True),
        ),
        number(
            "Gain over simulated LRU",
            "The proxy's recent real hit rate minus a simulated LRU's, by maximize." + when,
            "percentunit",
            f"min by (space) (ttld_gain_ratio{{{INSTANCE}}})",
            "{{space}}",
        ).span(8),
        number(
            "Origin requests saved",
            "Requests that the origin would have had with a simulated LRU, and did not." + when,
            "short",
            f"sum(ttld_saved_origin_requests{{{INSTANCE}}})",
        ).span(8),
        number(
            "Origin bytes saved",
            "Bytes that the origin would have sent with a simulated LRU, and did not." + when,
            "decbytes",
            f"sum(ttld_saved_origin_bytes{{{INSTANCE}}})",
        ).span(8),
    ]


def _hit_rate(metric: str, hits: str, requests: str):
    target = f'ttld_target_hit_ratio{{{CONTENT_TYPE}, metric="{metric}"}}'
    ceiling = f"ttld_max_hit_ratio{{{CONTENT_TYPE}}} > 0 and ignoring (metric) {target}"
    return chart(
        f"{metric.capitalize()} hit rate",
        "Simulated is the cache that ttld's TTLs give; proxy is what the proxy logged. They meet "
        "only under enforcement. The ceiling is the most that any TTL up to max_ttl reaches. "
        f"Target and ceiling show here if the type's metric is {metric}.",
        "percentunit",
        Query("simulated", ratio(f"ttld_{hits}_total", f"ttld_{requests}_total")),
        Query("proxy", ratio(f"ttld_proxy_{hits}_total", f"ttld_proxy_{requests}_total")),
        Query("target", f"max({target})", is_reference=True),
        Query("ceiling", f"max({ceiling})", is_reference=True),
    )


def _content_type():
    return [
        _hit_rate("object", "hits", "requests"),
        _hit_rate("byte", "hit_bytes", "request_bytes"),
        chart(
            "TTLs",
            "How long an object stays after its last request. An object seen for the first time "
            "gets the filter TTL.",
            "s",
            Query("TTL", _gauge("ttld_ttl_seconds")),
            Query("filter TTL", _gauge("ttld_filter_ttl_seconds")),
        ),
        chart(
            "Size",
            "Bytes in the simulated cache. The target, if mean_size sets one, is an average and "
            "no cap.",
            "decbytes",
            Query("held", _gauge("ttld_cache_size_bytes", "sum")),
            Query("target", _gauge("ttld_target_cache_size_bytes", "sum"), is_reference=True),
        ),
        chart(
            "Size rate",
            "Byte-seconds held per byte requested: the size, apart from how busy the cache is. "
            "The target shows if size_rate sets one.",
            "s",
            Query("size rate", ratio("ttld_held_byte_seconds_total", "ttld_request_bytes_total")),
            Query("target", _gauge("ttld_target_size_rate_seconds"), is_reference=True),
        ),
        chart(
            "Key table",
            "Keys remembered, as a share of max_keys. At 100% keys are forgotten early.",
            "percentunit",
            Query("in use", f"max(ttld_keys{{{CONTENT_TYPE}}} / ttld_max_keys)"),
        ).min(0),
    ]


def _input():
    return [
        chart(
            "Log lines",
            "Lines read, those among them that counted as a request, and those of the latter "
            "that came over a second out of order.",
            "cps",
            Query("received", rate("ttld_lines_received_total", INSTANCE)),
            Query("accepted", rate("ttld_lines_accepted_total", INSTANCE)),
            Query("late", rate("ttld_lines_late_total", INSTANCE)),
        ),
        chart(
            "Skipped lines",
            "Lines that were understood but are no cacheable request. These are no loss.",
            "cps",
            Query("all", rate("ttld_lines_skipped_total", INSTANCE), is_reference=True),
            Query("{{reason}}", rate("ttld_lines_skipped_total", INSTANCE, "reason") + " > 0"),
        ),
        chart(
            "Input losses",
            "Lines that ttld could not read, datagrams that the kernel dropped, and connections "
            "past max_connections.",
            "cps",
            Query(
                "rejected: {{reason}}",
                rate("ttld_lines_rejected_total", INSTANCE, "reason") + " > 0",
            ),
            Query("dropped", rate("ttld_datagrams_dropped_total", INSTANCE)),
            Query("connections refused", rate("ttld_connections_refused_total", INSTANCE)),
        ),
    ]


def _enforcement():
    return [
        parts.purges(),
        chart(
            "Purge queue",
            "Keys that are due and wait to be purged. It grows while purging is held, failing or "
            "at max_rate.",
            "short",
            Query("waiting", f"sum(ttld_purge_queue_keys{{{INSTANCE}}})"),
        ),
        chart(
            "Enforcing",
            "Yes while the proxy is made to obey the content type's TTLs.",
            "bool_yes_no",
            Query("{{content_type}}", f"max by (content_type) (ttld_enforcing{{{CONTENT_TYPE}}})"),
        ).max(1),
        parts.pauses().span(12),
        chart(
            "Origin errors",
            "Requests that failed at an origin, while enforcing. ttld then spares its objects.",
            "reqps",
            Query("failed", rate("ttld_origin_errors_total", INSTANCE)),
        ).span(12),
    ]


def _process():
    cpu = f"rate(process_cpu_seconds_total{{{INSTANCE}}}[$__rate_interval])"
    memory = f"process_resident_memory_bytes{{{INSTANCE}}}"
    return [
        chart(
            "CPU",
            "Share of one core. ttld reads its input on one, so near 100% it falls behind.",
            "percentunit",
            Query("{{instance}}", parts.of_ttld(cpu)),
        )
        .min(0)
        .span(12),
        chart(
            "Memory",
            "Resident memory. It follows the number of keys.",
            "bytes",
            Query("{{instance}}", parts.of_ttld(memory)),
        ).span(12),
    ]
