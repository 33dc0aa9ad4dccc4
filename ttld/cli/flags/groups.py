"""Lets several commands share a group of flags, which Typer has no notion of."""

import functools
import inspect
from collections.abc import Callable
from typing import Any


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """`command`, with each parameter of a NamedTuple type spread into one flag a field."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if hasattr(parameter.annotation, "_fields"):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command, assigned=("__name__", "__doc__"))
    def spread(**flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(*[flags.pop(field) for field in group._fields])
        command(**flags)

    by_keyword = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    spread.__dict__["__signature__"] = inspect.Signature(by_keyword)
    spread.__annotations__ = {each.name: each.annotation for each in parameters}
    del spread.__wrapped__
    return spread
