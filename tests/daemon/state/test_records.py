import io
import struct
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.daemon.state.state_files import written
from ttld.daemon.state.records import Record, UnusableStateError, read_records


def read(data):
    return list(read_records(io.BytesIO(data)))


def test_the_layout_is_the_documented_one():
    header = b"ttld state\r\n\1\0\0\0"
    record = b"\4" + b"\3\0" + b"\2\0\0\0" + b"keys" + b"img" + b"\xff\xfe"
    end = b"\3" + b"\0\0" + b"\0\0\0\0" + b"end"
    first, second = (struct.pack("<I", zlib.crc32(header + record + more)) for more in (b"", end))
    assert written([Record("keys", b"\xff\xfe", "img")]) == header + record + first + end + second


@pytest.mark.slow
@given(st.lists(st.builds(Record, st.sampled_from(["keys", "später"]), st.binary(), st.text())))
def test_records_come_back_as_they_were_written(records):
    assert read(written(records)) == records


def test_every_cut_every_flipped_bit_and_every_addition_is_noticed():
    good = written([Record("keys", b"0123456789", "a"), Record("keys", b"9876543210", "a")])
    damaged = [good[:length] for length in range(len(good))] + [good + b"\0"]
    for position in range(len(good)):
        for bit in range(8):
            damaged.append(
                good[:position] + bytes([good[position] ^ 1 << bit]) + good[position + 1 :]
            )
    first, second = good[16:42], good[42:68]
    damaged += [good.replace(first, b""), good.replace(first + second, second + first)]
    for data in damaged:
        with pytest.raises(UnusableStateError):
            read(data)
