"""What an object takes in each real proxy, beside what ttld charges for it."""

import pytest

from tests.integration.twins.downloads import Download, DownloadServer, response_head
from tests.integration.twins.limited_proxies import MIB, LimitedNginx, LimitedVarnish
from tests.support import wait_until
from ttld.control.capacity.storage import STORAGE_MODELS

# Headers differ a little with the kind of response and the digits of its size.
SLACK_BYTES = 64
DOWNLOADS = [
    Download(1, size_bytes, kind)
    for kind in ("plain", "chunked", "varied")
    for size_bytes in (100, 3000, 3500, 20_000, 100_000, 5_000_000)
]


@pytest.fixture
def origin():
    with DownloadServer() as server:
        yield server


def test_nginx_adds_the_key_and_the_headers_and_rounds_up_to_blocks(origin):
    model = STORAGE_MODELS["nginx"]
    with LimitedNginx(origin, 256 * MIB) as nginx:
        for download in DOWNLOADS:
            earlier = {file.st_ino for file in nginx.files()}
            nginx.get(download.url)
            [file] = wait_until(
                lambda old=earlier: [new for new in nginx.files() if new.st_ino not in old],
                "nginx to store the response",
            )
            overhead_bytes = file.st_size - download.size_bytes
            text = nginx.key_of(download.url) + response_head(download.kind, download.size_bytes)
            print(f"{download.url}: {overhead_bytes} bytes, {len(text)} of them key and headers")
            assert overhead_bytes == pytest.approx(model.overhead_bytes, abs=SLACK_BYTES)
            if file.st_blksize == model.block_bytes:
                blocks = -(-(download.size_bytes + model.overhead_bytes) // model.block_bytes)
                assert file.st_blocks * 512 == blocks * model.block_bytes


def test_varnish_adds_the_headers_and_does_not_round(origin):
    model = STORAGE_MODELS["varnish"]
    with LimitedVarnish(origin, 256 * MIB) as varnish:
        for download in DOWNLOADS:
            expected_bytes = varnish.stored_bytes() + download.size_bytes + model.overhead_bytes
            varnish.get(download.url)
            # A body of unknown length takes more, until its last piece is trimmed.
            wait_until(
                lambda wanted=expected_bytes: abs(varnish.stored_bytes() - wanted) <= SLACK_BYTES,
                f"{download.url} to take {model.overhead_bytes} bytes beside its body",
                10,
            )
