"""What `ttld plan` prints, in order."""

from ttld.offline.plan.result import Planned, PlanResult
from ttld.offline.report import plan_capacity_text as capacity_text
from ttld.offline.report import plan_text
from ttld.offline.report.plan_blocks import Block, Paste
from ttld.offline.report.plan_price_text import price_blocks
from ttld.offline.report.wording import CUT_SHORT, lines_sentence


def plan_screen(planned: Planned, config_lines: str) -> list[Block]:
    """`config_lines` is what a plan for a capacity asks to add to ttld's config."""
    result = planned.result
    if result.total is None:
        return _target_screen(result)
    overview = capacity_text.overview(result, planned.source_name)
    blocks: list[Block] = [" ".join([overview, *_input_sentences(result)])]
    for name, plan in result.spaces.items():
        if len(plan.content_types) < len(result.content_types):
            blocks.append(capacity_text.space_heading(name, plan))
        blocks += capacity_text.space_blocks(result, plan)
    blocks += target_conclusions(result)
    if result.total.has_sizes:
        blocks += capacity_text.paste_blocks(result, config_lines)
    return blocks


def target_conclusions(result: PlanResult) -> list[str]:
    """Under a capacity, for the types that its tables leave out or whose target is out of reach."""
    shown = {name for space in result.spaces.values() for name in space.content_types}
    return [
        plan_text.conclusion(name, plan)
        for name, plan in result.content_types.items()
        if name not in shown or plan.feasible is False
    ]


def plan_warnings(result: PlanResult) -> list[str]:
    if result.total is not None:
        return [text for plan in result.spaces.values() for text in capacity_text.warnings(plan)]
    plans = result.content_types.items()
    return [text for name, plan in plans for text in plan_text.warnings(name, plan)]


def _target_screen(result: PlanResult) -> list[Block]:
    """The details come first, so that the verdicts stay on the screen."""
    plans = result.content_types
    blocks: list[Block] = []
    for name, plan in plans.items():
        if plan.curve:
            blocks += [f"{name}: {plan_text.curve_heading(plan)}", plan_text.curve_table(plan)]
            blocks += filter(None, [plan_text.che_comparison(plan)])
        blocks += price_blocks(name, plan)
    summary = plan_text.summary_table(plans)
    blocks += [summary, plan_text.summary_note(summary, from_log=result.lines is not None)]
    for name, plan in plans.items():
        conclusion = plan_text.conclusion(name, plan)
        if plan.feasible and (flags := plan_text.replay_flags(plan)):
            blocks.append(Paste(f"{conclusion} As flags:", flags))
        else:
            blocks.append(conclusion)
    blocks += (f"Warning for {text}" for text in plan_warnings(result))
    return [*blocks, " ".join(sentences)] if (sentences := _input_sentences(result)) else blocks


def _input_sentences(result: PlanResult) -> list[str]:
    sentences = [lines_sentence(result.lines)] if result.lines else []
    sentences += [result.reading.sentence()] if result.reading else []
    return [*sentences, CUT_SHORT] if result.incomplete else sentences
