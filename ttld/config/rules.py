"""The rules that tie settings to each other."""

import fnmatch
import itertools
import re

from ttld.base.addresses import parse_address
from ttld.base.text import printable
from ttld.config.capacity_rules import check_capacity_of, check_spaces
from ttld.config.places import Place as Place
from ttld.config.places import SettingError as SettingError
from ttld.config.places import require
from ttld.config.places import within as within
from ttld.config.policies import DEFAULT_POLICY, POLICIES
from ttld.config.settings import MAX_CONTENT_TYPES, Config, ContentType, Match
from ttld.errors import UsageError

MAX_INPUTS = 64
MAX_NAME_LENGTH = 128
MAX_PATTERNS = 1024
MAX_PATTERN_LENGTH = 512

_FILTERING = " or ".join(name for name, policy in POLICIES.items() if policy.filters)
_MATCH_FIELDS = Match.__struct_fields__
# Habits from other tools. Taken as globs, they would silently match nothing.
_PATTERN_MISTAKES = (
    *(
        (field, r"\{[^{}]*,[^{}]*\}", "braces are not expanded. Give a list of patterns")
        for field in _MATCH_FIELDS
    ),
    *(
        (field, r"^[~^]|\\\.", "patterns are globs, such as *.png, not regular expressions")
        for field in _MATCH_FIELDS
    ),
    ("mime", r"^[^/*]*$", "a MIME type has two parts, as in image/*"),
    ("mime", r"[,; ]", 'give one type with no parameters, or a list like ["image/*", "video/*"]'),
    ("host", r"/", "a host has no scheme and no path"),
    ("host", r"[, ]", "give one host, or a list like [a.example.org, b.example.org]"),
    ("host", r"^[^:]*:\d+$", "a host is matched without its port. Leave the port out"),
)


def check_content_type(settings: ContentType) -> None:
    policy, traits = settings.policy, settings.traits
    require(
        settings.name.strip()
        and settings.name.replace("\N{ZERO WIDTH JOINER}", "").isprintable()
        and len(settings.name) <= MAX_NAME_LENGTH,
        "name",
        f"a name must be 1 to {MAX_NAME_LENGTH} printable characters.",
    )
    require(
        settings.metric in traits.metrics,
        "metric",
        f"{policy} serves object hit rates only: it saves space by letting large objects go, which "
        f"lowers the byte hit rate. For a byte target use {DEFAULT_POLICY.name}.",
    )
    check_capacity_of(settings)
    require(settings.min_ttl <= settings.max_ttl, "min_ttl", "min_ttl is above max_ttl. Lower it.")
    require(
        settings.mean_size == "min" or settings.size_rate is None,
        "size_rate",
        "mean_size and size_rate are two ways to give one size target. Keep one.",
    )
    require(
        settings.filters or (settings.mean_size == "min" and settings.size_rate is None),
        "mean_size" if settings.size_rate is None else "size_rate",
        f"policy {policy} cannot follow a size target. Use {_FILTERING}, or drop the target.",
    )
    require(
        settings.step != "auto" or not settings.step_decay,
        "step_decay",
        "step_decay needs a numeric step, such as 10.",
    )
    require(
        traits.adapts or settings.ttl is not None,
        "ttl",
        "policy fixed needs a ttl, such as 10m.",
    )
    require(
        not traits.adapts or (settings.ttl is None and settings.filter_ttl is None),
        "filter_ttl" if settings.ttl is None else "ttl",
        f"policy {policy} finds its own TTLs. Use policy fixed, or give a start as initial_ttl.",
    )
    for longer, shorter in (("ttl", "filter_ttl"), ("initial_ttl", "initial_filter_ttl")):
        ttl, filter_ttl = getattr(settings, longer), getattr(settings, shorter)
        require(
            filter_ttl is None or (ttl is not None and filter_ttl <= ttl),
            shorter,
            f"{shorter} is the shorter stay of a new object. Set {longer} at least as long.",
        )


def _covers(wide: str, narrow: str) -> bool:
    """Whether everything that `narrow` matches surely matches `wide`."""
    if "*" not in wide or "?" in wide or "[" in wide + narrow:
        return wide in (narrow, "*")
    return fnmatch.fnmatchcase(narrow, wide)


def _patterns(settings: ContentType, field: str) -> list[str]:
    patterns = getattr(settings.match or Match(), field) or ["*"]
    return [pattern if field in ("path", "zone") else pattern.lower() for pattern in patterns]


def _takers(settings: ContentType, earlier: tuple[ContentType, ...]) -> list[str]:
    """The earlier types that between them take all its requests; none if any is left to it."""
    per_field = [
        {
            frozenset(
                other.name
                for other in earlier
                if any(_covers(wide, narrow) for wide in _patterns(other, field))
            )
            for narrow in _patterns(settings, field)
        }
        for field in _MATCH_FIELDS
    ]
    takers: set[str] = set()
    for takers_by_field in itertools.product(*per_field):
        if not (common := frozenset.intersection(*takers_by_field)):
            return []
        takers.add(min(common))
    return sorted(takers)


def _check_match(settings: ContentType, earlier: tuple[ContentType, ...]) -> None:
    never = f"content type '{settings.name}' can never match"
    for field in _MATCH_FIELDS:
        for pattern in _patterns(settings, field):
            require(
                0 < len(pattern) <= MAX_PATTERN_LENGTH,
                "match",
                f"a pattern must be 1 to {MAX_PATTERN_LENGTH} characters long.",
            )
    for field, mistake, advice in _PATTERN_MISTAKES:
        for pattern in _patterns(settings, field):
            require(
                not re.search(mistake, pattern),
                "match",
                f"{never} '{printable(pattern, 60)}': {advice}.",
            )
    takers = " or ".join(f"'{name}'" for name in _takers(settings, earlier))
    require(
        not takers,
        "match",
        f"{never}: all its requests go to {takers}, and the first match wins. Move it up.",
    )


def _check_content_types(config: Config) -> None:
    types = config.content_types
    patterns = sum(
        len(getattr(each.match, f)) for each in types if each.match for f in _MATCH_FIELDS
    )
    if not 0 < len(types) <= MAX_CONTENT_TYPES or patterns > MAX_PATTERNS:
        raise SettingError(
            f"give 1 to {MAX_CONTENT_TYPES} content types, with at most {MAX_PATTERNS} patterns "
            "in all."
        )
    for position, settings in enumerate(types):
        with within(position):
            check_content_type(settings)
            require(
                all(other.name != settings.name for other in types[:position]),
                "name",
                f"two content types are named '{settings.name}'. Give each its own name.",
            )
            _check_match(settings, types[:position])
            is_enforced = config.enforce and settings.enforce and settings.traits.adapts
            require(
                not is_enforced or settings.hit_rate is not None or settings.fills_space,
                "hit_rate",
                f"enforcing evicts real objects, so content type '{settings.name}' needs its own "
                "hit_rate. Set one, set a `capacity` for it to fill, or set `enforce: false` on "
                "the type.",
            )


def _check_addresses(config: Config) -> None:
    require(0 < len(config.inputs) <= MAX_INPUTS, "inputs", f"give 1 to {MAX_INPUTS} inputs.")
    seen = set()
    for position, source in enumerate(config.inputs):
        with within("inputs", position, "listen"):
            address = parse_address(source.listen)
            if address in seen and (address.port or not address.host):
                raise UsageError(f"{printable(str(address))} is listed twice. Keep one.")
            seen.add(address)
    with within("http", "listen"):
        if parse_address(config.http.listen).scheme != "tcp":
            raise UsageError("HTTP needs HOST:PORT, such as 127.0.0.1:19473.")
    with within("enforce", "address"):
        if config.enforce and parse_address(config.enforce.address).scheme not in ("tcp", "unix"):
            raise UsageError("purges go to unix:/path or tcp://HOST:PORT.")


def check_config(config: Config) -> None:
    _check_addresses(config)
    require(
        config.state_dir is None or (config.state_dir and "\0" not in config.state_dir),
        "state_dir",
        "give a directory, or leave the setting out.",
    )
    with within("content_types"):
        _check_content_types(config)
    check_spaces(config)
