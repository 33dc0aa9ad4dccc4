"""The tables of docs/results.md on hit-rate targets, and on the experiments of Basu et al."""

from statistics import mean

from benchmarks.markdown import table
from tests.support import ttld_json
from ttld.base.units import format_duration, format_size

ADAPTIVE = ("d-ttl", "f-ttl", "s-ttl", "l-ttl")
FOR_BYTES = ("d-ttl", "f-ttl", "l-ttl")
TARGETS = (0.4, 0.6, 0.8)
STEP_TARGETS = (0.6, 0.8)
STEPS = ("0.001", "0.01", "0.1", "auto")

# Basu et al., Table 2. Che's TTL in seconds; then the hit rate in percent and the size in GB of
# that TTL, of an LRU of Che's size, of d-TTL and of f-TTL.
PAPER_ACCURACY = {
    0.4: (12, (50.28, 1.68), (54.29, 2.68), (39.56, 0.44), (39.66, 0.20)),
    0.5: (51, (60.23, 5.82), (64.18, 9.2), (49.46, 1.76), (49.47, 0.86)),
    0.6: (161, (68.23, 16.79), (71.64, 25.79), (59.36, 6.00), (59.36, 2.96)),
    0.7: (554, (75.81, 51.88), (78.37, 77.78), (69.21, 21.89), (69.14, 11.07)),
    0.8: (2784, (83.29, 217.11), (84.65, 316.81), (78.72, 97.67), (78.55, 55.08)),
}
# Their Table 3. Hit rate in percent, size in GB and outage, for each numeric step.
PAPER_STEPS = {
    0.6: ((59.17, 5.41, 0.05), (59.36, 6.00, 0.01), (59.35, 9.03, 0.01)),
    0.8: ((77.69, 75.27, 0.23), (78.72, 97.67, 0.11), (79.13, 150.56, 0.07)),
}
# Their Table 4, for steps of 0.0095 and 0.0105.
PAPER_NUDGED_STEPS = {0.6: ((59.36, 6.02), (59.36, 5.98)), 0.8: ((78.71, 97.1), (78.73, 98.21))}


def error(figures):
    return figures[f"{figures['metric']}_hit_rate"] / figures["target_hit_rate"] - 1


def size(figures):
    return figures["mean_size_bytes"]


def share(part, whole):
    return f"{part / whole:.3f}" if part < 0.2 * whole else f"{part / whole:.2f}"


def signed(fraction, digits=2):
    return f"{fraction:+z.{digits}%}".replace("-", "−")


def rate_and_size(figures):
    return 100 * figures["object_hit_rate"], size(figures) / 1e9


class Trace:
    """Every run that the page needs of one log."""

    def __init__(self, name, path):
        self.name, self._path = name, path
        self.objects = self._sweep(PAPER_ACCURACY, "--policy", ",".join(ADAPTIVE))
        only = ("--no-baselines", "--policy")
        self.bytes = self._sweep(TARGETS, "--metric", "byte", *only, ",".join(FOR_BYTES))
        self.fixed_timer = self._sweep(TARGETS, "--timer", "fixed", *only, "d-ttl,f-ttl")
        self.steps = {
            step: self._sweep(STEP_TARGETS, "--no-baselines", "--policy", "d-ttl", "--step", step)
            for step in (*STEPS, "0.0095", "0.0105")
        }
        self.half_size_rate = {
            target: self._replay(target, "--size-rate", runs["d-ttl"]["size_rate_seconds"] / 2)
            for target, runs in self.objects.items()
        }
        self.halfway = {
            target: self._replay(
                target, "--mean-size", round((size(runs["d-ttl"]) + size(runs["f-ttl"])) / 2)
            )
            for target, runs in self.objects.items()
            if target in TARGETS
        }

    def _sweep(self, targets, *flags):
        rates = ",".join(map(str, targets))
        result = ttld_json("sweep", self._path, "--hit-rate", rates, *flags, timeout=None)
        by_target = {target: {} for target in targets}
        for run in result["runs"] + result["baselines"]:
            by_target[run["target_hit_rate"]][run["policy"]] = run["content_types"]["default"]
        return by_target

    def _replay(self, target, *flags):
        result = ttld_json("replay", self._path, "--hit-rate", target, *flags, timeout=None)
        return result["content_types"]["default"]

    def accuracy(self):
        """In the shape of `PAPER_ACCURACY`."""
        return {
            target: (
                runs["che-fixed-ttl"]["ttl_seconds"],
                *(rate_and_size(runs[name]) for name in ("che-fixed-ttl", "che-lru", "d-ttl")),
                rate_and_size(self.half_size_rate[target]),
            )
            for target, runs in self.objects.items()
        }


def per_target(traces, header, cells_of, targets=TARGETS, paper_cells_of=None):
    rows = [["paper", f"{t:.0%}", *paper_cells_of(t)] for t in targets if paper_cells_of]
    rows += [[trace.name, f"{t:.0%}", *cells_of(trace, t)] for trace in traces for t in targets]
    return table(["trace", "target", *header], rows)


def sizes(traces):
    def cells(trace, target):
        runs = trace.objects[target]
        plain = size(runs["d-ttl"])
        yield format_size(plain)
        for name in (*ADAPTIVE[1:], "clairvoyant"):
            yield share(size(runs[name]), plain)
        yield " / ".join(f"{runs[name]['byte_hit_rate']:.0%}" for name in ADAPTIVE)

    header = [
        "d-TTL holds",
        "f-TTL",
        "s-TTL",
        "l-TTL",
        "least possible",
        "byte hit rate, d / f / s / l",
    ]
    return per_target(traces, header, cells)


def errors(traces):
    def cells(trace, target):
        runs = trace.objects[target]
        hindsight = runs["best-fixed-ttl"]
        yield " / ".join(signed(error(runs[name])) for name in ADAPTIVE)
        yield " / ".join(f"{runs[name]['outage_fraction']:.0%}" for name in ADAPTIVE)
        yield f"{hindsight['outage_fraction']:.0%}"
        yield share(size(hindsight), size(runs["d-ttl"]))

    header = ["error, d / f / s / l", "time off target, d / f / s / l"]
    header += ["best fixed TTL: time off target", "its size"]
    return per_target(traces, header, cells)


def byte_targets(traces):
    def cells(trace, target):
        runs = trace.bytes[target]
        yield format_size(size(runs["d-ttl"]))
        yield from (share(size(runs[name]), size(runs["d-ttl"])) for name in FOR_BYTES[1:])
        yield " / ".join(signed(error(runs[name])) for name in FOR_BYTES)

    return per_target(traces, ["d-TTL holds", "f-TTL", "l-TTL", "error, d / f / l"], cells)


def other_targets(traces):
    def cells(trace, target):
        budget, fixed_timer = trace.halfway[target], trace.fixed_timer[target]
        yield signed(size(budget) / budget["target_mean_size_bytes"] - 1, 1)
        yield " / ".join(signed(error(figures)) for figures in fixed_timer.values())
        yield share(size(fixed_timer["d-ttl"]), size(trace.objects[target]["d-ttl"]))

    header = ["size target: error", "fixed timer: error, d / f", "d-TTL's size"]
    return per_target(traces, header, cells)


def accuracy(traces):
    def cells(row):
        ttl_seconds, *caches = row
        yield format_duration(ttl_seconds)
        yield from (f"{rate:.1f}%, {format_size(gigabytes * 1e9)}" for rate, gigabytes in caches)

    return per_target(
        traces,
        ["Che's TTL", "fixed at that TTL", "LRU of Che's size", "d-TTL", "f-TTL"],
        lambda trace, target: cells(trace.accuracy()[target]),
        PAPER_ACCURACY,
        lambda target: cells(PAPER_ACCURACY[target]),
    )


def accuracy_means(traces):
    def cells(rows):
        for cache in (1, 2, 3, 4):
            yield f"{mean(abs(row[cache][0] / 100 / t - 1) for t, row in rows.items()):.2%}"
        for part, whole in ((3, 1), (4, 3)):
            yield f"{mean(row[part][1] / row[whole][1] for row in rows.values()):.2f}"

    tables = {"paper": PAPER_ACCURACY} | {trace.name: trace.accuracy() for trace in traces}
    header = ["trace", "error: Che's TTL", "Che's LRU", "d-TTL", "f-TTL"]
    header += ["size: d-TTL ÷ Che's TTL", "f-TTL ÷ d-TTL"]
    return table(header, [[name, *cells(rows)] for name, rows in tables.items()])


def steps(traces):
    def cell(rate, gigabytes, outage):
        return f"{rate:.1f}%, {format_size(gigabytes * 1e9)}, {outage:.0%}"

    def cells(trace, target):
        for step in STEPS:
            figures = trace.steps[step][target]["d-ttl"]
            yield cell(*rate_and_size(figures), figures["outage_fraction"])

    def paper_cells(target):
        return [*(cell(*figures) for figures in PAPER_STEPS[target]), "-"]

    return per_target(traces, [f"`{step}`" for step in STEPS], cells, STEP_TARGETS, paper_cells)


def nudged_steps(traces):
    def cells(lower, higher):
        return [signed(after / before - 1) for before, after in zip(lower, higher, strict=True)]

    def measured(trace, target):
        return cells(
            *(rate_and_size(trace.steps[s][target]["d-ttl"]) for s in ("0.0095", "0.0105"))
        )

    def in_paper(target):
        return cells(*PAPER_NUDGED_STEPS[target])

    return per_target(traces, ["hit rate", "size"], measured, STEP_TARGETS, in_paper)


TABLES = (sizes, errors, byte_targets, other_targets, accuracy_means, accuracy, steps, nudged_steps)
