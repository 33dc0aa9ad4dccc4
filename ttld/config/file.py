"""Config files: YAML in, a checked `Config` out, and back.

PyYAML is imported on first use: it is a tenth of the start-up of a command that has no config.
"""

import os
from pathlib import Path

from msgspec import inspect

from ttld.config.rules import check_config
from ttld.config.settings import Config
from ttld.config.values import plain_value

_EXAMPLE = "config.example.yaml"


def load_config(path: str | os.PathLike[str] | None) -> Config:
    """Read and check a config file. None gives the defaults. Raises `UsageError`."""
    if path is None:
        return Config()
    from ttld.config.yaml_file import read_text

    return parse_config(read_text(Path(path)), str(path))


def parse_config(text: str, source: str = "config") -> Config:
    from ttld.config.nodes import parse_section

    return parse_section(text, source, Config, check_config)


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
