"""Adaptive TTLs for proxy caches. The public API is what this package and `ttld.models` export."""

import importlib
from typing import TYPE_CHECKING

from ttld.errors import TtldError, UsageError
from ttld.version import VERSION

if TYPE_CHECKING:
    from ttld.config.file import load_config
    from ttld.config.settings import Config, ContentType, Match
    from ttld.control.figures import Figures, Totals
    from ttld.offline.replay.result import ReplayResult
    from ttld.offline.replay.run import replay_logs

__version__ = VERSION
__all__ = [
    "Config",
    "ContentType",
    "Figures",
    "Match",
    "ReplayResult",
    "Totals",
    "TtldError",
    "UsageError",
    "load_config",
    "replay_logs",
]

# Loaded on first use, so that each command imports only what it runs.
_HOMES = {
    "Config": "ttld.config.settings",
    "ContentType": "ttld.config.settings",
    "Match": "ttld.config.settings",
    "load_config": "ttld.config.file",
    "Figures": "ttld.control.figures",
    "Totals": "ttld.control.figures",
    "ReplayResult": "ttld.offline.replay.result",
    "replay_logs": "ttld.offline.replay.run",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ttld' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
