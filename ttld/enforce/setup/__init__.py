"""`ttld setup nginx`: reads an nginx config, and writes the patch that connects it to ttld.

`syntax` and `tree` read the config, and `zones` finds its caches. `coverage` decides which
locations can be logged, with `keys` and `fields` for each. The patch then does four things:

- each such location gets a `set` that says which one it is (`marks`);
- `maps` turn that mark into the zone, the key and the rest of the line (`log_line`);
- ttld's access_log goes beside the operator's (`access_logs`);
- a `purge_server` is added, when enforcing.

A later run finds these lines again, and changes only those that no longer fit.
"""

from ttld.enforce.setup.nginx import Proposal, set_up_nginx

__all__ = ["Proposal", "set_up_nginx"]
