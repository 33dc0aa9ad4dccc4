"""A daemon's figures, made up, for a page to show."""

from msgspec import structs

from ttld.config.settings import ContentType
from ttld.control.figures import Figures, Totals
from ttld.daemon.snapshot import InputHealth, ReloadHealth, Snapshot, StateHealth
from ttld.logs import LineCounts


def figures_at(seconds, **changes):
    """A type with 100 requests a second, of which 80 hit, and 78 in the proxy."""
    steady = Figures(
        policy="f-ttl",
        target_hit_rate=0.8,
        status="tracking",
        ttl_seconds=600.0,
        filter_ttl_seconds=12.0,
        cache_size_bytes=2_000_000_000,
        requests=100 * seconds,
        hits=80 * seconds,
        request_bytes=1000 * seconds,
        hit_bytes=300 * seconds,
        proxy_requests=100 * seconds,
        proxy_hits=78 * seconds,
    )
    return structs.replace(steady, **changes)


def lines(accepted, rejected=0, skipped=0):
    return LineCounts(
        received=accepted + rejected + skipped,
        accepted=accepted,
        skipped={"status": skipped},
        rejected={"bad_time": rejected},
    )


def snapshot_at(seconds, **changes):
    """A healthy daemon after `seconds` of steady traffic."""
    healthy = Snapshot(
        settings={
            name: ContentType(name=name) for name in changes.get("content_types", ["images"])
        },
        total=Totals(),
        content_types={"images": figures_at(seconds)},
        lines=lines(100 * seconds),
        last_line_time_seconds=1_700_000_000 + seconds,
        inputs=[InputHealth(listen="udp://127.0.0.1:19474")],
        state=StateHealth(),
        reload=ReloadHealth(),
    )
    return structs.replace(healthy, **changes)
