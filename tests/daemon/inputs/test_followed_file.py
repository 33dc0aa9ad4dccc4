"""What would take too long, or too many daemons, to try from outside."""

import contextlib

import psutil
import pytest

from ttld.config.settings import Config, Input
from ttld.daemon.inputs import followed_file
from ttld.daemon.inputs.all_inputs import AllInputs
from ttld.daemon.pipeline import Pipeline

W3C_HEADER = (
    b"#Version: 1.0\n#Fields: date time sc-bytes cs-method cs-uri-stem sc-status\n"
    b"2025-01-01 00:00:00 1 GET /old 200\n"
)


def follow(path):
    pipeline = Pipeline(Config(), {})
    return pipeline, AllInputs([Input(listen=f"file:{path}")], lambda: pipeline)


async def test_a_rotated_file_is_closed_once_quiet_and_its_last_line_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(followed_file, "ROTATED_QUIET_SECONDS", 0)
    log = tmp_path / "access.log"
    log.touch()
    pipeline, inputs = follow(log)
    with contextlib.closing(inputs):
        log.write_bytes(b"key:/a\nkey:/no-newline")
        rotated = log.rename(tmp_path / "access.log.1")
        log.write_bytes(b"key:/b\n")
        await inputs.drain()
        assert pipeline.reader.lines().accepted == 3
        assert str(rotated) not in [each.path for each in psutil.Process().open_files()]


@pytest.mark.parametrize(
    ("before", "added", "accepted"),
    [
        (W3C_HEADER, b"2025-01-01 00:00:01 1 GET /new 200\n", 1),
        (b"\xef\xbb\xbfTime (s);URL;Size\r\n1735689600;/old;1\r\n", b"1735689601;/new;1\r\n", 1),
        (b"key:old\n", b"key:new\n", 1),
        (b"", b"key:" + b"x" * 1_000_000 + b"\nkey:/a\nkey:/b\n", 2),
    ],
    ids=["w3c", "csv", "no header", "overlong line"],
)
async def test_of_the_old_lines_only_the_header_is_read(tmp_path, before, added, accepted):
    log = tmp_path / "access.log"
    log.write_bytes(before)
    pipeline, inputs = follow(log)
    with contextlib.closing(inputs):
        log.write_bytes(before + added)
        await inputs.drain()
    assert pipeline.reader.lines().accepted == accepted
