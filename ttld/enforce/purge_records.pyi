from collections.abc import Mapping

from ttld.enforce.purge_store import PurgeStore

LAYOUT: int

def export_keys(store: PurgeStore, cursor: int, count: int) -> tuple[bytes, int | None]:
    """Up to `count` keys from `cursor` (first 0), and the next cursor, or None at the end.

    A key is, little-endian:

    - its hash (u64) and when it falls due (i64 microseconds; if it is held, its last request);
    - its lane, the length of zone and key together, and its text's length (u16 each);
    - from layout 2 on, the zone's length and whether it is held under a capacity (u8 each), its
      origin's hash (u64), its TTL in seconds and its size in bytes (f32 each);
    - the text: the zone, the key, then each variant's Accept-Encoding after a length byte.
    """

def import_keys(
    store: PurgeStore, chunk: bytes, lanes: Mapping[int, int], layout: int = ...
) -> None:
    """`lanes` maps the saved lanes that live on. Raises ValueError if the chunk is damaged."""
