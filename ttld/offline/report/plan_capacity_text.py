"""The one screen of `ttld plan --capacity`: what ttld gains in a space, and what to set."""

from ttld.base.units import exact_size, format_duration, format_size
from ttld.config.spaces import SHARED_SPACE
from ttld.control.figures import LruFigures, Totals
from ttld.offline.plan.plans import Plan
from ttld.offline.plan.result import CapacityPlan, CapacityPoint, PlanResult
from ttld.offline.report import gain
from ttld.offline.report import plan_proxy_text as proxy_text
from ttld.offline.report.plan_blocks import Block, Paste
from ttld.offline.report.wording import Table, percent, target_text, without_empty_columns

# Saving less than this share of the origin's load is not worth running ttld for.
_WORTHWHILE = 0.02
# Under this many requests, l-TTL has hardly begun to learn.
_FEW_REQUESTS = 10_000
_SAME_REAL_RATE = 0.02
_RATE_HEADINGS = ("objects, LRU -> ttld", "bytes, LRU -> ttld")
_BINARY_UNITS = (("TiB", 2**40), ("GiB", 2**30), ("MiB", 2**20), ("KiB", 2**10))


def capacity_text(size_bytes: int) -> str:
    """As it was written, where that is a round number."""
    exact = exact_size(size_bytes)
    if not exact.isdigit() and len(exact) <= len("1000MiB"):
        return exact
    for unit, step in _BINARY_UNITS:
        if size_bytes % step == 0 and size_bytes < 1024 * step:
            return f"{size_bytes // step}{unit}"
    return format_size(size_bytes)


def overview(result: PlanResult, source_name: str) -> str:
    total = result.total
    assert total is not None
    objects = f"{total.objects:,} object{'s' * (total.objects != 1)}"
    if total.catalogue_bytes:
        objects += f" of {format_size(total.catalogue_bytes)} in all"
    if result.lines is None:
        return f"From {source_name}, with {objects}. These are estimates: a log gives better ones."
    seconds = max(plan.log_seconds or 0 for plan in result.content_types.values())
    requests = f"{total.requests:,} request{'s' * (total.requests != 1)}"
    return f"{source_name}: {requests} in {format_duration(seconds)}, for {objects}."


def space_heading(name: str, plan: CapacityPlan) -> str:
    whose = "The shared space" if name == SHARED_SPACE else f"The space of {name}"
    return f"{whose}, {capacity_text(plan.capacity_bytes)} for {', '.join(plan.content_types)}"


def space_blocks(result: PlanResult, plan: CapacityPlan) -> list[Block]:
    if result.lines is not None and not plan.requests:
        return [verdict(result, plan)]
    blocks: list[Block] = [_caches_table(result, plan), verdict(result, plan)]
    if len(plan.curve) > 1:
        blocks.append(curve_table(result, plan))
    if len(plan.content_types) > 1:
        blocks.append(_types_table(result, plan))
    return [*blocks, *cautions(result, plan)]


def kind_of_figures(result: PlanResult) -> str:
    return "estimated" if result.lines is None else "simulated"


def _caches_table(result: PlanResult, plan: CapacityPlan) -> Table:
    rows = []
    if real := proxy_text.served_by(plan.proxy):
        rows.append([gain.REAL, *real.cells()])
        if real.requests < plan.requests:
            rows[0][3:] = "-", "-"
    for point in filter(None, (plan, _smaller_example(plan))):
        own, lru = gain.simulated(point), gain.by_lru(point)
        at = f"in {capacity_text(point.capacity_bytes)} ({kind_of_figures(result)})"
        caches = {f"LRU {at}": lru, f"ttld {at}": own}
        rows += [[label, *served.cells()] for label, served in caches.items() if served]
        if lru and _gains(point):
            saved_bytes = own.hit_bytes - lru.hit_bytes
            saved_text = "-" * (saved_bytes < 0) + format_size(abs(saved_bytes))
            label = f"saved in {capacity_text(point.capacity_bytes)}"
            rows.append([label, "", "", f"{own.hits - lru.hits:,}", saved_text])
    for row in () if plan.request_bytes else rows:
        row[2] = row[4] = "-"
    header = ["cache", *gain.LOAD_HEADINGS]
    if result.lines is None:
        header[3:] = (f"{heading} a day" for heading in header[3:])
    return without_empty_columns(Table(header, rows, text_columns=1))


def _smaller_example(plan: CapacityPlan) -> CapacityPoint | None:
    """Where there is nothing to gain, a point of the curve at which there is."""
    smaller = [each for each in plan.curve if each.capacity_bytes < plan.capacity_bytes]
    gaining = [each for each in smaller if _gains(each)]
    return gaining[len(gaining) // 2] if gaining and not _gains(plan) else None


def _savings(point: Totals) -> tuple[float, float]:
    """The shares of LRU's origin requests, and of its origin bytes, that ttld saves."""
    own, lru = gain.simulated(point), gain.by_lru(point) or gain.simulated(point)
    return (
        1 - own.origin_requests / lru.origin_requests if lru.origin_requests else 0,
        1 - own.origin_bytes / lru.origin_bytes if lru.origin_bytes else 0,
    )


def _gains(point: CapacityPoint) -> bool:
    """A loss on one side may be the price of `maximize`, but must not outweigh the gain."""
    savings = _savings(point)
    return point.fits and max(savings) >= _WORTHWHILE and sum(savings) > 0


def _saving_text(point: Totals) -> str:
    def change(saving: float, noun: str) -> str:
        if abs(saving) < 0.005:
            return f"about as many {noun}"
        return f"{abs(saving):.0%} {'fewer' if saving > 0 else 'more'} {noun}"

    requests, size = _savings(point)
    return f"{change(requests, 'requests')} and {change(size, 'bytes')}"


def _gain_text(point: CapacityPoint) -> str:
    text = (
        f"In {capacity_text(point.capacity_bytes)}, the origin serves {_saving_text(point)} with "
        "ttld than with LRU, which is how nginx and Varnish evict."
    )
    equivalent = point.equivalent_lru_capacity_bytes
    needs = [
        f"{format_size(size)} ({size / point.capacity_bytes:.1f} times the space) "
        f"for its {metric} hit rate"
        for metric, size in (("object", equivalent.object), ("byte", equivalent.byte))
        if size and size > 1.05 * point.capacity_bytes
    ]
    return f"{text} To match ttld, LRU needs {', and '.join(needs)}." if needs else text


def verdict(result: PlanResult, plan: CapacityPlan) -> str:
    capacity = capacity_text(plan.capacity_bytes)
    if result.lines is not None and not plan.requests:
        return f"No request of the log belongs to the space of {capacity}, so it has no plan."
    if not plan.has_sizes:
        return (
            f"The log gives no sizes, so it cannot tell whether {capacity} would fill, or what "
            "ttld would gain in it. Log the size of each response ($body_bytes_sent in nginx, %b "
            "in varnishncsa), or name the field that holds it with --field size=NAME."
        )
    if not plan.fits:
        return (
            f"The targets do not fit in {capacity}: they take {format_size(plan.peak_size_bytes)} "
            "at the peak. The proxy would evict first, so ttld's figures here cannot be had. "
            "Lower the targets, leave them out, or give more space."
        )
    if plan.is_filled and _gains(plan):
        return _gain_text(plan)
    has_target = [result.content_types[name].target_hit_rate for name in plan.content_types]
    if all(has_target):
        return (
            f"There is nothing to gain in {capacity}: every content type in it has a target, and "
            "ttld holds it to that. To get the most hits from the space, leave hit_rate out."
        )
    if plan.is_filled:
        text = (
            f"There is nothing to gain in {capacity}. Against LRU, the origin serves "
            f"{_saving_text(plan)} with ttld."
        )
        if any(has_target):
            text += " The types with a target are served first, and to that target only."
    elif result.lines is None:
        text = f"Every object fits in {capacity}, so there is nothing to gain at that size."
    else:
        text = (
            f"This log is too short to fill {capacity}: all of its objects fit, so there is "
            "nothing to gain at that size. If your cache does run full, plan from a longer log."
        )
    if example := _smaller_example(plan):
        lead = "A smaller cache does gain." if plan.is_filled else "It does fill a smaller cache."
        return f"{text} {lead} {_gain_text(example)}"
    return text if plan.is_filled or len(plan.curve) == 1 else f"{text} Less space shows no gain."


def curve_table(result: PlanResult, plan: CapacityPlan) -> Table:
    header = [f"capacity ({kind_of_figures(result)})", *_RATE_HEADINGS]
    header += ["origin requests", "origin bytes", "LRU to match"]
    rows = []
    for point in plan.curve:
        matching = point.equivalent_lru_capacity_bytes.object
        rows.append(
            [
                capacity_text(point.capacity_bytes),
                *_rate_cells(point),
                *(f"{-saving:+z.0%}" if point.fits else "no room" for saving in _savings(point)),
                format_size(matching) if matching and _gains(point) else "-",
            ]
        )
    return without_empty_columns(Table(header, rows, text_columns=0))


def _rate_cells(figures: CapacityPoint | Plan) -> list[str]:
    lru = figures.lru or LruFigures()
    return [
        f"{percent(lru.object_hit_rate)} -> {percent(figures.object_hit_rate):>5}",
        f"{percent(lru.byte_hit_rate)} -> {percent(figures.byte_hit_rate):>5}",
    ]


def _types_table(result: PlanResult, plan: CapacityPlan) -> Table:
    header = ["content type", "target", "proxy (real)"]
    header += [*_RATE_HEADINGS, "mean size"]
    rows = []
    for name in plan.content_types:
        each = result.content_types[name]
        if each.requests == 0 or not each.lru:
            rows.append([name, *"-" * (len(header) - 1)])
            continue
        real = proxy_text.served_by(each.proxy)
        rows.append(
            [
                name,
                target_text(each.target_hit_rate, each.metric),
                percent(real.object_hit_rate if real else None),
                *_rate_cells(each),
                format_size(each.mean_size_bytes or 0),
            ]
        )
    return without_empty_columns(Table(header, rows, text_columns=1))


def warnings(plan: CapacityPlan) -> list[str]:
    warning = proxy_text.never_kept_warning(plan.proxy)
    return [warning] if warning else []


def cautions(result: PlanResult, plan: CapacityPlan) -> list[str]:
    notes = []
    real, lru = proxy_text.served_by(plan.proxy), plan.lru
    if real and real.requests < plan.requests:
        notes.append(f"Only {real.requests:,} of the requests have a cache status.")
    if real and lru and abs(real.object_hit_rate - lru.object_hit_rate) > _SAME_REAL_RATE:
        reason = "it may have more room, or have been warm when the log began"
        if real.object_hit_rate < lru.object_hit_rate:
            reason = "it may have less room or a short inactive time, or may not keep everything"
        notes.append(
            f"The real proxy differs from the simulated LRU: {reason}. Judge the gain by the two "
            "simulated caches."
        )
    if expiry := proxy_text.expiry_note(plan.proxy):
        notes.append(expiry)
    if result.lines is not None and plan.has_sizes and plan.requests < _FEW_REQUESTS:
        notes.append(
            f"ttld learns from requests, and this space has only {plan.requests:,}. Plan from "
            f"{_FEW_REQUESTS:,} or more, and from a day or more."
        )
    if plan.capacity_bytes * plan.objects < plan.catalogue_bytes:
        notes.append(
            "The capacity is less than one average object. A bare number is bytes: write it like "
            "100GiB."
        )
    paragraphs = [f"Warning: {warning}" for warning in warnings(plan)]
    return [*paragraphs, " ".join(notes)] if notes else paragraphs


def paste_blocks(result: PlanResult, config_lines: str) -> list[Block]:
    several = len(result.spaces) > 1
    nginx: list[str] = []
    varnish: list[str] = []
    for name, plan in result.spaces.items():
        if (settings := plan.proxy_settings) is None:
            continue
        size = proxy_text.nginx_size(settings.max_size_bytes)
        zone = f"my_cache_{len(nginx) + 1}" if several else "my_cache"
        nginx.append(
            f"keys_zone={zone}:{proxy_text.nginx_size(settings.keys_zone_bytes)} "
            f"max_size={size} inactive={proxy_text.nginx_time(settings.inactive_seconds)}"
            + (f"  # {name}" if several else "")
        )
        varnish.append(f"-s malloc,{size}")
    where = "In nginx's proxy_cache_path, with your own name for the zone"
    if not several:
        where += f" (for Varnish, {varnish[0]})"
    own: list[Block] = [Paste("In ttld's config:", config_lines)] if config_lines else []
    return [*own, Paste(f"{where}:", "\n".join(nginx))]
