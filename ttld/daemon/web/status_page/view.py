"""Everything that the page shows, as text and series. It is no public API."""

from msgspec import Struct

from ttld.daemon.snapshot import Snapshot
from ttld.daemon.turns import gather_in_turns
from ttld.daemon.web.api import Assessment
from ttld.daemon.web.status_page.assessments import WINDOW_SECONDS, judge_all
from ttld.daemon.web.status_page.cache_cards import content_type_card, space_card
from ttld.daemon.web.status_page.cards import Card, roughly
from ttld.daemon.web.status_page.health_cards import health_cards
from ttld.daemon.web.status_page.history import History, Moment, Window

# With many content types the charts get coarser, so that the page stays small and quick.
MAX_POINTS = 2000


class View(Struct):
    assessment: Assessment
    span: str
    rate_window: str
    ages_seconds: list[float]
    spaces: list[Card]
    content_types: list[Card]
    health: list[Card]


async def build_view(
    snapshot: Snapshot, history: History, now: Moment, uptime_seconds: float
) -> View:
    windows = history.windows(now, stride=1 + len(history.samples) * len(now.points) // MAX_POINTS)
    last_minute = Window(history.before(now, WINDOW_SECONDS), now)
    health = health_cards(snapshot, last_minute, uptime_seconds)
    spaces = await gather_in_turns(space_card(name, snapshot, windows) for name in snapshot.spaces)
    content_types = await gather_in_turns(
        content_type_card(name, snapshot, windows, last_minute) for name in snapshot.content_types
    )
    ages_seconds = [round(now.time_seconds - window.now.time_seconds, 2) for window in windows]
    cards = health + spaces + content_types
    return View(
        assessment=judge_all([(card.name, card.assessment) for card in cards]),
        span=roughly(ages_seconds[0]),
        rate_window=roughly(windows[-1].seconds),
        ages_seconds=ages_seconds,
        spaces=spaces,
        content_types=content_types,
        health=health,
    )
