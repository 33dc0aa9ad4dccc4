"""State files for tests.

`version-1.state` is what `ttld run` 0.1.0 saved after `lines_from(0, 2000)`, with `CONFIG`.
"""

import io
from pathlib import Path

from ttld.config.file import parse_config
from ttld.daemon.state.records import RecordWriter

PINNED_FILE = Path(__file__).with_name("version-1.state")
CONFIG_TEXT = """
enforce: {proxy: nginx, address: "unix:none.sock"}
content_types:
  - {name: images, match: {path: "*.png"}, hit_rate: 0.5}
  - {name: pages, policy: fixed, ttl: 1h}
"""
CONFIG = parse_config(CONFIG_TEXT)


def lines_from(start, stop):
    """Ten requests a second. Every other one is for one of 7 pages, the rest for 26 images."""
    return b"".join(
        b"time:%.1f\tkey:http://origin/%s\tsize:1000\n"
        % (1735689600 + n / 10, b"%d.png" % (n * n % 51) if n % 2 else b"%d.html" % (n % 7))
        for n in range(start, stop)
    )


def written(records):
    file = io.BytesIO()
    writer = RecordWriter(file)
    for record in records:
        writer.write(record)
    writer.finish()
    return file.getvalue()
