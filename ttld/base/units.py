"""Durations, sizes and hit rates, as people write and read them."""

import itertools
import math
import re
from decimal import Decimal

from ttld.base.text import printable
from ttld.errors import UsageError

MICROSECONDS = 1_000_000

Units = dict[str, int | Decimal]

_QUANTITY = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,3})?) ?([A-Za-z%]*)")
_SECONDS: Units = {
    "": 1,
    "ms": Decimal("0.001"),
    "s": 1,
    "m": 60,
    "h": 3600,
    "d": 86400,
    "w": 604800,
}
_CLOCK_UNITS = (("d", 86400), ("h", 3600), ("m", 60), ("s", 1))
_HALF_STEP_BELOW = {"d": 30, "h": 0.5, "m": 0.05}
_COMPOUND_DURATION = re.compile(r"(?:\d{1,9}(?:ms|[smhdw]) ?){2,6}")
_BYTES: Units = {"": 1, "B": 1, "kB": 1000}
for _power, _prefix in enumerate("KMGTP", start=1):
    _BYTES[f"{_prefix}B"] = 1000**_power
    _BYTES[f"{_prefix}iB"] = _BYTES[f"{_prefix}i"] = 1024**_power
_SHARES: Units = {"": 1, "%": Decimal("0.01")}


def _parse(value: object, units: Units, expected: str) -> float:
    text = str(value).strip()
    found = _QUANTITY.fullmatch(text) if len(text) < 100 else None
    if found and found[2] in units:
        number = float(Decimal(found[1]) * units[found[2]])
        if math.isfinite(number) and number >= 0:
            return abs(number)
    raise UsageError(f"'{printable(text, 40)}' is not {expected}.")


def parse_duration(value: object) -> float:
    """Seconds, from `90`, `90s`, `15m`, `1h30m`, `41m 48s` or `7d`."""
    if _COMPOUND_DURATION.fullmatch(text := str(value).strip()):
        return sum(parse_duration(part) for part in re.findall(r"\d+\D+", text))
    return _parse(value, _SECONDS, "a duration. Write it like 90, 250ms, 90s, 15m, 2h or 7d")


def parse_size(value: object) -> int:
    """Bytes, from `1000`, `500MB` or `2GiB`."""
    return round(_parse(value, _BYTES, "a size. Write it like 1000, 64kB, 500MB or 2GiB"))


def parse_hit_rate(value: object) -> float:
    """A share strictly between 0 and 1, from `0.8` or `80%`."""
    expected = "a hit rate above 0 and below 1. Write it like 0.8 or 80%"
    share = _parse(value, _SHARES, expected)
    if not 0 < share < 1:
        raise UsageError(f"'{printable(str(value), 40)}' is not {expected}.")
    return share


def _three_digits(number: float) -> str:
    return f"{number:.3g}" if number < 999.5 else f"{number:.0f}"


def format_duration(seconds: float) -> str:
    """For people to read, so it is rounded: `31.4s`, `41m 48s` or `5d 1h`."""
    for (unit, length), (smaller_unit, step) in itertools.pairwise(_CLOCK_UNITS):
        # What would round up to a whole unit in the next pair, such as 59m 60s, belongs here.
        if seconds >= length - _HALF_STEP_BELOW[unit]:
            whole, rest = divmod(round(seconds / step), length // step)
            return f"{whole}{unit} {rest}{smaller_unit}" if rest else f"{whole}{unit}"
    if 0 < seconds < 1e-6:
        return "0s"  # a cold loop's first steps, below the clock's resolution
    if 0 < seconds < 0.1:
        return _three_digits(seconds * 1000) + "ms"
    return _three_digits(seconds) + "s"


def exact_duration(seconds: float) -> str:
    """For pasting: one word, which `parse_duration` reads back as the same number."""
    for unit, length in _CLOCK_UNITS:
        if seconds >= length and seconds % length == 0:
            return f"{seconds // length:.0f}{unit}"
    return f"{seconds!r}s" if seconds else "0s"


def exact_size(size_bytes: int) -> str:
    """For pasting: one word, which `parse_size` reads back as the same number."""
    for unit in ("TiB", "TB", "GiB", "GB", "MiB", "MB"):
        if size_bytes and size_bytes % _BYTES[unit] == 0:
            return f"{size_bytes // _BYTES[unit]}{unit}"
    return str(size_bytes)


def format_size(size_bytes: float) -> str:
    """Three digits and a decimal unit that `parse_size` reads back."""
    size_bytes = round(size_bytes)
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size_bytes < 999.5:
            return f"{_three_digits(size_bytes)} {unit}"
        size_bytes /= 1000
    return f"{_three_digits(size_bytes)} PB"
