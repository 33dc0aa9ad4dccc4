"""One setting's value: from the text that people write, and back, by its declaration."""

import functools
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from msgspec import inspect

from ttld.base.text import printable, suggest
from ttld.base.units import exact_duration, exact_size, parse_duration, parse_hit_rate, parse_size
from ttld.config.settings import Section
from ttld.errors import UsageError

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Setting(NamedTuple):
    kind: inspect.Type
    help_text: str
    default: Any
    required: bool
    has_flag: bool


@functools.cache
def settings_of(section: type[Section]) -> dict[str, Setting]:
    described = inspect.type_info(section)
    assert isinstance(described, inspect.StructType)
    settings = {}
    for field in described.fields:
        if not isinstance(field.type, inspect.Metadata):
            continue  # worked out by `Config`, not written by the operator
        help_text = (field.type.extra_json_schema or {})["description"]
        default = field.default_factory() if callable(field.default_factory) else field.default
        has_flag = (field.type.extra or {}).get("flag", True)
        settings[field.name] = Setting(field.type, help_text, default, field.required, has_flag)
    return settings


def choices_of(kind: inspect.Type, unit: str = "") -> list[tuple[inspect.Type, str]]:
    """The bare types that a setting allows, each with its unit."""
    if isinstance(kind, inspect.Metadata):
        return choices_of(kind.type, (kind.extra or {}).get("unit", unit))
    if isinstance(kind, inspect.UnionType):
        return [choice for member in kind.types for choice in choices_of(member, unit)]
    return [(kind, unit)]


def metavar_of(kind: inspect.Type) -> str:
    """What stands for the value in a flag's help, such as `SIZE|min`."""
    words: list[str] = []
    for choice, unit in choices_of(kind):
        if isinstance(choice, inspect.LiteralType):
            words += map(str, choice.values)
        elif unit:
            words.append(unit.split()[-1].upper())
        elif not isinstance(choice, inspect.NoneType):
            plain = {inspect.IntType: "N", inspect.FloatType: "NUMBER"}
            words.append(plain.get(type(choice), "TEXT"))
    return "|".join(words)


def _parse_file_mode(text: str) -> int:
    if not re.fullmatch(r"(0o?)?[0-7]{3}", text):
        raise UsageError(f"'{printable(text, 40)}' is not a file mode. Write it like 0660.")
    return int(text[-3:], 8)


def _parse_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise UsageError(
            f"'{printable(text, 40)}' is not a number. Write it like 1000 or 0.5, with no comma."
        )
    return number


_UNITS: dict[str, Callable[[str], float]] = {
    "duration": parse_duration,
    "size": parse_size,
    "hit rate": parse_hit_rate,
    "file mode": _parse_file_mode,
    "": _parse_number,
}


def _bound_text(bound: float, unit: str) -> str:
    return f"{bound / 86400:.0f}d" if unit == "duration" and bound else f"{bound:,.0f}"


def describe_range(kind: inspect.IntType | inspect.FloatType, unit: str) -> str:
    bounds = {"above": kind.gt, "at least": kind.ge, "below": kind.lt, "at most": kind.le}
    return " and ".join(
        f"{word} {_bound_text(bound, unit)}" for word, bound in bounds.items() if bound is not None
    )


def _parse_in_range(text: str, kind: inspect.IntType | inspect.FloatType, unit: str) -> float:
    number = _UNITS[unit](text)
    if (
        (kind.gt is not None and number <= kind.gt)
        or (kind.ge is not None and number < kind.ge)
        or (kind.lt is not None and number >= kind.lt)
        or (kind.le is not None and number > kind.le)
    ):
        shown = printable(text, 40)
        raise UsageError(f"'{shown}' is out of range. It must be {describe_range(kind, unit)}.")
    if isinstance(kind, inspect.FloatType):
        return number
    if number != int(number):
        raise UsageError(f"'{printable(text, 40)}' is not a whole number.")
    return int(number)


def parse_value(text: str, kind: inspect.Type) -> Any:
    """A single value. YAML's own guesses are not used: to it, `no` is false and `0660` is 432."""
    choices = choices_of(kind)
    words = [
        str(word)
        for choice, _ in choices
        if isinstance(choice, inspect.LiteralType)
        for word in choice.values
    ]
    if text.strip().lower() in words:
        return text.strip().lower()
    for choice, unit in choices:
        if isinstance(choice, inspect.StrType):
            return text
        if isinstance(choice, inspect.BoolType):
            if text.lower() not in _BOOLEANS:
                raise UsageError(f"'{printable(text, 40)}' is not valid. Write true or false.")
            return _BOOLEANS[text.lower()]
        if isinstance(choice, inspect.IntType | inspect.FloatType):
            try:
                return _parse_in_range(text, choice, unit)
            except UsageError as error:
                raise UsageError(f"{error} Or write {words[0]}." if words else str(error)) from None
    raise UsageError(f"'{printable(text, 40)}' is not valid. {suggest(text, words)}")


def _is_written(section: Section, name: str, setting: Setting) -> bool:
    value = getattr(section, name)
    if name == "policy":
        # A policy that nobody chose stays open to a capacity, unless a target has settled it.
        return type(value) is str or getattr(section, "hit_rate", None) is not None
    return name == "name" or bool(value != setting.default)


def plain_value(value: Any, kind: inspect.Type) -> Any:
    """`value` as YAML should show it: with its unit, and without settings at their default."""
    if isinstance(value, str):
        return str(value)
    choice, unit = choices_of(kind)[0]
    if isinstance(value, Section):
        return {
            name: plain_value(getattr(value, name), setting.kind)
            for name, setting in settings_of(type(value)).items()
            if _is_written(value, name, setting)
        }
    if isinstance(choice, inspect.VarTupleType):
        return [plain_value(item, choice.item_type) for item in value]
    if not isinstance(value, int | float):
        return value
    if unit == "duration":
        return exact_duration(value) if value else 0
    if unit == "size":
        text = exact_size(int(value))
        return value if text.isdigit() else text
    return f"{value:04o}" if unit == "file mode" else value
