"""An answer as sentences and tables, for the terminal and the report alike."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ttld.base.text import printable
from ttld.base.units import format_duration, format_size
from ttld.offline.model.answer import Answer
from ttld.offline.report.wording import CUT_SHORT

_LISTS_SHOWN = 16


class TextTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def sentences(answer: Answer, has_rates: bool) -> list[str]:
    said = [
        f"Hit rate {answer.hit_rate:.3%}: {answer.policy} holding "
        f"{_capacity(answer, answer.capacity)} of {answer.objects:,} objects "
        f"(method: {answer.method})."
    ]
    if answer.byte_hit_rate is not None:
        said.append(f"Byte hit rate {answer.byte_hit_rate:.3%}.")
    if answer.hit_rate_standard_error is not None:
        said.append(f"Its standard error is {answer.hit_rate_standard_error:.3%}.")
    if answer.min_hit_rate is not None and answer.method not in ("exact", "mva"):
        said.append(
            f"The exact one is from {answer.min_hit_rate:.1%} to {answer.max_hit_rate:.1%}."
        )
    if answer.split_hit_rate is not None:
        said.append(f"Split between the classes, the cache gives {answer.split_hit_rate:.3%}.")
    if answer.warm_up_seconds is not None:
        time = f" ({format_duration(answer.warm_up_seconds)})" if has_rates else ""
        said.append(
            f"From a cold start it is within 5% of its final hit rate after "
            f"{answer.warm_up_requests:,.0f} requests{time}."
        )
    for policy, cache in (answer.ttl_caches or {}).items():
        said.append(
            f"At the same mean size, {policy} gives {cache.hit_rate:.3%} with a TTL of "
            f"{_time(cache.ttl_seconds * (1 if has_rates else answer.request_rate), has_rates)}."
        )
    if answer.reading:
        said.append(answer.reading.sentence())
    return [*said, CUT_SHORT] if answer.incomplete else said


def tables(answer: Answer, has_rates: bool) -> list[TextTable]:
    """A column that is empty throughout is left out."""
    shown = answer.lists[:_LISTS_SHOWN]
    names = [f"{n}{' (keys only)' * each.virtual}" for n, each in enumerate(shown, start=1)]
    per_second = 1 if has_rates else answer.request_rate
    by_list = _table(
        "list",
        names,
        shown,
        capacity=("capacity", lambda capacity: _capacity(answer, capacity)),
        hit_rate=("requests found", "{:.3%}".format),
        characteristic_time_seconds=("stay", lambda time: _time(time * per_second, has_rates)),
        access_cost_per_second=("access cost/s", "{:.5g}".format),
        storage_cost=("storage cost", "{:.5g}".format),
    )
    if hidden := len(answer.lists) - len(shown):
        by_list.rows.append([f"{hidden:,} more in --json", *[""] * (len(by_list.header) - 1)])
    by_group = [
        _table(
            kind,
            [printable(each.name, 60) for each in groups],
            groups,
            request_rate=("requests/s", "{:,.5g}".format),
            hit_rate=("hit rate", "{:.3%}".format),
            misses_per_second=("misses/s", "{:,.5g}".format),
            split_capacity=("best split", "{:,}".format),
        )
        for kind, groups in (("stream", answer.streams), ("class", answer.classes))
        if groups
    ]
    return [by_list, *by_group]


def _table(
    kind: str,
    names: list[str],
    items: Sequence[object],
    **columns: tuple[str, Callable[[Any], str]],
) -> TextTable:
    used = {key: column for key, column in columns.items() if getattr(items[0], key) is not None}
    rows = [
        [name, *(show(getattr(item, key)) for key, (_, show) in used.items())]
        for name, item in zip(names, items, strict=True)
    ]
    return TextTable([kind, *(heading for heading, _ in used.values())], rows)


def _capacity(answer: Answer, capacity: int) -> str:
    return format_size(capacity) if answer.capacity_unit == "bytes" else f"{capacity:,}"


def _time(time: float, has_rates: bool) -> str:
    if has_rates:
        return format_duration(time)
    return f"{time:,.0f} requests" if 100 <= time < 1e12 else f"{time:.3g} requests"
