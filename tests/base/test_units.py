import pytest

from ttld.base.addresses import Address, parse_address
from ttld.base.text import printable
from ttld.base.units import (
    exact_duration,
    exact_size,
    format_duration,
    format_size,
    parse_duration,
    parse_hit_rate,
    parse_size,
)
from ttld.errors import UsageError


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (parse_duration, "90", 90),
        (parse_duration, "90s", 90),
        (parse_duration, "15m", 900),
        (parse_duration, "7d", 604_800),
        (parse_duration, "100 ms", 0.1),
        (parse_duration, "1h30m", 5400),
        (parse_duration, "1m500ms", 60.5),
        (parse_size, "2Gi", 2_147_483_648),
        (format_duration, 2.4e-11, "0s"),
        (parse_size, "500MB", 500_000_000),
        (parse_size, "2GiB", 2_147_483_648),
        (parse_size, "1.5 kB", 1500),
        (parse_hit_rate, "0.8", 0.8),
        (parse_hit_rate, "57%", 0.57),
        (parse_address, "udp://[::1]:514", Address("udp", "::1", 514)),
        (parse_address, ":80", Address("tcp", "127.0.0.1", 80)),
        (parse_address, "unixgram:///run/a b", Address("unixgram", path="/run/a b")),
        (format_duration, 31.04, "31s"),
        (format_duration, 59.96, "1m"),
        (format_duration, 2508, "41m 48s"),
        (format_duration, 3599.6, "1h"),
        (format_duration, 5400, "1h 30m"),
        (format_duration, 86_380, "1d"),
        (format_duration, 434_000, "5d 1h"),
        (parse_duration, "41m 48s", 2508),
        (exact_duration, 7200.0, "2h"),
        (exact_duration, 434_000.0, "434000s"),
        (exact_duration, 90.25, "90.25s"),
        (exact_size, 100 * 2**30, "100GiB"),
        (exact_size, 8_380_955, "8380955"),
        (format_size, 999_900, "1 MB"),
        (printable, b"a\x1b[2J\xff\n", r"a\x1b[2J\xff\n"),
    ],
)
def test_values_as_people_write_them(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize("parse", [parse_duration, parse_size, parse_hit_rate, parse_address])
@pytest.mark.parametrize("text", ["", "-1", "nan", "inf", "1e999", "1,5", "5 parsecs"])
def test_nonsense_is_refused(parse, text):
    with pytest.raises(UsageError, match="Write"):
        parse(text)
