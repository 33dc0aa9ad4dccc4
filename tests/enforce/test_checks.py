import pytest

from tests.enforce.endpoint import HANG, Endpoint
from ttld.config.file import parse_config
from ttld.enforce import check_enforceable, probe_endpoint
from ttld.errors import TtldError, UsageError

ENFORCE = "enforce: {proxy: nginx, address: 'unix:/purge.sock'}\ncontent_types: [{hit_rate: 0.5}]\n"


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("requests: {drop_query: true}", "requests.drop_query"),
        ("requests: {drop_params: [utm_*]}", "requests.drop_params"),
        ("inputs: [{listen: stdin, format: nginx}]", "input stdin"),
        ("inputs: [{listen: stdin, format: cloudflare}]", "input stdin"),
        ("inputs: [{listen: stdin, format: '$msec $request_uri'}]", "input stdin"),
    ],
)
def test_a_key_that_cannot_be_the_proxys_is_refused_only_when_enforcing(setting, named):
    check_enforceable(parse_config(setting, "test"))
    with pytest.raises(UsageError, match=named):
        check_enforceable(parse_config(ENFORCE + setting, "test"))


@pytest.mark.parametrize(
    "syntax",
    ["format: jsonl", "format: '$msec $cache_key'", "format: caddy, fields: {key: request.uri}"],
)
def test_a_format_that_can_hold_the_key_passes(syntax):
    check_enforceable(parse_config(f"{ENFORCE}inputs: [{{listen: stdin, {syntax}}}]", "test"))


@pytest.mark.parametrize(
    ("proxy", "answer", "complaint"),
    [
        ("nginx", 405, "answered 405.*ttld-purge.conf"),
        ("nginx", HANG, "did not answer"),
        ("varnish", 404, "answered 404.*ttld.vcl"),
    ],
)
async def test_a_probe_names_what_went_wrong_and_what_to_check(proxy, answer, complaint):
    async with Endpoint(lambda key: answer) as endpoint:
        with pytest.raises(TtldError, match=complaint):
            await probe_endpoint(endpoint.settings(proxy=proxy, timeout=1))


@pytest.mark.parametrize(("answer", "warns"), [(200, True), (412, False)])
async def test_a_probe_doubts_an_nginx_that_purges_what_nothing_has(answer, warns, caplog):
    async with Endpoint(lambda key: answer) as endpoint:
        await probe_endpoint(endpoint.settings())
    assert ("the port for clients" in caplog.text) == warns
