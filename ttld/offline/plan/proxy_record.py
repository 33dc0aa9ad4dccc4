"""What the log says of the real proxy. The field names are those of the JSON output."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct

from ttld.control.figures import Figures, ratio
from ttld.offline.plan.survey import TypeSurvey


class ProxyRecord(Struct, frozen=True, kw_only=True):
    """The first six count the requests that have a cache status. Shares are of all requests."""

    requests: int
    hits: int
    request_bytes: int
    hit_bytes: int
    object_hit_rate: float
    byte_hit_rate: float
    never_kept_share: float
    """Repeat requests for responses that the proxy never keeps."""
    expired_share: float
    max_object_hit_rate: float
    max_byte_hit_rate: float
    """What first-time requests and never-kept responses leave."""


class TypeFacts(NamedTuple):
    survey: TypeSurvey
    replayed: Figures
    never_kept_requests: int
    never_kept_bytes: int
    expired_requests: int


def proxy_record(types: Sequence[TypeFacts]) -> ProxyRecord | None:
    """For these content types together. None if the log says nothing of the proxy."""
    replays = [each.replayed for each in types]
    told = sum(each.proxy_requests for each in replays)
    never_kept = sum(each.never_kept_requests for each in types)
    if not (told or never_kept):
        return None
    hits = sum(each.proxy_hits for each in replays)
    told_bytes = sum(each.proxy_request_bytes for each in replays)
    hit_bytes = sum(each.proxy_hit_bytes for each in replays)
    requests = sum(each.requests for each in replays)
    request_bytes = sum(each.request_bytes for each in replays)
    lost = never_kept + sum(each.survey.first_requests for each in types)
    lost_bytes = sum(each.never_kept_bytes + each.survey.first_request_bytes for each in types)
    # A proxy that was warm when the log began also hits on first-time requests.
    return ProxyRecord(
        requests=told,
        hits=hits,
        request_bytes=told_bytes,
        hit_bytes=hit_bytes,
        object_hit_rate=ratio(hits, told),
        byte_hit_rate=ratio(hit_bytes, told_bytes),
        never_kept_share=ratio(never_kept, requests),
        expired_share=ratio(sum(each.expired_requests for each in types), requests),
        max_object_hit_rate=ratio(max(requests - lost, hits), requests),
        max_byte_hit_rate=ratio(max(request_bytes - lost_bytes, hit_bytes), request_bytes),
    )
