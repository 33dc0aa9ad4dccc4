"""Every metric, once: its name, its help text, its labels and how a snapshot gives its value.

A name that ends in `_total` is a counter, and any other a gauge. A test holds docs/metrics.md to
this table.
"""

import platform
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, get_args

from ttld.control.figures import STATUSES
from ttld.daemon.snapshot import Snapshot
from ttld.enforce.health import PAUSE_REASONS, ProblemKind
from ttld.logs import REJECT_REASONS, SKIP_REASONS
from ttld.version import VERSION

PURGE_RESULTS = ("purged", "absent", "failed", "dropped")

LabelledValues = Iterable[tuple[tuple[str, ...], float]]


class MetricDefinition(NamedTuple):
    name: str
    description: str
    labels: tuple[str, ...]
    samples: Callable[[Snapshot], LabelledValues]

    @property
    def kind(self) -> str:
        return "counter" if self.name.endswith("_total") else "gauge"


def _per_type(name: str, field: str, description: str) -> MetricDefinition:
    """A field of `Figures`. It reads 0 while unknown, unless it is a target that is not set."""

    def samples(now: Snapshot) -> LabelledValues:
        for content_type, figures in now.content_types.items():
            value = getattr(figures, field)
            if value is not None or not field.startswith("target_"):
                yield (content_type,), value or 0

    return MetricDefinition(name, description, ("content_type",), samples)


def _single(name: str, value: Callable[[Snapshot], float], description: str) -> MetricDefinition:
    return MetricDefinition(name, description, (), lambda now: [((), value(now))])


def _split(
    name: str,
    label: str,
    known: Iterable[str],
    counts: Callable[[Snapshot], Mapping[str, int]],
    description: str,
) -> MetricDefinition:
    """Counts by one label, whose `known` values are all there from the start."""
    zeros = dict.fromkeys(known, 0)

    def samples(now: Snapshot) -> LabelledValues:
        return [((value,), count) for value, count in {**zeros, **counts(now)}.items()]

    return MetricDefinition(name, description, (label,), samples)


def _target_hit_ratios(now: Snapshot) -> LabelledValues:
    for name, figures in now.content_types.items():
        if figures.target_hit_rate is not None:
            yield (name, figures.metric), figures.target_hit_rate


def _statuses(now: Snapshot) -> LabelledValues:
    for name in now.content_types:
        present = now.status_of(name)
        for status in STATUSES:
            yield (name, status), status == present


def _per_lru(name: str, field: str, description: str) -> MetricDefinition:
    def samples(now: Snapshot) -> LabelledValues:
        for content_type, figures in now.content_types.items():
            if figures.lru:
                yield (content_type,), getattr(figures.lru, field)

    return MetricDefinition(name, description, ("content_type",), samples)


def _capacities(now: Snapshot) -> LabelledValues:
    return [((name,), space.capacity_bytes) for name, space in now.spaces.items()]


def _per_enforced_space(name: str, field: str, description: str) -> MetricDefinition:
    """A field of `SpaceHealth`. It is absent while unknown, since 0 would claim something."""

    def samples(now: Snapshot) -> LabelledValues:
        for space, health in (now.enforcement.spaces if now.enforcement else {}).items():
            if (value := getattr(health, field)) is not None:
                yield (space,), value

    return MetricDefinition(name, description, ("space",), samples)


def _of_enforcement(name: str, field: str, description: str) -> MetricDefinition:
    """A field of `EnforcementHealth`. It reads 0 when only observing."""
    return _single(
        name, lambda now: getattr(now.enforcement, field) if now.enforcement else 0, description
    )


def _problems(now: Snapshot) -> dict[str, int]:
    return {problem.kind: 1 for problem in now.enforcement.problems} if now.enforcement else {}


def _enforcing(now: Snapshot) -> LabelledValues:
    enforced = now.enforcement.enforcing if now.enforcement else ()
    return [((name,), name in enforced) for name in now.content_types]


# fmt: off
SIMULATED_CACHE = (
    _per_type("ttld_requests_total", "requests",
              "Requests given to the simulated cache."),
    _per_type("ttld_hits_total", "hits",
              "Requests that hit in the simulated cache."),
    _per_type("ttld_virtual_hits_total", "virtual_hits",
              "Misses on an object that was still remembered."),
    _per_type("ttld_request_bytes_total", "request_bytes",
              "Bytes requested."),
    _per_type("ttld_hit_bytes_total", "hit_bytes",
              "Bytes of the requests that hit."),
    _per_type("ttld_held_byte_seconds_total", "held_byte_seconds",
              "Bytes held, times the seconds of log time they were held for."),
    _per_type("ttld_object_hit_ratio", "recent_object_hit_rate",
              "Recent share of requests that hit."),
    _per_type("ttld_byte_hit_ratio", "recent_byte_hit_rate",
              "Recent share of bytes that hit."),
    _per_type("ttld_size_rate_seconds", "recent_size_rate_seconds",
              "Recent byte-seconds held per byte requested."),
    _per_type("ttld_cache_size_bytes", "cache_size_bytes",
              "Bytes held now."),
    _per_type("ttld_cache_objects", "cache_objects",
              "Objects held now."),
    _per_type("ttld_keys", "keys",
              "Keys in the key table: held or only remembered."),
    _per_type("ttld_max_keys", "max_keys",
              "The most keys that the table may hold."),
    _per_type("ttld_evicted_keys_total", "evicted_keys",
              "Keys dropped early because the table was full."),
)

REAL_CACHE = (
    _per_type("ttld_proxy_requests_total", "proxy_requests",
              "Requests that the proxy logged with a cache status."),
    _per_type("ttld_proxy_hits_total", "proxy_hits",
              "Requests that the proxy logged as hits."),
    _per_type("ttld_proxy_request_bytes_total", "proxy_request_bytes",
              "Bytes of the requests that the proxy logged with a cache status."),
    _per_type("ttld_proxy_hit_bytes_total", "proxy_hit_bytes",
              "Bytes of the requests that the proxy logged as hits."),
)

LOOPS = (
    _per_type("ttld_ttl_seconds", "ttl_seconds",
              "How long an object stays after its last request."),
    _per_type("ttld_filter_ttl_seconds", "filter_ttl_seconds",
              "How long an object seen for the first time stays."),
    MetricDefinition("ttld_target_hit_ratio", "The hit rate to reach, in requests or in bytes.",
                     ("content_type", "metric"), _target_hit_ratios),
    _per_type("ttld_target_size_rate_seconds", "target_size_rate_seconds",
              "The size rate to keep to."),
    _per_type("ttld_target_cache_size_bytes", "target_mean_size_bytes",
              "The mean size to keep to."),
    MetricDefinition("ttld_status", "1 for the type's status, 0 for the others.",
                     ("content_type", "status"), _statuses),
    _per_type("ttld_max_hit_ratio", "max_hit_rate",
              "The highest hit rate that any TTL up to max_ttl reaches. 0 until it is known."),
)

CAPACITY = (
    MetricDefinition("ttld_capacity_bytes", "The capacity, as configured.",
                     ("space",), _capacities),
    _per_lru("ttld_lru_hits_total", "hits",
             "Requests that hit in a simulated LRU of the same capacity."),
    _per_lru("ttld_lru_hit_bytes_total", "hit_bytes",
             "Bytes of the requests that hit in that LRU."),
    _per_enforced_space("ttld_gain_ratio", "gain",
                        "The proxy's recent real hit rate minus the simulated LRU's, by maximize."),
    _per_enforced_space("ttld_saved_origin_requests", "saved_requests",
                        "The proxy's real hits minus the simulated LRU's. Negative for a loss."),
    _per_enforced_space("ttld_saved_origin_bytes", "saved_bytes",
                        "The same in bytes."),
)

INPUTS = (
    _single("ttld_lines_received_total", lambda now: now.lines.received,
            "Log lines read. Each is accepted, skipped or rejected."),
    _single("ttld_lines_accepted_total", lambda now: now.lines.accepted,
            "Lines that counted as a request."),
    _split("ttld_lines_skipped_total", "reason", SKIP_REASONS, lambda now: now.lines.skipped,
           "Lines that were understood but are no cacheable request."),
    _split("ttld_lines_rejected_total", "reason", REJECT_REASONS, lambda now: now.lines.rejected,
           "Lines that were not understood."),
    _single("ttld_lines_late_total", lambda now: now.late_lines,
            "Accepted lines whose time was over a second behind the log's clock."),
    _single("ttld_clock_offset_seconds", lambda now: now.clock_offset_seconds,
            "What is added to logged times, because their clock was set back."),
    _single("ttld_last_line_timestamp_seconds", lambda now: now.last_line_time_seconds,
            "When input last arrived, by the host's clock. 0 until then."),
    _single("ttld_datagrams_dropped_total", lambda now: now.datagrams_dropped,
            "Datagrams lost before ttld could read them, as the kernel counts them."),
    _single("ttld_connections", lambda now: sum(each.connections or 0 for each in now.inputs),
            "Open connections that send log lines."),
    _single("ttld_connections_refused_total", lambda now: now.connections_refused,
            "Connections closed at once because an input had max_connections open."),
)

ENFORCEMENT = (
    MetricDefinition("ttld_enforcing", "1 while the proxy is made to obey this type's TTLs.",
                     ("content_type",), _enforcing),
    _single("ttld_enforcement_stopped",
            lambda now: bool(now.enforcement and now.enforcement.stopped_reason),
            "1 once ttld has given up purging, because its purges have no effect."),
    _split("ttld_purges_total", "result", PURGE_RESULTS,
           lambda now: now.enforcement.purges if now.enforcement else {},
           "Purges, by how they ended."),
    _of_enforcement("ttld_hits_after_purge_total", "hits_after_purge",
                    "Purged keys that the proxy still logged as a hit at their next request."),
    _of_enforcement("ttld_purge_queue_keys", "queue_keys",
                    "Keys that are due and wait to be purged."),
    _of_enforcement("ttld_purge_queue_max_keys", "max_queue_keys",
                    "The most keys that may wait. 0 when only observing."),
    _split("ttld_enforcement_paused", "reason", PAUSE_REASONS,
           lambda now: dict.fromkeys(now.pauses, 1),
           "1 while some purges are held back for this reason."),
    _split("ttld_enforcement_problem", "kind", get_args(ProblemKind), _problems,
           "1 while purging goes on, but a setting of the proxy or of ttld needs mending."),
    _of_enforcement("ttld_origin_errors_total", "origin_errors",
                    "Requests that the proxy logged as failed at an origin, while enforcing."),
    _of_enforcement("ttld_spared_origins", "spared_origins",
                    "Origins whose objects are not purged, because they fail or are silent."),
)

PROCESS = (
    _split("ttld_state_saves_total", "result", (),
           lambda now: {"saved": now.state.saves, "failed": now.state.failed_saves},
           "Attempts to save the state."),
    _single("ttld_state_last_save_successful", lambda now: now.state.error is None,
            "0 if the last attempt to save the state failed, otherwise 1."),
    _single("ttld_state_last_save_timestamp_seconds", lambda now: now.state.last_save_time_seconds,
            "When this process last saved the state. 0 until then."),
    _single("ttld_state_size_bytes", lambda now: now.state.size_bytes,
            "Size of the state file that this process last wrote."),
    _single("ttld_state_files_set_aside_total", lambda now: now.state.files_set_aside,
            "State files that could not be used at start-up."),
    _split("ttld_config_reloads_total", "result", (),
           lambda now: {"applied": now.reload.reloads, "failed": now.reload.failed_reloads},
           "Attempts to reload the config."),
    _single("ttld_config_last_reload_successful", lambda now: now.reload.error is None,
            "0 if the last reload failed and left the old config running, otherwise 1."),
    _single("ttld_config_restart_required", lambda now: bool(now.reload.needs_restart),
            "1 if the reloaded config has changes that only a restart applies."),
    MetricDefinition("ttld_build_info", "Always 1. The labels give the versions.",
                     ("version", "python_version"),
                     lambda _: [((VERSION, platform.python_version()), 1)]),
)
# fmt: on

METRICS = SIMULATED_CACHE + REAL_CACHE + LOOPS + CAPACITY + INPUTS + ENFORCEMENT + PROCESS
