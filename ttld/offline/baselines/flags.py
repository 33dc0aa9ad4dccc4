"""From the text of `--capacity` to one cache for each content type."""

import re
from collections.abc import Mapping, Sequence

from ttld.base.text import printable
from ttld.base.units import parse_size
from ttld.config.settings import ContentType
from ttld.errors import UsageError
from ttld.offline.baselines.baseline import Baseline
from ttld.offline.baselines.caches import Cache
from ttld.offline.baselines.policies import DEFAULT_H_LRU_LISTS, make_cache

CAPACITY_HELP = (
    "A baseline's capacity for each content type: a size such as 2GiB (a bare number is bytes), "
    "or a count such as 1000objects. Commas separate the lists of lru-m, rand-m, rr and fifo."
)
LISTS_HELP = (
    f"The number of lists of h-lru (default {DEFAULT_H_LRU_LISTS}). "
    "For lru-m and rand-m, it splits one capacity evenly."
)
VIRTUAL_LISTS_HELP = "How many of the first lists of lru-m or rand-m hold only keys."

_OBJECT_COUNT = re.compile(r"([0-9]{1,30}) ?objects?")


def make_baseline(
    policy: str,
    content_types: Sequence[ContentType],
    capacity: str | Mapping[str, str],
    lists: int | None = None,
    virtual_lists: int = 0,
) -> Baseline:
    """`capacity` is the flag's text, for all content types or for each by its name."""

    def cache_of(content_type: ContentType) -> Cache:
        text = capacity if isinstance(capacity, str) else capacity[content_type.name]
        capacities, counts_objects = _parse_capacity(text)
        return make_cache(
            policy,
            capacities,
            counts_objects=counts_objects,
            lists=lists,
            virtual_lists=virtual_lists,
        )

    return Baseline(policy, content_types, [cache_of(each) for each in content_types])


def _parse_capacity(text: str) -> tuple[list[int], bool]:
    """The capacity of each list, and whether they count objects instead of bytes."""
    parts = [part.strip() for part in text.split(",")]
    if any(re.match(r"00|0[0-9]{2}", part) for part in parts[1:]):
        raise UsageError(
            f"--capacity '{printable(text, 40)}' has a thousands separator. Leave it out: "
            "commas separate lists."
        )
    counts = [found for part in parts if (found := _OBJECT_COUNT.fullmatch(part))]
    if len(counts) == len(parts):
        return [int(found[1]) for found in counts], True
    if counts:
        raise UsageError(
            f"--capacity '{printable(text, 40)}' mixes bytes and objects. Give every list a size, "
            "or every list a count, as in 100objects,400objects."
        )
    try:
        return [parse_size(part) for part in parts], False
    except UsageError as error:
        raise UsageError(f"--capacity: {error} To count objects, write 1000objects.") from None
