"""All that metrics, the status page, the daemon's log and `ttld status` show of enforcement.

Hit rates here are the proxy's real ones, from its log, unless their name says `lru`.
"""

from collections.abc import Mapping, Sequence
from typing import Literal

from msgspec import Struct

from ttld.control.figures import Status

PauseReason = Literal[
    "starting",
    "log_gap",
    "below_target",
    "origin_failing",
    "origin_silent",
    "endpoint_failing",
    "behind_lru",
]
PAUSE_REASONS: dict[PauseReason, str] = {
    "starting": "Purges wait until ttld has found a TTL and has seen the proxy above its target.",
    "log_gap": "ttld restarted or the log was silent, so purges wait until keys in demand are "
    "seen again.",
    "below_target": "The proxy's real hit rate is under the target, and purges would lower it.",
    "origin_failing": "An origin answers with errors, so its objects stay in the cache.",
    "origin_silent": "The proxy serves hits but has stopped fetching from an origin, which may "
    "hang, so its objects stay in the cache.",
    "endpoint_failing": "The proxy does not accept purges. The keys wait, and ttld keeps trying.",
    "behind_lru": "The simulated cache gets fewer hits than a simulated LRU, so the proxy is left "
    "to evict by itself.",
}
ROUTINE_PAUSES: frozenset[PauseReason] = frozenset({"starting", "log_gap"})
"""These end by themselves, and need nobody's attention."""

ProblemKind = Literal["wrong_key", "short_inactive", "capacity_too_high"]


class Problem(Struct, frozen=True):
    """Something for the operator to mend, while purging goes on."""

    kind: ProblemKind
    text: str
    """Whole sentences with the cause and the cure. It can quote a host or a zone from the log."""


class TypeHealth(Struct, kw_only=True):
    status: Status | None = None
    """Replaces the simulated status. None if the log does not say HIT or MISS."""
    hit_rate: float | None = None
    """Recent, by the type's metric. A request that failed counts as a miss."""
    pauses: Sequence[PauseReason] = ()
    """An origin's pause holds back only that origin's objects."""


class SpaceHealth(Struct, kw_only=True):
    """One capacity: the proxy's recent rates beside those of a simulated LRU."""

    object_hit_rate: float | None = None
    byte_hit_rate: float | None = None
    lru_object_hit_rate: float | None = None
    lru_byte_hit_rate: float | None = None
    gain: float | None = None
    """The recent real rate minus the LRU's, by `maximize`. Like the savings, it is None until the
    LRU has filled and purging has begun."""
    saved_requests: int | None = None
    """Requests that the origin was spared since then. Negative for a loss."""
    saved_bytes: int | None = None


class EnforcementHealth(Struct, kw_only=True):
    proxy: str
    address: str
    enforcing: Sequence[str] = ()
    stopped_reason: str | None = None
    last_error: str | None = None
    purges: Mapping[str, int] = {}
    queue_keys: int = 0
    spared_keys: int = 0
    """Keys that are due, but wait for their origin. They are not in `queue_keys`."""
    max_queue_keys: int = 0
    hits_after_purge: int = 0

    content_types: Mapping[str, TypeHealth] = {}
    """The enforced ones that have not been stopped."""
    spaces: Mapping[str, SpaceHealth] = {}
    is_in_doubt: bool = False
    """Purges find nothing, or purged keys come back as hits. No saving is claimed meanwhile."""
    problems: Sequence[Problem] = ()
    origin_errors: int = 0
    """Requests that failed at an origin, since the start."""
    error_rate: float = 0.0
    """Their share of the recent requests."""
    spared_origins: int = 0
    """How many origins fail or are silent."""
    spared_origin_names: Sequence[str] = ()
    """The first few. This is text from the log."""
