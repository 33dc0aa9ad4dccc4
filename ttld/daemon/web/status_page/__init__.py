"""The page at `/`: whether all is well, for people without Grafana.

`history` samples the daemon, `assessments` and `view` put that into words and series, and the
script in `static/` only draws them.
"""

from ttld.daemon.web.status_page.routes import StatusPage

__all__ = ["StatusPage"]
