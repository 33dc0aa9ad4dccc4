"""docs/models.md: its examples run as printed, and it names all that users can depend on."""

import doctest
import re
import shlex

import pytest

from tests.support import ROOT, run_ttld
from ttld import models
from ttld.offline.model import answer, spec

PAGE = ROOT / "docs/models.md"
TEXT = PAGE.read_text(encoding="utf-8")


def test_the_python_examples():
    for result in (
        doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8"),
        doctest.testmod(models),
    ):
        assert result.attempted
        assert not result.failed


@pytest.mark.slow
def test_the_commands(tmp_path):
    (tmp_path / "tenants.yaml").write_text(re.search(r"```yaml\n(.*?)```", TEXT, re.S)[1])
    examples = re.findall(r"```console\n\$ ttld (.*?)\n(.*?)```", TEXT, re.S)
    assert len(examples) == 2
    for command, printed in examples:
        words = [
            tmp_path / word if word.endswith(".yaml") else word for word in shlex.split(command)
        ]
        assert run_ttld(*words).stdout.split() == printed.split()


def test_every_export_key_and_field_is_named():
    declared = (spec.ModelSpec, spec.Stream, spec.Synchronous, spec.ObjectClass)
    declared += (answer.Answer, answer.ListAnswer, answer.GroupAnswer, answer.TtlAnswer)
    names = {*models.__all__, *(name for each in declared for name in each.__struct_fields__)}
    assert {name for name in names if not re.search(rf"`{name}\b", TEXT)} == set()
