"""Log time until the hit rate reaches its target on CDN traffic. No clock is read."""

from tests.offline.plan.starts import race
from ttld.workloads import preset

REQUESTS = 10_000_000

if __name__ == "__main__":
    print("| policy | target | planned TTL | cold start | start from `plan` | floor |")
    print("|---|---|---|---|---|---|")
    for policy in ("d-ttl", "f-ttl"):
        for target in (0.65, 0.7):
            times = " | ".join(
                f"{time:.0f} s" for time in race(preset("cdn"), REQUESTS, policy, target)
            )
            print(f"| {policy} | {target} | {times} |", flush=True)
