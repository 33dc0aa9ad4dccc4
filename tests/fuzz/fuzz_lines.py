"""Fuzzes the line parsers. Any bytes give sane requests, the same however they are cut.

The first byte chooses the syntax and the second where to cut.
"""

import ctypes
import json
from itertools import pairwise

from tests.logs.public_layouts import LAYOUTS
from tests.logs.writers import APACHE_FORMAT, NGINX_FORMAT, WRITERS, Hit
from ttld.base.batch import MAX_SIZE_BYTES, MAX_TIME_SECONDS
from ttld.config.settings import Config, ContentType, LogSyntax, Match, Requests
from ttld.logs import LogReader

CONFIG = Config(
    requests=Requests(drop_params=("utm_*", "[a-c]")),
    content_types=(
        ContentType(name="images", match=Match(mime=("image/*",), host=("*.org", "?"))),
        ContentType(name="rest", match=Match(path=("*a*[!b]?", "/*", "1*"))),
    ),
)
SYNTAXES = [
    LogSyntax(),
    LogSyntax(decimal="comma", date_order="mdy", time_unit="ms"),
    LogSyntax(fields={"time": "2", "key": "1"}),
    LogSyntax(format=NGINX_FORMAT),
    LogSyntax(format=APACHE_FORMAT),
    LogSyntax(format="oracle-general"),
    LogSyntax(fields={"host": "sn", "slice": "9", "bytes": "7", "cache": "-", "zone": "z"}),
    LogSyntax(format="%ts.%03tu %6tr %>a %Ss/%03>Hs %<st %rm %ru"),
    LogSyntax(format="combined"),
]
# Making a reader takes longer than reading an input.
READER = LogReader(CONFIG, keep_text=True, keep_uncounted=True, quiet=True)
UNUSED = READER.save()
LIBC = ctypes.CDLL(None)
LIBC.malloc.restype = ctypes.c_void_p


def seeds():
    hits = [Hit(1_700_000_000, 1, 10), Hit(1_700_009_000, 2, 0), Hit(1_800_000_000, 1, 7)]
    by_format = {syntax.format: number for number, syntax in reversed(list(enumerate(SYNTAXES)))}
    logs = [bytes([by_format[w.log_format], 90]) + w.log(hits) for w in WRITERS.values()]
    oddities = [
        b'31 <1>1 - - - - - [a b="\\]"] key:a27 <1>Jan  1 00:00:00 a: key:b',
        b'{"log":"key:\\u00e9\\ud83d\\ude00\\\\x41#011size:1\\n"}\n[pod/a/b] key:c?a=1&utm_x\n',
        b"\x1b[36mweb-1 |\x1b[0m 2024-01-01T00:00:00.123456789Z stdout F key:a\n"
        b"key:a\trange:0-1/9\tstatus:206",
        b'date;time;"key";size\n1/2/2024;1:00:00,5 PM +01:00;"a""b";1.234,5e1\n',
        b"time:Sat, 15 Jun 2024 12:00:00 GMT\tkey:http://[::1]:80\tcache:Hit from child, a; fwd=x",
        b"key:a@h/a\tzone:z\tduration:0.1\tstored:1\tfresh:-1\tgzip:2.5\tbytes:9\tpacked:3\n"
        b'key:/a\tcontrol:private, s-maxage="5"\tstatus:503\tvary:Accept-Encoding\tencoding:br',
        b'uri:/a\tslice_range:bytes=0-9\trange:bytes 0-1/5\tstatus:206\tcs:"E"; fwd=stale; ttl=-1',
        b'1.2.3.4 h.org HIT [01/Jan/2024:00:00:00 +0000] "h" "GET /a HTTP/1.1" - "200" 0.1 4 5 '
        b'"h.org" "-" "agent" sn="h.org" "?q" "cache=hit" Cache:MISS, HIT uri=/a?b',
        b'2024-01-01T00:00:00Z {a="b"} x\t{"records":[{"url":"/a"},{"url":"/b","cacheable":0}]}',
        *(line.encode() for line, _ in LAYOUTS.values()),
        *wrapped(WRITERS["combined"].line(hits[0])),
        b"".join(
            b"key:1.2.3.%d/a.js\tsize:%d\tcache:%d\n" % (line % 3, 999 << line % 4, line % 5 > 0)
            for line in range(40)
        ),
    ]
    return logs + [b"\0\x80" + oddity for oddity in oddities]


def wrapped(line):
    record = json.dumps({"host": "web1", "@timestamp": 1, "a": {"message": line}})
    cell = line.replace('"', '""')
    logs = [record, json.dumps({"line": record}), f'time,_id,any\n1,2,"{cell}"']
    return [log.encode() for log in logs]


def feed_exactly(feed, data):
    """From a block of just this size, so that AddressSanitizer sees a read of one byte too many."""
    block = LIBC.malloc(ctypes.c_size_t(len(data)))
    ctypes.memmove(block, data, len(data))
    feed(memoryview((ctypes.c_char * len(data)).from_address(block)), 1_700_000_000)
    LIBC.free(ctypes.c_void_p(block))


def read(syntax, chunks, method="feed"):
    reader = READER
    reader.restore(UNUSED)
    stream, batches = reader.open_stream(syntax, "fuzz"), []
    for chunk in chunks:
        feed_exactly(getattr(stream, method), chunk)
        batches.append(reader.take())
    stream.close()
    reader.flush()
    batches.append(reader.take())
    rows = [row for batch in batches for row in batch]
    uncounted = [(row.key, row.host, row.zone) for batch in batches for row in batch.uncounted]
    assert reader.lines().accepted == len(rows)
    assert all(a.time_us <= b.time_us for a, b in pairwise(rows))
    for row in rows:
        assert 0 <= row.time_us <= MAX_TIME_SECONDS * 10**6
        assert 0 <= row.size_bytes <= MAX_SIZE_BYTES
        assert 0 <= (row.sent_bytes or 0) <= MAX_SIZE_BYTES
    return rows, uncounted, reader.lines()


def check(data):
    if len(data) < 2:
        return
    syntax, log = SYNTAXES[data[0] % len(SYNTAXES)], data[2:]
    cut = len(log) * data[1] // 256
    assert read(syntax, [log]) == read(syntax, [log[:cut], log[cut:]])
    read(syntax, log.split(b"\n"), "feed_datagrams")
    said = [READER.reading().sentence(), *READER.reading_warnings()]
    assert all(sentence.isprintable() for sentence in said)
