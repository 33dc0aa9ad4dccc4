"""Writes the tables of docs/settings.md from the declarations of the settings."""

from pathlib import Path

from msgspec import inspect

from ttld.config.settings import Config, Section
from ttld.config.values import choices_of, describe_range, plain_value, settings_of

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"
MARK = "<!-- Below: written by `make docs` from ttld/config/settings.py. -->\n"


def section_of(kind):
    choice, _ = choices_of(kind)[0]
    is_list = isinstance(choice, inspect.VarTupleType)
    choice = choice.item_type if is_list else choice
    return (choice.cls, "[]" * is_list) if isinstance(choice, inspect.StructType) else (None, "")


def values_of(kind):
    words = []
    for choice, unit in choices_of(kind):
        if isinstance(choice, inspect.LiteralType):
            words += [f"`{value}`" for value in choice.values]
        elif isinstance(choice, inspect.IntType | inspect.FloatType):
            is_plain = unit in ("size", "file mode", "duration", "hit rate")
            words.append(unit if is_plain else describe_range(choice, unit))
        elif isinstance(choice, inspect.VarTupleType):
            words.append("one or a list")
        elif not isinstance(choice, inspect.NoneType):
            kinds = {inspect.BoolType: "`true`, `false`", inspect.DictType: "mapping"}
            words.append(kinds.get(type(choice), "text"))
    return ", ".join(words)


def default_of(setting):
    if setting.required:
        return "required"
    if setting.default in (None, (), {}) or isinstance(setting.default, Section):
        return ""
    plain = plain_value(setting.default, setting.kind)
    if isinstance(plain, list):
        plain = ", ".join(str(next(iter(i.values())) if isinstance(i, dict) else i) for i in plain)
    return f"`{str(plain).lower() if isinstance(plain, bool) else plain}`"


def tables(section, path=""):
    lines = [f"\n## {f'`{path}`' if path else 'Top level'}\n"]
    lines += ["| key | values | default | meaning |", "|---|---|---|---|"]
    inner_tables = []
    for name, setting in settings_of(section).items():
        inner, suffix = section_of(setting.kind)
        values = "see below" if inner else values_of(setting.kind)
        lines.append(f"| `{name}` | {values} | {default_of(setting)} | {setting.help_text} |")
        if inner:
            inner_tables.append(tables(inner, f"{path}.{name}{suffix}".lstrip(".")))
    return "\n".join(lines) + "\n" + "".join(inner_tables)


def current_page():
    return PAGE.read_text().partition(MARK)[0] + MARK + tables(Config)


if __name__ == "__main__":
    PAGE.write_text(current_page())
