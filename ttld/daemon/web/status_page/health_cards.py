"""The cards of the daemon's own parts: its inputs, enforcement and the process."""

from collections.abc import Mapping

from ttld.base.units import format_duration, format_size
from ttld.daemon.snapshot import InputHealth, Snapshot
from ttld.daemon.web.status_page import assessments
from ttld.daemon.web.status_page.cards import Card, format_rate, roughly
from ttld.daemon.web.status_page.history import Window
from ttld.version import VERSION


def health_cards(snapshot: Snapshot, window: Window, uptime_seconds: float) -> list[Card]:
    return [
        _inputs_card(snapshot, window, uptime_seconds),
        _enforcement_card(snapshot, window),
        _daemon_card(snapshot, uptime_seconds),
    ]


def _inputs_card(snapshot: Snapshot, window: Window, uptime_seconds: float) -> Card:
    lines = snapshot.lines
    facts = [
        ("Lines a second", _rate_of(window.flow.received, window)),
        ("Accepted", f"{lines.accepted:,}"),
        ("Skipped", _by_reason(lines.skipped)),
        ("Rejected", _by_reason(lines.rejected)),
        ("Dropped by the kernel", f"{snapshot.datagrams_dropped:,}"),
    ]
    if snapshot.late_lines:
        facts.append(("Late by over a second", f"{snapshot.late_lines:,}"))
    if snapshot.clock_offset_seconds:
        facts.append(("Clock set back by", format_duration(snapshot.clock_offset_seconds)))
    if snapshot.connections_refused:
        facts.append(("Connections refused", f"{snapshot.connections_refused:,}"))
    facts += [(source.listen, _describe_input(source)) for source in snapshot.inputs]
    return Card("Inputs", assessments.judge_inputs(snapshot, window, uptime_seconds), facts)


def _describe_input(source: InputHealth) -> str:
    notes = [format_size(source.received_bytes)]
    if source.format:
        notes.append(source.format)
    if source.connections is not None:
        notes.append(f"{source.connections} open")
    return ", ".join(notes)


def _enforcement_card(snapshot: Snapshot, window: Window) -> Card:
    facts = []
    if health := snapshot.enforcement:
        facts = [
            (health.proxy, health.address),
            ("Purges a second", _rate_of(window.flow.purges, window)),
            *((result.capitalize(), f"{count:,}") for result, count in health.purges.items()),
            ("Waiting", f"{health.queue_keys:,}"),
            ("Held back for an origin", f"{health.spared_keys:,}"),
            ("Origin errors", f"{health.origin_errors:,}"),
        ]
    return Card("Enforcement", assessments.judge_enforcement(snapshot, window), facts)


def _daemon_card(snapshot: Snapshot, uptime_seconds: float) -> Card:
    facts = [
        ("Version", VERSION),
        ("Up for", roughly(uptime_seconds)),
        ("State directory", snapshot.state.directory or "none, so nothing is saved"),
    ]
    return Card("Daemon", assessments.judge_daemon(snapshot), facts)


def _by_reason(counts: Mapping[str, int]) -> str:
    commonest_first = sorted(counts.items(), key=lambda item: -item[1])
    return ", ".join(f"{count:,} {reason}" for reason, count in commonest_first if count) or "0"


def _rate_of(count: int, window: Window) -> str:
    return format_rate(count / window.seconds) if window.seconds else "–"
