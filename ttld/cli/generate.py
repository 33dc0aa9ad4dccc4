"""`ttld generate`: synthetic traffic, to a file, standard output or a socket."""

import math
import re
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from msgspec.structs import replace

from ttld.base.addresses import parse_address
from ttld.base.text import printable
from ttld.base.units import parse_duration, parse_size
from ttld.config.flags import flag_name, naming_flag
from ttld.errors import UsageError
from ttld.workloads import FORMATS, PRESETS, Traffic, Workload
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


def _option(help_text: str, metavar: str, *names: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        *names, help=help_text, metavar=metavar, show_default=False
    )
    return option


def _reshaped(workload: Workload, object_size: str | None, **numbers: str | None) -> Workload:
    """`workload` with each flag that was given in place of its field of the same name."""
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


def _deliver(blocks: Iterable[bytes], to: str) -> None:
    if _SOCKET.fullmatch(to):
        send_lines(blocks, parse_address(to))
    elif to != "-":
        write_lines(blocks, Path(to.removeprefix("file:")))
    else:
        for block in blocks:
            sys.stdout.buffer.write(block)
            sys.stdout.buffer.flush()


def command(
    to: Annotated[
        str,
        _option(
            "A file (.gz, .zst, .xz and .bz2 are compressed), tcp://HOST:PORT, udp://HOST:PORT, "
            "unix:/path or unixgram:/path. Default: standard output.",
            "PLACE",
            *("--to", "--output", "-o"),
        ),
    ] = "-",
    preset: Annotated[str, _option(f"{' or '.join(PRESETS)}. Default: cdn.", "NAME")] = "cdn",
    requests: Annotated[
        str | None, _option("How many, such as 504M. Default: 1M.", "N", "--requests", "-n")
    ] = None,
    duration: Annotated[
        str | None,
        _option(
            "The log's span, such as 9d, or forever. With --requests it sets the rate.", "TIME"
        ),
    ] = None,
    seed: Annotated[int, _option("The same seed gives the same log. Default: 0.", "N")] = 0,
    format_name: Annotated[
        str | None,
        _option(
            f"{', '.join(FORMATS)}. Default: csv for a .csv file, else ltsv.", "NAME", "--format"
        ),
    ] = None,
    speed: Annotated[
        str | None,
        _option("Seconds of log a second, or max. Default: 1 to a socket, otherwise max.", "X"),
    ] = None,
    start: Annotated[
        str | None,
        _option("now, a date or Unix seconds. Default: 2025-01-01 at max speed, else now.", "TIME"),
    ] = None,
    request_rate: Annotated[
        str | None, _option("Requests a second. Default: 650.", "N", "--request-rate", "--rate")
    ] = None,
    objects: Annotated[str | None, _option("Objects in the catalogue.", "N")] = None,
    zipf: Annotated[str | None, _option("Exponent of their popularity law.", "A")] = None,
    one_hit_share: Annotated[
        str | None, _option("Share of requests for objects that never come back.", "SHARE")
    ] = None,
    burst_share: Annotated[
        str | None, _option("Share of requests that repeat one from seconds before.", "SHARE")
    ] = None,
    day_cycle: Annotated[
        str | None, _option("How far the rate falls from its daily peak.", "SHARE")
    ] = None,
    flash_crowds: Annotated[str | None, _option("Flash crowds a day.", "N")] = None,
    object_size: Annotated[
        str | None, _option("Mean size of an object. Default: 600kB.", "SIZE")
    ] = None,
) -> None:
    """Write synthetic traffic to a file or a socket.

    The preset cdn has 70% of its objects asked for once, and 80% of its requests on 1% of its
    objects. The preset zipf is plain Poisson traffic. The last eight flags change either.
    """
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
        return _reshaped(
            load_preset(preset, length),
            object_size,
            request_rate=request_rate,
            objects=objects,
            zipf=zipf,
            one_hit_share=one_hit_share,
            burst_share=burst_share,
            day_cycle=day_cycle,
            flash_crowds=flash_crowds,
        )

    workload = shaped_for(CDN_REQUESTS if count is None else count)
    if span_seconds:
        expected = workload.expected_requests(start_seconds, span_seconds)
        if count is None:
            workload = shaped_for(expected)
        elif count and request_rate is None:
            workload = replace(workload, request_rate=workload.request_rate * count / expected)
            span_seconds = None
    traffic = Traffic(
        workload,
        seed=seed,
        requests=count,
        duration_seconds=span_seconds,
        start_seconds=start_seconds,
    )
    format_name = format_name or ("csv" if ".csv" in Path(to.lower()).suffixes else "ltsv")
    _deliver(traffic.lines(format_name, speed=pace), to)
