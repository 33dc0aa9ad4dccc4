"""The variables, queries and kinds of panel that both dashboards are made of."""

from string import ascii_uppercase
from typing import NamedTuple

from grafana_foundation_sdk.builders import (
    common,
    dashboard,
    prometheus,
    stat,
    statetimeline,
    timeseries,
)
from grafana_foundation_sdk.models import common as styles
from grafana_foundation_sdk.models import dashboard as model

DATA_SOURCE = model.DataSourceRef(type_val="prometheus", uid="${datasource}")
INSTANCE = 'instance=~"$instance"'
CONTENT_TYPE = f'{INSTANCE}, content_type=~"$content_type"'

# Mildest first: a status is drawn as its place in this list, so `max` finds the worst.
STATUS_LOOKS = {
    "tracking": ("Healthy", "green"),
    "warming": ("Warming up", "blue"),
    "over_budget": ("Over budget", "yellow"),
    "off_target": ("Off target", "orange"),
    "infeasible": ("Out of reach", "red"),
}


class Query(NamedTuple):
    legend: str
    expression: str
    is_reference: bool = False


def rate(counter: str, labels: str, by: str = "") -> str:
    """Rates come from counters, since only those add up across instances."""
    total = f"sum by ({by}) " if by else "sum"
    return f"{total}(rate({counter}{{{labels}}}[$__rate_interval]))"


def ratio(part: str, whole: str, by: str = "") -> str:
    """A gap, and no NaN, while there is no traffic."""
    return f"{rate(part, CONTENT_TYPE, by)} / ({rate(whole, CONTENT_TYPE, by)} > 0)"


def worst_status(by: str) -> str:
    ranked = " or ".join(
        f'ttld_status{{{CONTENT_TYPE}, status="{status}"}} * {rank}'
        for rank, status in enumerate(STATUS_LOOKS, start=1)
    )
    return f"max by ({by}) ({ranked})"


def of_ttld(expression: str) -> str:
    """Other programs export process metrics under the same names."""
    return f"{expression} and on (job, instance) ttld_build_info"


def new_dashboard(title: str, uid: str, description: str, *, fleet: bool) -> dashboard.Dashboard:
    data_source = dashboard.DatasourceVariable("datasource").id("datasource")
    data_source.label("Data source").type("prometheus")
    other_dashboards = (
        dashboard.DashboardLink("ttld")
        .type(model.DashboardLinkType.DASHBOARDS)
        .tags(["ttld"])
        .keep_time(True)
    )
    return (
        dashboard.Dashboard(title)
        .uid(uid)
        .description(description)
        .tags(["ttld"])
        .time("now-6h" if fleet else "now-1h", "now")
        .refresh("1m" if fleet else "30s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(other_dashboards)
        .with_variable(data_source)
        .with_variable(_label_variable("instance", "ttld_build_info", has_all=fleet))
        .with_variable(_label_variable("content_type", f"ttld_requests_total{{{INSTANCE}}}"))
    )


def _label_variable(label: str, series: str, *, has_all: bool = True) -> dashboard.QueryVariable:
    variable = (
        dashboard.QueryVariable(label)
        .id(label)
        .label(label.replace("_", " ").capitalize())
        .datasource(DATA_SOURCE)
        .query(f"label_values({series}, {label})")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
        # Only then does Grafana escape a value such as [::1]:19473 for use in a pattern.
        .multi(True)
    )
    if has_all:
        everything = model.VariableOption(selected=True, text="All", value="$__all")
        variable.include_all(True).all_value(".+").current(everything)
    return variable


def _filled(panel, title, description, unit, queries, *, instant=False):
    for ref_id, query in zip(ascii_uppercase, queries, strict=False):
        target = prometheus.Dataquery().ref_id(ref_id).datasource(DATA_SOURCE)
        target.expr(query.expression).legend_format(query.legend)
        panel.with_target(target.instant() if instant else target.range())
    return panel.title(title).description(description).unit(unit).datasource(DATA_SOURCE)


def _legend() -> common.VizLegendOptions:
    return (
        common.VizLegendOptions()
        .show_legend(True)
        .display_mode(styles.LegendDisplayMode.LIST)
        .placement(styles.LegendPlacement.BOTTOM)
        .calcs(["lastNotNull"])
    )


def _color(mode: model.FieldColorModeId) -> dashboard.FieldColor:
    return dashboard.FieldColor().mode(mode)


def _thresholds(*steps: tuple[float | None, str]) -> dashboard.ThresholdsConfig:
    return (
        dashboard.ThresholdsConfig()
        .mode(model.ThresholdsMode.ABSOLUTE)
        .steps([model.Threshold(value=value, color=color) for value, color in steps])
    )


def _status_words() -> list[model.ValueMapping]:
    looks = [("No target", "text"), *STATUS_LOOKS.values()]
    results = {
        str(rank): model.ValueMappingResult(text=text, color=color, index=rank)
        for rank, (text, color) in enumerate(looks)
    }
    return [model.ValueMap(options=results)]


def chart(title: str, description: str, unit: str, *queries: Query) -> timeseries.Panel:
    """Lines over time. Targets and limits are dashed."""
    panel = _filled(timeseries.Panel(), title, description, unit, queries)
    dashed = model.DynamicConfigValue("custom.lineStyle", {"fill": "dash", "dash": [10, 10]})
    for ref_id, query in zip(ascii_uppercase, queries, strict=False):
        if query.is_reference:
            panel.override_by_query(ref_id, [dashed])
    tooltip = (
        common.VizTooltipOptions()
        .mode(styles.TooltipDisplayMode.MULTI)
        .sort(styles.SortOrder.DESCENDING)
    )
    if unit != "percentunit":
        panel.min(0)
    return (
        panel.span(8)
        .height(8)
        .line_width(2)
        .show_points(styles.VisibilityMode.NEVER)
        .color_scheme(_color(model.FieldColorModeId.PALETTE_CLASSIC))
        .legend(_legend())
        .tooltip(tooltip)
    )


def number(title: str, description: str, unit: str, expression: str, legend="") -> stat.Panel:
    """The present value, in large type."""
    queries = [Query(legend or title, expression)]
    return (
        _filled(stat.Panel(), title, description, unit, queries, instant=True)
        .span(4)
        .height(4)
        .graph_mode(styles.BigValueGraphMode.NONE)
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .color_scheme(_color(model.FieldColorModeId.THRESHOLDS))
        .thresholds(_thresholds((None, "text")))
    )


def trouble(title: str, description: str, unit: str, expression: str, red_from=1.0) -> stat.Panel:
    """A number that should stay near 0."""
    panel = number(title, description, unit, expression)
    return panel.thresholds(_thresholds((None, "green"), (red_from, "red")))


def status_now(description: str) -> stat.Panel:
    return (
        number("Status", description, "none", worst_status("content_type"), "{{content_type}}")
        .span(8)
        .mappings(_status_words())
        .color_mode(styles.BigValueColorMode.BACKGROUND)
        .text_mode(styles.BigValueTextMode.VALUE_AND_NAME)
    )


def status_timeline(title: str, description: str, by: str) -> statetimeline.Panel:
    queries = [Query(f"{{{{{by}}}}}", worst_status(by))]
    return (
        _filled(statetimeline.Panel(), title, description, "none", queries)
        .span(24)
        .mappings(_status_words())
        # Under the default scheme, thresholds would replace the mapped words and colours.
        .color_scheme(_color(model.FieldColorModeId.FIXED).fixed_color("text"))
        .merge_values(True)
        .legend(_legend().show_legend(False))
    )


def lost_lines_share(by: str = "") -> str:
    dropped = rate("ttld_datagrams_dropped_total", INSTANCE, by)
    rejected = rate("ttld_lines_rejected_total", INSTANCE, by)
    received = rate("ttld_lines_received_total", INSTANCE, by)
    return f"({rejected} + {dropped}) / ({received} + {dropped} > 0)"


def lines_lost() -> stat.Panel:
    description = "Share of log lines that ttld could not read, or that the kernel dropped."
    return trouble("Lines lost", description, "percentunit", lost_lines_share(), red_from=0.01)


def proxy_hit_rate() -> stat.Panel:
    return number(
        "Proxy's hit rate",
        "Share of requests that the proxy logged as hits. Empty if its log has no cache status.",
        "percentunit",
        ratio("ttld_proxy_hits_total", "ttld_proxy_requests_total"),
    ).decimals(1)


def purges() -> timeseries.Panel:
    return chart(
        "Purges",
        "Absent: the proxy had already let the object go. Failed: the purge endpoint did not "
        "oblige. Dropped: ttld left the object to the proxy. Still a hit: the purge missed its "
        "object. All are 0 when only observing.",
        "ops",
        Query("{{result}}", rate("ttld_purges_total", INSTANCE, "result")),
        Query("still a hit", rate("ttld_hits_after_purge_total", INSTANCE)),
    )


def lru_ratio(hits: str, requests: str, by: str = "") -> str:
    """Only content types under a capacity have an LRU, so only their requests count."""
    total = f"sum by ({by}) " if by else "sum"
    counted = f"rate({requests}{{{CONTENT_TYPE}}}[$__rate_interval]) and {hits}"
    return f"{rate(hits, CONTENT_TYPE, by)} / ({total}({counted}) > 0)"


def pauses() -> timeseries.Panel:
    return chart(
        "Pauses",
        "How many instances hold back some purges, by reason, or have a setting that needs "
        "mending. The status page and the runbook explain each.",
        "none",
        Query("{{reason}}", f"sum by (reason) (ttld_enforcement_paused{{{INSTANCE}}})"),
        Query("mend: {{kind}}", f"sum by (kind) (ttld_enforcement_problem{{{INSTANCE}}})"),
    )
