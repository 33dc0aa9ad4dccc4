"""The tables of docs/results.md that set ttld under a capacity beside other policies."""

from benchmarks.markdown import table
from tests.support import ttld_json
from tools.peer_caches import PEERS, join_keys_with_sizes, peer_hit_rates
from ttld.base.units import format_size

PERCENTS = (1, 10)
MAXIMIZED = ("both", "object", "byte")
# Closer than this, two hit rates print alike.
LEVEL = 0.0005


class Contest:
    """One trace at one capacity. `rates` has each cache's object and byte hit rate."""

    def __init__(self, name, trace, percent):
        self.name = f"{name} {percent}%"
        self.capacity_bytes = trace.catalogue_bytes * percent // 100
        flags = (trace.csv_path, "--capacity", self.capacity_bytes)
        self.plan = ttld_json("plan", *flags, timeout=None)["total"]
        self.rates = {}
        for maximize in MAXIMIZED:
            total = ttld_json("replay", *flags, "--maximize", maximize, timeout=None)["total"]
            self.rates[_own(maximize)] = total["object_hit_rate"], total["byte_hit_rate"]
        self.rates |= peer_hit_rates(trace, self.capacity_bytes)
        own_lru = self.plan["lru"]["object_hit_rate"], self.plan["lru"]["byte_hit_rate"]
        for own, peer in zip(own_lru, self.rates["LRU"], strict=True):
            assert abs(own - peer) < 0.001, f"{self.name}: ttld's LRU differs from libCacheSim's"


def _own(maximize):
    return f"ttld, `{maximize}`"


def run_contests(paths, folder):
    joined = {name: join_keys_with_sizes(path, folder) for name, path in paths.items()}
    return [Contest(name, trace, percent) for name, trace in joined.items() for percent in PERCENTS]


def gains(contests):
    def cells(contest):
        own, lru = contest.plan, contest.plan["lru"]
        yield from (contest.name, format_size(contest.capacity_bytes))
        rates = [(lru[name], own[name]) for name in ("object_hit_rate", "byte_hit_rate")]
        yield from (f"{before:.1%} → {after:.1%}" for before, after in rates)
        yield from (f"{1 - (1 - after) / (1 - before):.0%}" for before, after in rates)
        matching = own["equivalent_lru_capacity_bytes"].values()
        yield " / ".join(f"{size / contest.capacity_bytes:.1f}×" for size in matching)

    header = ["trace", "capacity", "object hit rate, LRU → ttld", "byte hit rate, LRU → ttld"]
    header += [
        "origin requests saved",
        "origin bytes saved",
        "LRU's space to match, objects / bytes",
    ]
    return table(header, [list(cells(contest)) for contest in contests])


def _beside_peers(contests, which):
    def cell(contest, cache):
        rate, best = contest.rates[cache][which], max(r[which] for r in contest.rates.values())
        return f"**{rate:.1%}**" if f"{rate:.1%}" == f"{best:.1%}" else f"{rate:.1%}"

    rows = [[cache, *(cell(each, cache) for each in contests)] for cache in contests[0].rates]
    return table(["policy", *(contest.name for contest in contests)], rows)


def peer_objects(contests):
    return _beside_peers(contests, 0)


def peer_bytes(contests):
    return _beside_peers(contests, 1)


def losses(contests):
    """Wherever a peer beats ttld at what ttld was asked to maximize."""
    scores = {"both": sum, "object": lambda rates: rates[0], "byte": lambda rates: rates[1]}
    goals = {
        "both": "the sum of the two rates",
        "object": "object hit rate",
        "byte": "byte hit rate",
    }
    lines = []
    for maximize, score in scores.items():
        lost = []
        for contest in contests:
            best = max(PEERS, key=lambda peer: score(contest.rates[peer]))
            behind = score(contest.rates[best]) - score(contest.rates[_own(maximize)])
            if behind >= LEVEL:
                lost.append(f"{contest.name} to {best}, by {100 * behind:.1f} points")
        outcome = f"loses {'; '.join(lost)}" if lost else "loses to no peer"
        lines.append(f"- `{maximize}`, judged by {goals[maximize]}, {outcome}.")
    return "\n".join(lines) + "\n"


TABLES = (gains, peer_objects, peer_bytes, losses)
