"""What setup tells the operator besides the patch: the capacities, and what needs attention."""

import re
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase

import yaml

from ttld.base.text import printable
from ttld.base.units import exact_size, format_duration, format_size
from ttld.config.rules import MAX_NAME_LENGTH
from ttld.config.settings import Config, Match
from ttld.enforce.setup.tree import Directive
from ttld.enforce.setup.zones import CachedLocation, Zone

SHORT_INACTIVE_SECONDS = 86400
KEYS_ZONE_BYTES_A_KEY = 128
SMALL_OBJECT_BYTES = 32 * 1024
SMALL_KEYS_ZONE_BYTES = 2**20

# A directive's suffix, the arguments that deserve a word, and the word.
_STORING = (
    (
        "cache_valid",
        r"(.* )?(5\d\d|any) .*",
        "nginx can remember its own 502 or 504 without a file. It logs hits for it, and a purge of "
        "that key answers 500 and changes nothing.",
    ),
    (
        "cache_min_uses",
        r"(?!1$).*",
        "the first misses of a key store nothing. A purge counts as a use, so enforcing weakens "
        "this filter.",
    ),
    (
        "cache_bypass",
        r".*",
        "a bypassed request still stores its response, unless a no_cache rule forbids it. It "
        "counts as neither a hit nor a miss.",
    ),
    (
        "cache_revalidate",
        r"(?i)on",
        "an expired object costs the origin only a 304. Once purged, it costs the whole body.",
    ),
    (
        "cache_background_update",
        r"(?i)on",
        "the log shows a stale hit and no line for the request to the origin, so the origin gets "
        "more requests than ttld counts.",
    ),
    ("buffering", r"(?i)off", "nginx stores nothing in the locations that have this."),
)


def capacity_lines(zones: Sequence[Zone]) -> list[str]:
    """YAML for ttld's config. A zone without max_size has no capacity to name."""
    if not any(zone.max_size_bytes for zone in zones):
        return []
    if len(zones) == 1:
        return [f"capacity: {exact_size(zones[0].max_size_bytes or 0)}", "storage: nginx"]
    lines = ["storage: nginx", "content_types:"]
    for zone in zones:
        pattern = re.sub(r"[*?[]", r"[\g<0>]", zone.name)
        entry = {"name": printable(zone.name)[:MAX_NAME_LENGTH], "match": {"zone": pattern}}
        if zone.max_size_bytes:
            entry["capacity"] = exact_size(zone.max_size_bytes)
        ending = {} if zone.max_size_bytes else {"enforce": False}
        text = yaml.safe_dump(entry | ending, default_flow_style=True, sort_keys=False, width=2**20)
        lines.append(f"  - {text.strip()}")
    return lines


def zone_notes(zone: Zone, config: Config) -> Iterator[str]:
    about = f"{zone.directive.place}: zone '{printable(zone.name, 80)}'"
    limits = [each.ttl or each.max_ttl for each in config.content_types]
    if zone.inactive_seconds < min(SHORT_INACTIVE_SECONDS, max(limits)):
        yield (
            f"{about} drops what is unused for {format_duration(zone.inactive_seconds)}, and ttld "
            "may want to keep it for days. Set inactive=7d."
        )
    if not zone.max_size_bytes:
        yield f"{about} has no max_size, so it has no capacity. Set one, or give it a `hit_rate`."
    wanted_keys = (zone.max_size_bytes or 0) // SMALL_OBJECT_BYTES
    wanted_bytes = wanted_keys * KEYS_ZONE_BYTES_A_KEY
    if zone.keys_zone_bytes and zone.keys_zone_bytes < max(wanted_bytes, SMALL_KEYS_ZONE_BYTES):
        yield (
            f"{about} has a keys_zone for about {zone.keys_zone_bytes // KEYS_ZONE_BYTES_A_KEY:,} "
            "keys, and nginx evicts when that is full. It needs room for every key seen within "
            f"`inactive`, purged ones too. Raise it to {wanted_bytes // 2**20 + 1}m or more, if "
            f"its objects average {exact_size(SMALL_OBJECT_BYTES)}. Larger ones need fewer keys."
        )
    if zone.min_free_bytes:
        yield (
            f"{about} has min_free, so nginx evicts whenever the disk has less than "
            f"{format_size(zone.min_free_bytes)} free, whatever max_size says."
        )


def capacity_notes(zones: Sequence[Zone], config: Config) -> Iterator[str]:
    """Each capacity in ttld's config, against the zones whose requests it can get."""
    zones_by_space: dict[tuple[str, int], set[Zone]] = {}
    for zone in zones:
        for each in config.content_types:
            match = each.match or Match()
            if match.zone and not any(fnmatchcase(zone.name, name) for name in match.zone):
                continue
            if each.space:
                space = each.space.name, each.space.capacity_bytes
                zones_by_space.setdefault(space, set()).add(zone)
            if not (match.mime or match.path or match.host):
                break
    for (_, capacity_bytes), its_zones in zones_by_space.items():
        first, *others = sorted(its_zones, key=lambda zone: zone.name)
        about = f"{first.directive.place}: zone '{printable(first.name, 80)}'"
        capacity = f"a capacity of {exact_size(capacity_bytes)} in ttld's config"
        if others:
            yield (
                f"{about} shares {capacity} with other zones, but nginx limits each by itself. "
                "Give each zone its own."
            )
        elif first.max_size_bytes and capacity_bytes > first.max_size_bytes:
            yield (
                f"{about} has {capacity}, above its max_size of "
                f"{exact_size(first.max_size_bytes)}, so nginx would evict first. Make them equal."
            )


def storing_notes(locations: Iterable[CachedLocation]) -> Iterator[str]:
    """One for each setting, however many locations have it."""
    found: dict[tuple[str, str], dict[str, Directive]] = {}
    for cached in locations:
        for suffix, arguments, note in _STORING:
            if suffix == "cache_bypass" and _stores_no_bypass(cached):
                continue
            for directive in cached.directives(suffix):
                if re.fullmatch(arguments, " ".join(directive.args), re.DOTALL):
                    found.setdefault((directive.name, note), {})[directive.place] = directive
    for (name, note), places in found.items():
        yield f"{some_of(list(places))}: {name}: {note}"


def _stores_no_bypass(cached: CachedLocation) -> bool:
    return set(cached.all_args("cache_bypass")) <= set(cached.all_args("no_cache"))


def some_of(places: Sequence[str]) -> str:
    return places[0] if len(places) == 1 else f"{places[0]} and {len(places) - 1} more"
