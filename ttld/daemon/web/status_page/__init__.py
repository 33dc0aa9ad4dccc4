"""The page at `/`: whether all is well, for people without Grafana.

`history` samples the daemon, and `assessments` judges it. `view` gathers the cards, which the
script in `static/` only draws. `live_status` gives `ttld status` the same judgements.
"""

from ttld.daemon.web.status_page.routes import StatusPage

__all__ = ["StatusPage"]
