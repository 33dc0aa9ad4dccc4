"""From the flags of `ttld generate` to log lines, and where they go."""

import math
import re
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from ttld.base.addresses import parse_address
from ttld.base.text import printable
from ttld.base.units import parse_duration, parse_size
from ttld.config.flags import flag_name, naming_flag
from ttld.errors import UsageError
from ttld.workloads import SyntheticTraffic, Workload
from ttld.workloads import preset as load_preset
from ttld.workloads.files import write_lines
from ttld.workloads.presets import CDN_REQUESTS
from ttld.workloads.sender import send_lines
from ttld.workloads.traffic import DEFAULT_START_SECONDS

_DEFAULT_REQUESTS = 1_000_000
_SOCKET = re.compile(r"\w+://.*|unix(gram)?:.*|[^/]+:\d+")
_FACTORS = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "%": 0.01}

_Value = TypeVar("_Value")


def _parse_number(text: str) -> float:
    with suppress(ValueError):
        factor = _FACTORS.get(text[-1:])
        number = float(text[:-1]) * factor if factor else float(text)
        if 0 <= number < math.inf:
            return number
    raise UsageError(f"'{printable(text, 40)}' is not a number like 650, 0.8, 5% or 2M.")


def _parse_speed(text: str) -> float:
    speed = math.inf if text == "max" else _parse_number(text.removesuffix("x"))
    if speed == 0:
        raise UsageError("nothing moves at a speed of 0. Use 1 for real time, or max.")
    return speed


def _parse_start(text: str) -> float:
    if text == "now":
        return time.time()
    with suppress(ValueError):
        return float(text)
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    raise UsageError(f"'{printable(text, 40)}' is not now, Unix seconds or a date like 2025-01-31.")


def _read(setting: str, text: str | None, parse: Callable[[str], _Value]) -> _Value | None:
    with naming_flag(setting):
        return None if text is None else parse(text)


def _reshaped(workload: Workload, shape: Mapping[str, str]) -> Workload:
    """`workload` with each flag that was given in place of its field of the same name."""
    numbers = dict(shape)
    object_size = numbers.pop("object_size", None)
    for field, text in numbers.items():
        if (number := _read(field, text, _parse_number)) is not None:
            try:
                workload = replace(workload, **{field: type(getattr(workload, field))(number)})
                workload.check()
            except UsageError as error:
                raise UsageError(str(error).replace(field, flag_name(field))) from None
    if (size_bytes := _read("object_size", object_size, parse_size)) is not None:
        workload = workload.with_mean_size(size_bytes)
    return workload


def deliver(blocks: Iterable[bytes], to: str) -> None:
    if _SOCKET.fullmatch(to):
        send_lines(blocks, parse_address(to))
    elif to != "-":
        write_lines(blocks, Path(to.removeprefix("file:")))
    else:
        for block in blocks:
            sys.stdout.buffer.write(block)
            sys.stdout.buffer.flush()


def generate_lines(
    to: str,
    *,
    preset: str,
    requests: str | None,
    duration: str | None,
    seed: int,
    format_name: str | None,
    speed: str | None,
    start: str | None,
    shape: Mapping[str, str],
) -> Iterable[bytes]:
    """Blocks of lines. `to` decides the defaults, and `shape` changes the preset's fields."""
    count = _read("requests", requests, lambda text: round(_parse_number(text)))
    forever = duration == "forever"
    span_seconds = None if forever else _read("duration", duration, parse_duration)
    if count is None and duration is None:
        count = _DEFAULT_REQUESTS
    pace = _read("speed", speed, _parse_speed) or (1.0 if _SOCKET.fullmatch(to) else math.inf)
    start_seconds = _read("start", start, _parse_start)
    if start_seconds is None:
        start_seconds = DEFAULT_START_SECONDS if pace == math.inf else time.time()

    def shaped_for(length: float) -> Workload:
        return _reshaped(load_preset(preset, length), shape)

    workload = shaped_for(CDN_REQUESTS if count is None else count)
    if span_seconds:
        expected = workload.expected_requests(start_seconds, span_seconds)
        if count is None:
            workload = shaped_for(expected)
        elif count and "request_rate" not in shape:
            workload = replace(workload, request_rate=workload.request_rate * count / expected)
            span_seconds = None
    traffic = SyntheticTraffic(
        workload,
        seed=seed,
        requests=count,
        duration_seconds=span_seconds,
        start_seconds=start_seconds,
    )
    format_name = format_name or ("csv" if ".csv" in Path(to.lower()).suffixes else "ltsv")
    return traffic.lines(format_name, speed=pace)
