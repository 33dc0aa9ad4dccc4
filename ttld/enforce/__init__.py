"""Makes a proxy obey the TTLs, by purging each key when its time runs out.

`enforcer` joins the parts. `control.purge_schedule` knows which keys are due, `gate` says when a
content type may be purged, `purger` paces and retries the purges, `proxies` words them for each
kind of proxy, and `connection` carries them.
"""

from ttld.enforce.checks import check_enforceable, probe_endpoint
from ttld.enforce.enforcer import Enforcer, EnforcerState

__all__ = ["Enforcer", "EnforcerState", "check_enforceable", "probe_endpoint"]
