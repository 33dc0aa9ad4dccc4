"""What a target costs, beside today's proxy and beside its plain settings."""

from ttld.base.units import format_size
from ttld.config.policies import POLICIES
from ttld.offline.plan.plans import SHORTFALL, Plan
from ttld.offline.plan.price import Cost, Price
from ttld.offline.report import gain
from ttld.offline.report.glossary import TIME_OFF_TARGET
from ttld.offline.report.plan_blocks import Block
from ttld.offline.report.plan_proxy_text import nginx_time, rounded_up_nginx_size, served_by
from ttld.offline.report.wording import Table, percent, without_empty_columns

# A plain setting does as well if it needs at most this many times ttld's space.
_AS_WELL = 1.05
_NOTABLY_STEADIER = 0.1


def price_blocks(name: str, plan: Plan) -> list[Block]:
    price = plan.price
    if price is None:
        return []
    counted = "requests" if plan.metric == "object" else "bytes"
    table = _table(plan, price)
    sentences = [_load(plan, price), *(_shortfall(plan, price) or _plain_settings(price))]
    if TIME_OFF_TARGET in table.header:
        sentences.append("Time off target counts the two-hour windows that are over 5% from it.")
    return [
        f"{name}: the price of serving {percent(price.hit_rate)} of {counted} from cache",
        table,
        " ".join(filter(None, sentences)),
    ]


def _max_size(lru: Cost) -> str:
    return f"max_size={rounded_up_nginx_size(lru.capacity_bytes or 0)}"


def _inactive(cost: Cost) -> str:
    return f"inactive={nginx_time(cost.ttl_seconds or 0)}"


def _table(plan: Plan, price: Price) -> Table:
    header = ["cache", "object hit rate", "byte hit rate", "origin requests"]
    header += ["mean size", "peak size", TIME_OFF_TARGET]
    rows = []
    if real := served_by(plan.proxy):
        misses = f"{real.origin_requests:,}" if real.requests == plan.requests else "-"
        byte_hit_rate = percent(real.byte_hit_rate if real.request_bytes else None)
        rows.append([gain.REAL, percent(real.object_hit_rate), byte_hit_rate, misses, *"---"])
    for label, cost in (
        ("ttld", price.ttld),
        (price.lru and f"LRU, {_max_size(price.lru)}", price.lru),
        (price.inactive and _inactive(price.inactive), price.inactive),
    ):
        if cost is not None:
            sizes = (cost.mean_size_bytes, cost.peak_size_bytes)
            rows.append(
                [
                    f"{label} (simulated)",
                    percent(cost.object_hit_rate),
                    percent(cost.byte_hit_rate if any(sizes) else None),
                    f"{cost.origin_requests:,}",
                    *(format_size(size) if size else "-" for size in sizes),
                    "-" if cost.outage_fraction is None else f"{cost.outage_fraction:.0%}",
                ]
            )
    return without_empty_columns(Table(header, rows, text_columns=1))


def _load(plan: Plan, price: Price) -> str:
    own = price.ttld
    if own is None:
        return ""
    text = f"In the simulation, ttld sends {own.origin_requests:,} requests to the origin"
    real = served_by(plan.proxy)
    if real and real.requests == plan.requests:
        text += f", against {real.origin_requests:,} today"
        if real.origin_requests:
            text += f" ({gain.change_text(own.origin_requests, real.origin_requests)})"
    if not own.peak_size_bytes:
        return f"{text}. The log gives no sizes, so it does not tell the space that this takes."
    text += f", and needs room for its peak of {format_size(own.peak_size_bytes)}."
    if POLICIES[plan.policy].adapts and plan.ttl_seconds is not None and _moves(plan, own):
        text += " It moves its TTL with the traffic, so its mean size is not the planned TTL's."
    return text


def _moves(plan: Plan, own: Cost) -> bool:
    return format_size(own.mean_size_bytes or 0) != format_size(plan.mean_size_bytes or 0)


def _shortfall(plan: Plan, price: Price) -> list[str]:
    """Sizes do not compare at different hit rates."""
    own = price.ttld
    if own is None:
        return []
    reached = own.object_hit_rate if plan.metric == "object" else own.byte_hit_rate
    if reached >= price.hit_rate * (1 - SHORTFALL):
        return []
    return [f"On this log it reaches only {percent(reached)}, so the rows do not compare."]


def _plain_settings(price: Price) -> list[str]:
    own, lru, inactive = price.ttld, price.lru, price.inactive
    if own is None or not own.peak_size_bytes:
        return []
    as_well, rivals = [], []
    if lru and (lru.capacity_bytes or 0) <= _AS_WELL * own.peak_size_bytes:
        as_well.append(f"{_max_size(lru)} needs no more room than that peak")
        rivals.append(lru)
    if inactive and (inactive.mean_size_bytes or 0) <= _AS_WELL * (own.mean_size_bytes or 0):
        as_well.append(f"{_inactive(inactive)} holds no more on average")
        rivals.append(inactive)
    if not as_well:
        if lru or inactive:
            return ["No plain setting of the proxy reaches that hit rate in as little space."]
        return []
    sentences = [f"A plain setting does as well, without ttld: {', and '.join(as_well)}."]
    swings = [each.outage_fraction for each in rivals if each.outage_fraction is not None]
    steadier = own.outage_fraction is not None and swings
    if steadier and (own.outage_fraction or 0) + _NOTABLY_STEADIER < min(swings):
        sentences.append("What ttld adds is that the hit rate holds from hour to hour.")
    return sentences
