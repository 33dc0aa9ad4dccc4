"""Small logs and configs for the tests of replays, sweeps and reports."""

import msgspec

from ttld.offline.replay.run import replay_logs
from ttld.workloads import SyntheticTraffic, Workload

TWO_TYPES = """
content_types:
  - {name: images, match: {mime: "image/*"}, hit_rate: 0.5}
  - {name: other, policy: d-ttl, hit_rate: 0.3}
"""


def write_log(path, requests=30_000, seed=0):
    """About two requests a second, for 2,000 objects of several MIME types."""
    workload = Workload(request_rate=2, objects=2000, one_hit_share=0.1, day_cycle=0.5)
    path.write_bytes(
        b"".join(SyntheticTraffic(workload, seed=seed, requests=requests).lines("csv"))
    )
    return path


def write_text(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def replayed_alone(run):
    """The single replay that a sweep's run stands for, as JSON data."""
    return msgspec.to_builtins(replay_logs(run["files"], policy=run["policy"], **run["flags"]))


def replay_part(run):
    labels = ("policy", "target_hit_rate", "flags", "files")
    return {field: value for field, value in run.items() if field not in labels}
