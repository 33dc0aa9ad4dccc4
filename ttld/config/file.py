"""Config files: YAML in, a checked `Config` out, and back.

PyYAML is imported on first use: it is a tenth of the start-up of a command that has no config.
"""

import os
from pathlib import Path

from msgspec import inspect
from msgspec.structs import replace

from ttld.config.rules import SettingError, check_config
from ttld.config.settings import Config
from ttld.config.values import plain_value

_EXAMPLE = "config.example.yaml"


def load_config(path: str | os.PathLike[str] | None, *, capacity_follows: bool = False) -> Config:
    """Read and check a config file. None gives the defaults. Raises `UsageError`.

    With `capacity_follows`, a flag will set the capacity, so the file may rely on there being one.
    """
    if path is None:
        return Config()
    from ttld.config.yaml_file import read_text

    return parse_config(read_text(Path(path)), str(path), capacity_follows=capacity_follows)


def parse_config(text: str, source: str = "config", *, capacity_follows: bool = False) -> Config:
    from ttld.config.nodes import parse_section

    check = _check_with_or_without_capacity if capacity_follows else check_config
    return parse_section(text, source, Config, check)


def _check_with_or_without_capacity(config: Config) -> None:
    """Either will do: other flags decide which types fill it, and `with_flags` checks again."""
    try:
        check_config(config)
    except SettingError:
        check_config(replace(config, capacity=config.capacity or 1))


def dump_config(config: Config) -> str:
    """YAML that loads back as `config`."""
    import yaml

    plain = plain_value(config, inspect.type_info(Config))
    return yaml.safe_dump(plain, sort_keys=False, allow_unicode=True)


def example_config() -> Config:
    """The commented example: in the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / _EXAMPLE
    return load_config(installed if installed.exists() else package.parent / _EXAMPLE)
