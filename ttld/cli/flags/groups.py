"""Several flags that reach a command as one argument."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

Callback = Callable[..., None]
Flag = Callable[[Callback], Callback]


def flag_group(argument: str, build: Callable[..., object], flags: Mapping[str, Flag]) -> Flag:
    """Adds `flags`, which are keyed by their Click names, and passes `build(**their_values)`."""

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def gather(**values: Any) -> None:
            group = build(**{name: values.pop(name) for name in flags})
            command(**values, **{argument: group})

        decorated: Callback = gather
        for flag in reversed(list(flags.values())):
            decorated = flag(decorated)
        return decorated

    return decorate
