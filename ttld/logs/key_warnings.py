"""Judges, from the log alone, whether its keys hold more or less than the proxy's.

Ordinary logs show a little of every sign. A warm cache has hits on keys that were never seen,
downloads are broken off, pages are edited, and copies expire. Each rule says what sets it apart.
"""

from collections.abc import Callable, Iterable, Iterator

from msgspec import Struct, convert


class KeySignCounts(Struct):
    """Of one stretch of requests. A file is the last part of a path, with its size.

    A twin is a new key for a file that was seen before. A key is known if the proxy's cache status
    shows that it had the object.
    """

    requests: int
    keys: int
    first_sightings: int  # new keys of new files
    first_sightings_known: int
    twins_of_fills: int  # twins of a file whose first request was a miss
    twins_of_fills_known: int
    files_with_known_twins: int
    twins_by_address: int  # twins with another IP address in the key, and not logged as a miss
    sized_repeats: int
    size_flips: int  # returns to an earlier size, where compression cannot be the cause
    size_flips_on_hits: int
    busy_keys: int
    flipping_keys: int  # busy keys that flip on one request in eight, or more
    keys_often_hit: int
    early_misses: int  # misses after a hit, long before that key's copies expire or are evicted
    range_repeats: int  # answers with 206 that follow one for the same key
    range_misses: int


_TOO_MUCH = "so the key seems to hold more than the proxy's."
_TOO_LITTLE = (
    "so the key seems to hold less than the proxy's. If the log has a host or a query that is not "
    "read, name it with --field host=NAME or --field query=NAME. If it has none, add it to the log."
)


def _address_in_key(signs: KeySignCounts) -> str | None:
    if signs.twins_by_address < max(20, 0.25 * signs.keys):
        return None
    return (
        f"{signs.twins_by_address:,} of {signs.keys:,} keys name a file that was already seen with "
        f"another IP address, {_TOO_MUCH} If the host's field holds the client, name the right one "
        "with --field host=NAME, or give --field host=-."
    )


def _hits_on_new_keys(signs: KeySignCounts) -> str | None:
    """A warm cache knows new keys too, but no more often for files that it had to fetch."""
    known = signs.twins_of_fills_known
    if known < max(20, 0.1 * signs.keys) or signs.files_with_known_twins < 5:
        return None
    if known / signs.twins_of_fills < signs.first_sightings_known / signs.first_sightings + 0.3:
        return None
    return (
        f"{known:,} of {signs.keys:,} keys were hits when first seen, after the same file was "
        f"fetched under another key, {_TOO_MUCH} Leave out what the proxy ignores, with "
        "--drop-query, --drop-param NAME or --field host=-."
    )


def _flipping_sizes(signs: KeySignCounts) -> str | None:
    """A few dynamic pages flip too, but they are not most keys or requests, and are no hits."""
    is_widespread = (
        signs.flipping_keys >= max(3, 0.25 * signs.busy_keys)
        or signs.size_flips >= 0.3 * signs.sized_repeats
        or signs.size_flips_on_hits >= 0.05 * signs.sized_repeats
    )
    if signs.size_flips < 20 or not is_widespread:
        return None
    return (
        f"in {signs.size_flips:,} of {signs.sized_repeats:,} repeated requests, the size flipped "
        f"between values under one key, {_TOO_LITTLE}"
    )


def _early_misses(signs: KeySignCounts) -> str | None:
    if signs.early_misses < max(8, 0.1 * signs.keys_often_hit):
        return None
    return (
        f"{signs.early_misses:,} misses came right after a hit on the same key, {_TOO_LITTLE} A "
        "log of several caches looks like this too."
    )


def _missed_ranges(signs: KeySignCounts) -> str | None:
    if signs.range_misses < max(3, 0.5 * signs.range_repeats):
        return None
    return (
        f"{signs.range_misses:,} of {signs.range_repeats:,} further range requests for a file were "
        "misses, so the proxy seems to store each range as an object, as nginx's `slice` does. "
        "ttld reads them as one. Log $slice_range, or name the range's field with "
        "--field slice=NAME."
    )


_Rule = Callable[[KeySignCounts], str | None]


def judge_keys(stretches: Iterable[dict[str, int]], *, is_purging: bool) -> Iterator[str]:
    """At most one warning of each kind. Purges cause early misses, so those then say nothing."""
    counts = [convert(stretch, KeySignCounts) for stretch in stretches]
    kinds: list[list[_Rule]] = [
        [_address_in_key, _hits_on_new_keys],
        [_flipping_sizes] if is_purging else [_flipping_sizes, _early_misses],
        [_missed_ranges],
    ]
    for rules in kinds:
        if warning := next(filter(None, (rule(each) for rule in rules for each in counts)), None):
            yield warning
