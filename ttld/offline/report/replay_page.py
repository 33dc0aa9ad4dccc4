"""The report of `ttld replay`. It also replays the other policies, to set the run beside them."""

from collections.abc import Callable, Iterable, Iterator

from ttld.base.batch import Batch
from ttld.base.units import format_size
from ttld.config.flags import with_flags
from ttld.config.settings import Config
from ttld.control.figures import Figures
from ttld.offline.baselines.clairvoyant import ClairvoyantBound
from ttld.offline.replay.run import Replayed, replay_all
from ttld.offline.replay.scenario import ADAPTIVE_POLICIES, Scenario
from ttld.offline.replay.series import Series
from ttld.offline.report.against_size import BOUND_LABEL, add_comparison_table, add_size_charts
from ttld.offline.report.chart import Line
from ttld.offline.report.glossary import add_glossary
from ttld.offline.report.over_time import (
    add_time_charts,
    charted_types,
    interval_text,
    note_uncharted_types,
    scope_text,
)
from ttld.offline.report.page import Page
from ttld.offline.report.sweep_conclusions import conclusions
from ttld.offline.report.wording import (
    CUT_SHORT,
    cautions,
    duration_text,
    hit_rate_of,
    percent,
    target_text,
)
from ttld.offline.source import LogSource
from ttld.offline.sweep.references import bounds_at_targets
from ttld.offline.sweep.result import CLAIRVOYANT, Run, SweepResult, as_bound, as_run

_BOUND_RATES = [step / 100 for step in range(1, 100)]
_BOUND_REACH = 0.2
_MIXED = "as configured"


def replay_with_report(
    source: LogSource, scenario: Scenario, on_progress: Callable[[int, int | None], None] | None
) -> tuple[Replayed, Page]:
    bound = ClairvoyantBound(scenario.content_types)
    rivals = _rivals(scenario)
    scenarios = list(dict.fromkeys([scenario, *rivals.values()]))
    replays = replay_all(_through(bound, source.batches(on_progress)), scenarios, with_series=True)

    def run_of(policy: str, own: Scenario) -> Run:
        result = replays[scenarios.index(own)].result(source)
        return as_run(result, policy, {}, source.paths)

    runs = [run_of(policy, rival) for policy, rival in rivals.items()]
    policies = {figures.policy for figures in replays[0].content_types.values()}
    policy = policies.pop() if len(policies) == 1 else _MIXED
    own = run_of(policy, scenario)
    if scenario not in rivals.values():
        runs.insert(0, own)
    compared = SweepResult(runs, [])
    if rivals:
        bounds = bounds_at_targets(bound, scenario.content_types)
        compared.baselines.append(as_bound(bounds, {}, source.paths))
    assert replays[0].series
    return replays[0], _page(own, replays[0].series, compared, bound)


def _through(bound: ClairvoyantBound, batches: Iterable[Batch]) -> Iterator[Batch]:
    for batch in batches:
        bound.process(batch)
        yield batch


def _rivals(scenario: Scenario) -> dict[str, Scenario]:
    """Each adaptive policy at the scenario's targets, if it has targets."""
    content_types = scenario.content_types
    if not all(settings.target_hit_rate for settings in content_types):
        return {}
    counts_bytes = any(settings.metric == "byte" for settings in content_types)
    config = Config(content_types=content_types)
    return {
        policy: Scenario(with_flags(config, policy=policy).content_types)
        for policy in ADAPTIVE_POLICIES
        if not (policy == "s-ttl" and counts_bytes)
    }


def _page(run: Run, series: Series, compared: SweepResult, bound: ClairvoyantBound) -> Page:
    page = Page("Cache replay", scope_text(run, series))
    several = len(run.content_types) > 1
    charted = charted_types(run.content_types)
    page.conclusion(
        *(_verdict(name if several else None, run.content_types[name]) for name in charted),
        *(conclusions(compared) if len(compared.runs) > 1 else []),
        *([CUT_SHORT] if run.incomplete else []),
    )
    _add_figures(page, run)
    note_uncharted_types(page, run.content_types)
    for position, (name, figures) in enumerate(run.content_types.items()):
        if name not in charted:
            continue
        suffix = f": {name}" if several else ""
        page.section(f"Over time{suffix}")
        page.text(interval_text(series))
        add_time_charts(page, figures, {figures.policy: series.content_types[name]})
        if figures.mean_size_bytes:
            page.section(f"Hit rate against size{suffix}")
            curve = _bound_curve(bound, position, hit_rate_of(figures, figures.metric))
            distinct = _without_twins(compared, name)
            add_size_charts(page, distinct, name, figures.metric, curve)
            add_comparison_table(page, distinct, name)
    page.input_lines(run.lines)
    add_glossary(page, {CLAIRVOYANT, *(each.policy for each in compared.runs)})
    return page


def _without_twins(compared: SweepResult, name: str) -> SweepResult:
    """For one content type, a run of mixed policies may be the same as one of its rivals."""
    first, *others = compared.runs
    is_twin = any(run.content_types[name] == first.content_types[name] for run in others)
    return SweepResult(others if is_twin else compared.runs, compared.baselines)


def _verdict(name: str | None, figures: Figures) -> str:
    rate = percent(hit_rate_of(figures, figures.metric))
    served, other = ("bytes", "object") if figures.metric == "byte" else ("requests", "byte")
    target = figures.target_hit_rate
    sentences = [
        f"{f'For {name}, ' if name else ''}{figures.policy} serves {rate} of {served} from the "
        f"cache{f', against a target of {target_text(target)}' if target else ''}, and holds "
        f"{format_size(figures.mean_size_bytes)} on average.",
        f"Its {other} hit rate is {percent(hit_rate_of(figures, other))}.",
    ]
    if figures.outage_fraction is not None and figures.outage_windows > 1:
        on_target = round((1 - figures.outage_fraction) * figures.outage_windows)
        sentences.append(
            f"It is within 5% of the target in {on_target:,} of {figures.outage_windows:,} "
            "two-hour windows."
        )
    return " ".join([*sentences, *cautions(figures)])


def _add_figures(page: Page, run: Run) -> None:
    header = ["content type", "policy", "status at the end", "requests", "target"]
    header += ["object hit rate", "byte hit rate", "mean size", "final TTL", "final filter TTL"]
    rows = [
        [
            *(name, figures.policy, (figures.status or "-").replace("_", " ")),
            *(f"{figures.requests:,}", target_text(figures.target_hit_rate, figures.metric)),
            *(percent(figures.object_hit_rate), percent(figures.byte_hit_rate)),
            *(format_size(figures.mean_size_bytes), duration_text(figures.ttl_seconds)),
            duration_text(None if figures.policy == "d-ttl" else figures.filter_ttl_seconds),
        ]
        for name, figures in run.content_types.items()
    ]
    if len(rows) > 1:
        total = run.total
        rates = percent(total.object_hit_rate), percent(total.byte_hit_rate)
        size = format_size(total.mean_size_bytes)
        rows.append(["total", "", "", f"{total.requests:,}", "", *rates, size, "", ""])
    page.table(header, rows, text_columns=3)


def _bound_curve(bound: ClairvoyantBound, type_position: int, around: float) -> Line:
    rates = [rate for rate in _BOUND_RATES if abs(rate - around) <= _BOUND_REACH]
    sizes = [bound.mean_size_bytes(type_position, rate) for rate in rates]
    return Line(BOUND_LABEL, sizes, rates, "reference")
