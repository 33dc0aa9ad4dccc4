"""Past a few content types, each is saved in a record of its own."""

import io

from msgspec.structs import replace

from tests.daemon.state.state_files import written
from tests.integration.log_lines import site_lines
from ttld.config.settings import Config, ContentType, LogSyntax, Match
from ttld.daemon.pipeline import Pipeline
from ttld.daemon.state.contents import export_records, restore
from ttld.daemon.state.records import read_records

NAMES = ["1", "2", "3", "4", "5"]
CONFIG = Config(
    capacity=100_000,
    content_types=tuple(ContentType(name=n, match=Match(path=(f"/{n}*",))) for n in NAMES),
)


def figures_after(pipeline, lines):
    pipeline.reader.open_stream(LogSyntax(), "test").feed(b"".join(lines))
    pipeline.flush()
    return [replace(each, start=None) for each in pipeline.controller.figures().values()]


def test_five_types_that_share_a_capacity_carry_on_exactly():
    lines = site_lines(12_000)
    running = Pipeline(CONFIG, {})
    figures_after(running, lines[:6000])
    file = io.BytesIO(written(export_records(running, dict)))
    assert [each.name for each in read_records(file) if each.kind == "content_type"] == NAMES

    restored, _ = restore(file, CONFIG, {})
    expected = figures_after(running, lines[6000:])
    assert figures_after(restored, lines[6000:]) == expected
    assert all(0 < each.hits < each.requests for each in expected)
