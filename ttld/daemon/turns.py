"""Long work on the event loop, cut into turns so that nothing else has to wait for it."""

import asyncio
import time
from collections.abc import Iterable
from typing import TypeVar

TURN_SECONDS = 0.001

Piece = TypeVar("Piece")


async def gather_in_turns(pieces: Iterable[Piece]) -> list[Piece]:
    """Like `list`, for a generator whose pieces are each quick to make."""
    gathered = []
    turn_started = time.monotonic()
    for piece in pieces:
        gathered.append(piece)
        if time.monotonic() - turn_started > TURN_SECONDS:
            await asyncio.sleep(0)
            turn_started = time.monotonic()
    return gathered
