import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ttld.config.file import dump_config, example_config, load_config, parse_config
from ttld.config.flags import with_flags
from ttld.config.settings import Config, ContentType, Enforce, Input, Match
from ttld.errors import UsageError

FULL = """\
inputs:
  - listen: unix:/run/ttld/log.sock
    mode: 0666
enforce: {proxy: nginx, address: "unix:/run/ttld/purge.sock"}
content_types:
  - &images
    name: bilder-größe
    match: {mime: "image/*", host: [a.example, "*.b.example"]}
    hit_rate: 80%
    mean_size: 2GiB
    max_ttl: 15m
    max_keys: 1e6
  - <<: *images
    name: no
    match:
"""
IMAGES = {"hit_rate": 0.8, "mean_size": 2 * 2**30, "max_ttl": 900.0, "max_keys": 10**6}
EXPECTED = Config(
    inputs=(Input(listen="unix:/run/ttld/log.sock", mode=0o666),),
    enforce=Enforce(proxy="nginx", address="unix:/run/ttld/purge.sock"),
    content_types=(
        ContentType(
            name="bilder-größe",
            match=Match(mime=("image/*",), host=("a.example", "*.b.example")),
            **IMAGES,
        ),
        ContentType(name="no", **IMAGES),
    ),
)


@pytest.mark.parametrize(
    "raw",
    [
        FULL.encode(),
        codecs.BOM_UTF8 + FULL.encode(),
        FULL.replace("\n", "\r\n").encode(),
        FULL.replace("\n", "\r").encode(),
        FULL.replace("\n", " \t\n").encode(),
        FULL.replace("\n", "\r\n").encode("utf-16"),
        FULL.encode("utf-16-be"),
        FULL.encode("utf-16-le"),
        FULL.encode("utf-32"),
        "# café\n".encode("cp1252") + FULL.encode(),
        f"---\n{FULL}...\n".encode(),
    ],
    ids=range(11),
)
def test_a_config_loads_however_it_was_saved(tmp_path, raw):
    (tmp_path / "ttld.yaml").write_bytes(raw)
    assert load_config(tmp_path / "ttld.yaml") == EXPECTED


@pytest.mark.parametrize("text", ["", "# nothing\n", "enforce: none\nstate_dir:\nhttp:\n"])
def test_an_empty_config_gives_the_defaults(text):
    assert parse_config(text) == Config()


@pytest.mark.parametrize("config", [EXPECTED, Config(), example_config()])
def test_a_dumped_config_loads_back(config):
    assert parse_config(dump_config(config)) == config


@given(st.floats(0, 1e8), st.integers(1, 2**52), st.floats(1e-9, 0.999999))
def test_dumped_numbers_lose_nothing(ttl, size, rate):
    config = Config(content_types=(ContentType(initial_ttl=ttl, mean_size=size, hit_rate=rate),))
    assert parse_config(dump_config(config)) == config


def types(*entries):
    return "content_types:\n" + "".join(f"  - {{{entry}}}\n" for entry in entries)


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (types("hitrate: 0.8"), r"line 2: content_types\[0\].hitrate: .* mean 'hit_rate'"),
        ("htp: {}", "line 1: htp: unknown key 'htp'. Did you mean 'http'"),
        (types("policy: fttl"), "Did you mean 'f-ttl'"),
        (types("hit_rate: 80"), "hit_rate: '80' is not a hit rate .* 80%"),
        (types("hit_rate: .nan"), "not a hit rate"),
        (types("max_ttl: 2GiB"), "max_ttl: '2GiB' is not a duration"),
        (types("max_ttl: 0"), "above 0 and at most 3650d"),
        (types("mean_size: 30s"), "not a size.* Or write min"),
        (types("max_keys: 1.5"), "not a whole number"),
        (types("min_ttl: 9d"), "above max_ttl"),
        (types("policy: fixed"), "needs a ttl"),
        (types("ttl: 60"), "initial_ttl"),
        (types("policy: fixed, ttl: 5, filter_ttl: 6"), "at least as long"),
        (types("policy: s-ttl, metric: byte"), "object hit rates only"),
        (types("policy: d-ttl, mean_size: 1GB"), "cannot follow a size target"),
        (types("mean_size: 1GB, size_rate: 5s"), "Keep one"),
        (types("name: a, match: {path: /a}", "name: a"), "line 3: .* two content types"),
        (types("name: all", "name: b, match: {path: /b}"), "'b' can never match.* 'all'"),
        (
            types("name: a, match: {mime: image/*}", "name: b, match: {mime: Image/PNG, host: h}"),
            "'b' can never match",
        ),
        (
            types(
                "name: a, match: {path: /a/*}",
                "name: b, match: {path: /b/*}",
                "name: c, match: {path: [/a/x*, /b/y]}",
            ),
            "'c' can never match.* 'a' or 'b'",
        ),
        (types("match: {mime: image}"), "two parts"),
        (types("match: {path: '*.{png,jpg}'}"), "braces are not expanded"),
        (types("match: {path: '^/img/.*'}"), "not regular expressions"),
        (types(r"match: {path: '.*\.png'}"), "not regular expressions"),
        (types("match: {mime: 'image/*, video/*'}"), "or a list"),
        (types("match: {host: 'a.org b.org'}"), "or a list"),
        (types("match: {host: 'a.org:8080'}"), "without its port"),
        (types("match: {mime: []}"), "empty"),
        ("enforce: {proxy: nginx, address: 'unix:/p'}", "needs its own hit_rate"),
        ("enforce: {proxy: nginx}", "enforce.address: this setting is required"),
        ("inputs: [{listen: 'upd://h:1'}]", r"inputs\[0\].listen: .* not an address"),
        ("inputs: [stdin, stdin]", "listed twice"),
        ("http: {listen: '127.0.0.1:70000'}", "above 65535"),
        ("content_types: []", "empty"),
        ("content_types: {name: a}", "expected a list"),
        ("- a", "expected `key: value`"),
        ("state_dir: a\nhttp: {}\nstate_dir: b", "line 3: duplicate key .* line 1"),
        ("http:\n\tlisten: x", "line 2: .* Use spaces"),
        (types("match: {path: *.png}"), "in quotes"),
        ("state_dir: !!python/name:os.system", "tag"),
        ("state_dir: \x01", "unacceptable character"),
        ("a: " + "[" * 50_000, "more than 20 deep"),
        ("a: &a [*a]", "more than 50,000 values"),
        (LAUGHS, "more than 50,000 values"),
    ],
    ids=lambda value: value[:40],
)
def test_a_bad_config_names_the_place_and_the_cure(text, message):
    with pytest.raises(UsageError, match=f"^my.yaml.*{message}"):
        parse_config(text, "my.yaml")


def test_a_type_that_is_only_partly_covered_may_follow():
    text = types("name: a, match: {mime: image/*, host: h}", "name: b, match: {mime: image/png}")
    assert len(parse_config(text).content_types) == 2


def test_an_endless_or_missing_file_is_refused(tmp_path):
    with pytest.raises(UsageError, match="limit of 256 KiB"):
        load_config("/dev/zero")
    with pytest.raises(UsageError, match="No such file"):
        load_config(tmp_path / "absent.yaml")


def test_flags_apply_to_every_type_and_displace_what_they_contradict():
    flagged = with_flags(EXPECTED, ttl="1m", hit_rate="60%", metric=None)
    assert {(t.policy, t.ttl, t.hit_rate, t.mean_size) for t in flagged.content_types} == {
        ("fixed", 60, 0.6, "min")
    }
    assert with_flags(flagged, policy="d-ttl").content_types[0].ttl is None


def test_a_size_flag_goes_to_the_types_that_can_follow_it():
    flagged = with_flags(example_config(), mean_size="1GB")
    assert [t.mean_size for t in flagged.content_types] == [10**9, 10**9, "min"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"hit_rate": "1.5"}, "--hit-rate: '1.5' is not a hit rate"),
        ({"policy": "fixed"}, "--ttl: policy fixed needs a ttl"),
        ({"policy": "d-ttl", "size_rate": "5s"}, "--size-rate: policy d-ttl cannot"),
    ],
)
def test_a_bad_flag_is_named(flags, message):
    with pytest.raises(UsageError, match=message):
        with_flags(Config(), **flags)
