"""Errors that know which setting is at fault, so that a file can name the line."""

from collections.abc import Iterator
from contextlib import contextmanager

from ttld.errors import UsageError

Place = tuple[str | int, ...]


class SettingError(UsageError):
    """A broken rule, and the keys that lead to the setting at fault."""

    def __init__(self, problem: str, place: Place = ()) -> None:
        super().__init__(problem)
        self.place = place


@contextmanager
def within(*place: str | int) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        inner = error.place if isinstance(error, SettingError) else ()
        raise SettingError(str(error), place + inner) from None


def require(holds: object, key: str, problem: str) -> None:
    if not holds:
        raise SettingError(problem, (key,))
