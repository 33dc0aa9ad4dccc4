"""Makes a proxy hold what the simulated cache holds, by purging each key that leaves it.

`enforcer` joins the parts. `log_watcher` reads each line into `purge_store`, which has the keys,
and `origins`, which is the brake. A type's `gate` says when it may be purged at all.
`purge_schedule` hands out the keys that pass both, `purger` sends them at the `pace` that the proxy
bears, `proxies` words them for each kind of proxy, and `connection` carries them.
"""

from ttld.enforce.checks import check_enforceable, probe_endpoint
from ttld.enforce.enforcer import Enforcer, EnforcerState

__all__ = ["Enforcer", "EnforcerState", "check_enforceable", "probe_endpoint"]
