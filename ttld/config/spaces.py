"""Which content types share which capacity."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from msgspec import Struct

Maximize = Literal["both", "object", "byte"]
Storage = Literal["plain", "nginx", "varnish"]

SHARED_SPACE = "shared"


class Space(Struct, frozen=True):
    """A capacity. It is named after the content type that sets it, or `shared` at the top level."""

    name: str
    capacity_bytes: int
    maximize: Maximize = "both"
    storage: Storage = "plain"


class Claim(NamedTuple):
    """What a content type says of its space."""

    name: str
    capacity_bytes: int | None
    zones: frozenset[str]


def spaces_for(
    claims: Sequence[Claim], shared_bytes: int | None, maximize: Maximize, storage: Storage
) -> list[Space | None]:
    """For each type: its own capacity, or else its zone's, or else the top-level one."""
    of_zone: dict[str, Claim] = {}
    for claim in claims:
        if claim.capacity_bytes:
            for zone in claim.zones:
                of_zone.setdefault(zone, claim)
    shared = Claim(SHARED_SPACE, shared_bytes, frozenset())
    spaces: list[Space | None] = []
    for claim in claims:
        owners = [of_zone[zone] for zone in sorted(claim.zones) if zone in of_zone]
        name, capacity_bytes, _ = owners[0] if owners else claim if claim.capacity_bytes else shared
        spaces.append(Space(name, capacity_bytes, maximize, storage) if capacity_bytes else None)
    return spaces
