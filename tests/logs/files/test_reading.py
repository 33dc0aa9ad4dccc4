"""Files and pipes: compressed, rotated, damaged, unsorted, or saved by a spreadsheet."""

import bz2
import gzip
import itertools
import json
import lzma
import os
import random
import subprocess
import sys
import threading
import zipfile

import pytest

from tests.logs.reading import DAY, NOON, ltsv, read_paths
from tests.logs.writers import WRITERS, Hit
from tests.support import wait_until
from ttld.config.settings import Config, LogSyntax
from ttld.errors import TtldError
from ttld.logs import LogReader, read_files
from ttld.logs.files import sorting
from ttld.logs.files.decompression import CHUNK_BYTES
from ttld.logs.files.sources import LogFile

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

COMPRESSORS = {
    "gzip": gzip.compress,
    "zstd": zstd.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "bzip2": lambda data: bz2.compress(data, 1),
}
HITS = [Hit(NOON + n, n * 7919 % 1009, 100 + n) for n in range(10_000)]
LOG = WRITERS["csv"].log(HITS)
REQUESTS = [(hit.seconds, hit.path.encode(), hit.size) for hit in HITS]
each_compressor = pytest.mark.parametrize("compress", COMPRESSORS.values(), ids=COMPRESSORS)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="access.log"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@each_compressor
def test_compressed_files_are_known_by_their_content(saved, compress):
    joined = compress(LOG[:1000]) + compress(b"") + compress(LOG[1000:]) + b"\0" * 8
    assert read_paths(saved(joined)).requests == REQUESTS


@pytest.mark.parametrize("compress", [bytes, *COMPRESSORS.values()], ids=["plain", *COMPRESSORS])
def test_pipes_need_no_seeking(tmp_path, compress):
    halves = {"new": HITS[5000:], "old": HITS[:5000]}
    for name, hits in halves.items():
        os.mkfifo(tmp_path / name)
        content = compress(WRITERS["csv"].log(hits))
        threading.Thread(target=(tmp_path / name).write_bytes, args=[content], daemon=True).start()
    assert read_paths(*(tmp_path / name for name in halves)).requests == REQUESTS


@each_compressor
def test_a_file_cut_short_gives_what_was_read(saved, compress, caplog):
    whole = compress(LOG)
    result = read_paths(saved(whole[: len(whole) * 3 // 4]))
    assert len(result.rows) > 1000
    assert result.requests == REQUESTS[: len(result.rows)]
    assert result.reader.incomplete
    assert "cut short" in caplog.text


@each_compressor
def test_a_corrupt_file_is_reported(saved, compress, caplog):
    result = read_paths(saved(compress(LOG) + b"this is no further member"))
    assert result.requests == REQUESTS
    assert result.reader.incomplete
    assert "corrupt" in caplog.text


@each_compressor
def test_a_decompression_bomb_comes_out_in_small_pieces(saved, compress):
    source = LogFile(str(saved(compress(b"x" * 4_000_000))))
    sizes = [len(chunk) for chunk in source]
    source.close()
    assert (sum(sizes), max(sizes)) == (4_000_000, CHUNK_BYTES)


def test_a_huge_window_is_refused(saved):
    frame_with_a_2_gib_window = b"\x28\xb5\x2f\xfd\x00\xa8" + b"\x09\x00\x00x"
    with pytest.raises(TtldError, match="window over 128 MiB"):
        read_paths(saved(frame_with_a_2_gib_window))


def test_what_cannot_be_read_gets_a_message(tmp_path):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        archive.writestr("access.log", LOG)
    for name, message in {"logs.zip": "unzip -p", "absent": "No such file", "": "folder"}.items():
        with pytest.raises(TtldError, match=message):
            read_paths(tmp_path / name)


def test_rotated_files_are_read_in_time_order(saved):
    paths = [
        saved(gzip.compress(WRITERS["csv"].log(HITS[:30])), "access.log.2.gz"),
        saved(WRITERS["csv"].log(HITS[30:60]), "access.log.1"),
        saved(WRITERS["csv"].log(HITS[60:90]), "access.log"),
        saved(b"", "empty.log"),
    ]
    for order in itertools.permutations(paths):
        assert read_paths(*order).requests == REQUESTS[:90]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-8-sig"])
def test_wide_encodings(saved, encoding):
    table = "time\tkey\tsize\r\n1\t/é\t5\r\n"
    assert read_paths(saved(table.encode(encoding))).requests == [(1, "/é".encode(), 5)]


def test_title_rows_and_old_mac_line_endings(saved):
    result = read_paths(
        saved("Requests of 2024, all sites\r\rsep=;\rtime;key;size\r1;a;5\r2;b;5\r")
    )
    assert (result.keys, result.dropped) == ([b"a", b"b"], {"header": 3})


@pytest.mark.parametrize("compress", [bytes, zstd.compress])
def test_oracle_general_is_detected(saved, compress):
    result = read_paths(saved(compress(WRITERS["oracle"].log(HITS) + b"half")))
    assert result.requests == [(hit.seconds, b"%d" % hit.number, hit.size) for hit in HITS]
    assert result.dropped == {"truncated": 1}


def test_a_file_is_refused_rather_than_half_read_by_a_guess(saved):
    days = "time,key\n" + "".join(f"{day:02}/03/2024 10:00,a\n" for day in range(1, 29))
    with pytest.raises(TtldError, match="--date-order"):
        read_paths(saved(days))
    swapped = "".join(f"{hit.number} 7 {second}\n" for second, hit in enumerate(HITS[:50]))
    with pytest.raises(TtldError, match="column 3 runs like a time"):
        read_paths(saved(swapped))


@pytest.mark.parametrize("indent", [None, 2])
def test_a_json_document_gets_its_cure(saved, indent):
    with pytest.raises(TtldError, match="jq -c"):
        read_paths(saved(json.dumps([{"time": 1, "url": "/a"}] * 2, indent=indent)))


def test_day_numbers_and_missing_sizes_bring_a_warning(saved, caplog):
    read_paths(saved("time,key,weight\n45458.5,a,7\n"))
    assert "day numbers" in caplog.text
    assert "--field size=NAME" in caplog.text


def test_many_late_lines_bring_a_warning_that_names_sort(saved, caplog):
    read_paths(saved(WRITERS["csv"].log([*HITS, HITS[0]])))
    assert "--sort" not in caplog.text
    read_paths(saved(WRITERS["csv"].log(HITS[::-1])))
    assert "--sort" in caplog.text


@pytest.mark.parametrize("run_requests", [100, 10**6])
@pytest.mark.parametrize("seconds", [1, 20, 10**6])
def test_sort_is_stable_in_memory_and_on_disk(saved, monkeypatch, run_requests, seconds):
    monkeypatch.setattr(sorting, "RUN_REQUESTS", run_requests)
    draw = random.Random(seconds)
    hits = [Hit(NOON + draw.randrange(seconds), 1, line + 1) for line in range(30_000)]
    result = read_paths(saved(WRITERS["csv"].log(hits)), sort=True)
    in_order = sorted(hits, key=lambda hit: hit.seconds)
    assert (result.times, result.sizes) == (
        [h.seconds for h in in_order],
        [h.size for h in in_order],
    )


def test_sort_still_rejects_a_lone_line_years_ahead(saved):
    result = read_paths(
        saved(ltsv(time=NOON + 900 * DAY) + ltsv() + ltsv(time=NOON - DAY)), sort=True
    )
    assert (result.times, result.dropped) == ([NOON - DAY, NOON], {"far_future": 1})


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_sort_needs_less_memory_than_the_log(saved):
    lines = 3_000_000  # 168 MB as requests
    path = saved(b"time,key\n" + b"9,a\n1,b\n5,c\n" * (lines // 3))
    script = f"""if True:
        from ttld.config.settings import Config, LogSyntax
        from ttld.logs import LogReader, read_files
        batches = read_files([{str(path)!r}], LogReader(Config()), LogSyntax(), sort=True)
        print(sum(map(len, batches)))
        print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    """
    requests, peak_kib = map(int, subprocess.check_output([sys.executable, "-c", script]).split())
    assert requests == lines
    assert peak_kib < 140_000


def test_progress_ends_at_the_total_and_giving_up_ends_the_thread(saved):
    path, reports = saved(LOG * 10), []
    arguments = [str(path)], LogReader(Config(), quiet=True), LogSyntax()
    list(read_files(*arguments, on_progress=lambda *report: reports.append(report)))
    assert reports == sorted(reports)
    assert reports[-1] == (10 * len(LOG), 10 * len(LOG))
    batches = read_files(*arguments)
    next(batches)
    batches.close()
    wait_until(lambda: all(t.name != "read_files" for t in threading.enumerate()), "the thread")


def test_a_file_named_twice_is_read_once(tmp_path, caplog):
    (tmp_path / "a.log").write_text(ltsv())
    (tmp_path / "link.log").symlink_to("a.log")
    assert read_paths(tmp_path / "a.log", tmp_path / "link.log").lines.accepted == 1
    assert "more than once" in caplog.text
