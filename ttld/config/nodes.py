"""Reads a YAML document's nodes into sections of settings, by their declarations."""

from collections.abc import Callable
from typing import Any, TypeVar

import yaml
from msgspec import inspect

from ttld.base.text import printable, suggest
from ttld.config.rules import Place, SettingError, within
from ttld.config.settings import Input, Section
from ttld.config.values import choices_of, parse_value, settings_of
from ttld.config.yaml_file import compose, explain
from ttld.errors import UsageError

S = TypeVar("S", bound=Section)


def parse_section(
    text: str, source: str, section: type[S], check: Callable[[S], None] = lambda _: None
) -> S:
    """Any YAML document that is declared like the config. `check` raises `SettingError`."""
    root = compose(text, source)
    if root is None or _is_unset(root):
        root = compose("{}", source)
        assert root is not None
    try:
        config: S = _read_section(root, section)
        check(config)
    except yaml.YAMLError as error:
        raise explain(error, source) from error
    except SettingError as error:
        keys = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in error.place)
        where = f"{source}, line {_line_of(root, error.place)}: {printable(keys[1:], 120)}"
        raise UsageError(f"{where.rstrip(': ')}: {error}") from None
    return config


def _is_unset(node: yaml.Node) -> bool:
    if not isinstance(node, yaml.ScalarNode):
        return False
    return node.tag.endswith(":null") or (node.style is None and node.value.lower() == "none")


def _pairs(node: yaml.Node) -> dict[str, yaml.Node]:
    if not isinstance(node, yaml.MappingNode):
        raise SettingError("expected `key: value` lines here. Check the indentation and the colon.")
    yaml.SafeLoader("").flatten_mapping(node)
    return {key.value: value for key, value in node.value}


def _read_section(node: yaml.Node, section: type[Section]) -> Any:
    if section is Input and isinstance(node, yaml.ScalarNode):
        return Input(listen=node.value)
    settings = settings_of(section)
    values = {}
    for key, value in _pairs(node).items():
        with within(key):
            if key not in settings:
                raise UsageError(f"unknown key '{printable(key, 60)}'. {suggest(key, settings)}")
            setting = settings[key]
            is_word = isinstance(setting.default, str | tuple) and not value.tag.endswith(":null")
            if is_word or not _is_unset(value):
                values[key] = _read_value(value, setting.kind)
    for key, setting in settings.items():
        if setting.required and key not in values:
            raise SettingError(f"this setting is required. {setting.help_text}", (key,))
    return section(**values)


def _read_value(node: yaml.Node, kind: inspect.Type) -> Any:
    choice, _ = choices_of(kind)[0]
    if isinstance(choice, inspect.StructType):
        assert issubclass(choice.cls, Section)
        return _read_section(node, choice.cls)
    if isinstance(choice, inspect.DictType):
        return {key: _read_value(value, choice.value_type) for key, value in _pairs(node).items()}
    if isinstance(choice, inspect.VarTupleType):
        return _read_list(node, choice.item_type)
    if not isinstance(node, yaml.ScalarNode):
        raise UsageError("expected a single value. Put one that starts with [ or { in quotes.")
    if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
        raise UsageError(f"the tag {printable(node.tag, 60)} is not supported. Remove it.")
    return parse_value(node.value, kind)


def _read_list(node: yaml.Node, item_kind: inspect.Type) -> tuple[Any, ...]:
    if not isinstance(node, yaml.SequenceNode):
        if isinstance(item_kind, inspect.StructType):
            raise UsageError("expected a list. Start each entry with '- '.")
        return (_read_value(node, item_kind),)
    if not node.value:
        raise UsageError("the list is empty. Add an entry, or leave the setting out.")
    items = []
    for position, item in enumerate(node.value):
        with within(position):
            items.append(_read_value(item, item_kind))
    return tuple(items)


def _line_of(node: yaml.Node, place: Place) -> int:
    """The line of the setting, or of the nearest section around it that the file has."""
    line = node.start_mark.line
    for step in place:
        if isinstance(node, yaml.SequenceNode) and isinstance(step, int):
            node = node.value[step]
            line = node.start_mark.line
        elif isinstance(node, yaml.MappingNode):
            pairs = {key.value: (key.start_mark.line, value) for key, value in node.value}
            if step not in pairs:
                break
            line, node = pairs[step]
    return int(line) + 1
