"""Layouts that people really use, each with the figures that a right reading gives."""

import json
import re

import pytest

from tests.logs.reading import checked_lines
from tests.support import shared_file
from ttld.config.settings import Config, ContentType, LogSyntax
from ttld.control import Controller
from ttld.errors import TtldError
from ttld.logs import LogReader, read_files

# The cases whose input is ambiguous or of no known layout, and the cause that each must name.
MESSAGES = {
    "json-field-typo.jsonl": r"cache=cachd and --field host=hots match no field.*host, uri, cached",
    "kibana.csv": "--decimal point",
    "kinsta.log": "no known format fits. Give --format",
    "lancache-ranges.log": "store each range as an object",
    "ovh.log": "no known format fits. Give --format",
    "request-length-first.log": r"two numbers .* \$request_length",
}


def cases():
    return json.loads(shared_file("log-cases/expected.json").read_text())


def syntax_of(flags):
    given = dict(zip(flags[::2], flags[1::2], strict=True))
    fields = dict(pair.split("=") for pair in given.get("--field", "").split(",") if pair)
    return LogSyntax(
        format=given.get("--format", "auto"),
        fields=fields,
        time_unit=given.get("--time-unit", "auto"),
        decimal=given.get("--decimal", "auto"),
    )


def replay(name, flags):
    """The figures, or the error."""
    config = Config(content_types=(ContentType(policy="fixed", ttl=3600),))
    reader, controller = LogReader(config), Controller(config.content_types)
    try:
        for batch in read_files([str(shared_file(f"log-cases/{name}"))], reader, syntax_of(flags)):
            controller.process(batch)
    except TtldError as error:
        return str(error)
    if not (accepted := checked_lines(reader).accepted):
        return reader.explain_nothing_accepted()
    figures = controller.figures()["default"]
    wanted = cases()[name]["right"].keys() - {"accepted"}
    return {"accepted": accepted} | {field: getattr(figures, field) for field in wanted}


def test_each_case_gives_its_right_figures_and_no_warning(caplog):
    found, right = {}, {}
    for name, case in cases().items():
        if name not in MESSAGES:
            caplog.clear()
            found[name] = (replay(name, case["flags"]), caplog.messages[:])
            right[name] = (case["right"], [])
    assert {name: found[name] for name in found if found[name] != right[name]} == {}
    assert len(found) > 30


@pytest.mark.parametrize("name", MESSAGES)
def test_an_ambiguous_case_names_the_cause(name, caplog):
    case = cases()[name]
    assert case["or_a_message"]
    said = f"{replay(name, case['flags'])} {caplog.text}"
    assert re.search(MESSAGES[name], said)
    assert "cut off" not in said


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("json-field-typo.jsonl", ["--field", "cache=cached,host=host"]),
        ("kibana.csv", ["--decimal", "point"]),
        ("lancache-ranges.log", ["--field", "slice=15"]),
        ("request-length-first.log", ["--field", "bytes=11"]),
        ("ovh.log", ["--format", '%h %V %u %t "%r %>s %b" %{Referer}i']),
    ],
)
def test_the_advice_works(name, advice, caplog):
    assert replay(name, advice) == cases()[name]["right"]
    assert caplog.messages == []
