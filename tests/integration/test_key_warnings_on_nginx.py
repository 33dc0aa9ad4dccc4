"""One log of a real nginx is read with the right key, and with wrong ones."""

import contextlib
import http.client
import random

import pytest

from tests.integration.origin import Origin
from tests.integration.proxies import Nginx
from tests.support import run_ttld, wait_until

REQUESTS = 4000
LOG = """
    log_format json escape=json '{"time":$msec,"client":"$remote_addr","vhost":"$host",'
        '"uri":"$request_uri","status":$status,"bytes":$body_bytes_sent,'
        '"cache":"$upstream_cache_status"}';
    access_log access.log json;
"""


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """Three sites have the same 60 pictures, each in two sizes. 40 clients ask for them."""
    draw = random.Random(1)
    numbers = draw.choices(range(60), [1 / (rank + 1) ** 0.8 for rank in range(60)], k=REQUESTS)
    with (
        Origin() as origin,
        Nginx(origin, cache_key="$host$request_uri", http_block=LOG) as proxy,
        contextlib.ExitStack() as stack,
    ):
        clients = [
            http.client.HTTPConnection("127.0.0.1", proxy.port, 30, (f"127.0.0.{number}", 0))
            for number in range(1, 41)
        ]
        for client in clients:
            stack.callback(client.close)
        for number in numbers:
            client, size = draw.choice(clients), (1000 + 37 * number) * draw.choice((1, 3))
            host = draw.choice(("a.example.org", "b.example.org", "c.example.org"))
            client.request("GET", f"/{number}.png?size={size}", headers={"Host": host})
            client.getresponse().read()
        written = proxy.folder / "access.log"
        wait_until(lambda: written.read_bytes().count(b"\n") == REQUESTS, "the whole log")
        path = tmp_path_factory.mktemp("nginx") / "access.log"
        path.write_bytes(written.read_bytes())
    return path


def test_the_right_key_gets_no_warning_on_a_cold_or_a_warm_cache(log):
    assert run_ttld("replay", log).stderr == ""
    warm = "".join(log.read_text().splitlines(keepends=True)[500:])
    assert run_ttld("replay", "-", input=warm).stderr == ""


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        (("--field", "host=client"), "hold more than the proxy's"),
        (("--field", "host=-"), "hold less than the proxy's"),
        (("--drop-query",), "hold less than the proxy's"),
    ],
)
def test_a_wrong_key_gets_a_warning(log, flags, warning):
    assert warning in run_ttld("replay", log, *flags).stderr
    assert warning in run_ttld("check", "--sample", log, *flags).stdout
