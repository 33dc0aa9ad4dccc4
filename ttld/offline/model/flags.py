"""From the flags and the model file of `ttld model` to a checked model."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ttld.base.text import printable
from ttld.base.units import parse_size
from ttld.config.flags import flag_name, naming_flag
from ttld.config.nodes import parse_section
from ttld.config.rules import SettingError
from ttld.config.values import choices_of, parse_value, settings_of
from ttld.config.yaml_file import read_text
from ttld.errors import UsageError
from ttld.offline.model.rules import check_spec
from ttld.offline.model.spec import ModelSpec

_SETTINGS = settings_of(ModelSpec)


def load_spec(
    model_files: Sequence[str], texts: Mapping[str, str], *, from_log: bool
) -> tuple[ModelSpec, bool]:
    """The model, and whether its capacities are in bytes. The flags' texts win over the file."""
    flags = {key: _parse_flag(key, text) for key, text in texts.items() if key != "capacity"}
    in_bytes = False
    if "capacity" in texts:
        flags["capacity"], in_bytes = _parse_capacity(texts["capacity"], has_sizes=from_log)
    return _read_spec(model_files, flags, from_log=from_log), in_bytes


def _parse_flag(key: str, text: str) -> Any:
    kind = choices_of(_SETTINGS[key].kind)[0][0]
    with naming_flag(key):
        return parse_value(text, getattr(kind, "item_type", kind))


def _parse_capacity(text: str, *, has_sizes: bool) -> tuple[tuple[int, ...], bool]:
    """Each list's capacity, and whether it is in bytes. Here a bare number counts objects."""
    parts = [part.strip() for part in text.split(",")]
    if any(re.fullmatch("0[0-9]{2}", part) for part in parts[1:]):
        raise UsageError(
            f"--capacity: '{printable(text, 40)}' has a thousands separator. Leave it out: "
            "commas separate lists."
        )
    units = {part.endswith("B") for part in parts}
    if units == {False}:
        return tuple(_parse_flag("capacity", re.sub(" ?objects?$", "", p)) for p in parts), False
    if units == {True} and has_sizes:
        return tuple(map(parse_size, parts)), True
    raise UsageError(
        "--capacity: give every list a number of objects. Only with a log, which has the objects' "
        "sizes, may you give every list a size instead."
    )


def _read_spec(model_files: Sequence[str], flags: dict[str, Any], *, from_log: bool) -> ModelSpec:
    if len(model_files) > 1:
        raise UsageError(f"Give one model file; got {len(model_files)}.")

    def check(written: ModelSpec) -> None:
        try:
            check_spec(replace(written, **flags), from_log=from_log)
        except SettingError as error:
            if model_files and error.place[0] not in flags:
                raise
            raise UsageError(f"{flag_name(error.place[0])}: {error}") from None

    text = read_text(Path(model_files[0])) if model_files else ""
    return replace(parse_section(text, "".join(model_files), ModelSpec, check), **flags)
