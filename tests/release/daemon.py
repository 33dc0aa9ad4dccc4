"""What a running daemon offers: metrics, HTTP routes and their JSON fields."""

from prometheus_client.parser import text_string_to_metric_families

from tests.integration.daemon_process import DaemonProcess
from tests.release.commands import json_fields, json_paths

# A server does not list its routes. Add a new one here before recording a release.
PATHS = (
    *("/metrics", "/api/v1/content-types", "/-/healthy", "/-/ready", "/-/reload"),
    *("/", "/status.json", "/static/page.css", "/static/page.js", "/static/icon.svg"),
)
_LABELS_WITH_FIXED_WORDS = ("metric", "reason", "result", "status")


def daemon_facts(folder, log):
    """Returns (section, fact) pairs."""
    config = {
        "http": {"enable_reload": True},
        "state_dir": folder / "state",
        "enforce": {"proxy": "nginx", "address": f"unix:{folder}/purge.sock"},
        # The metric of a size target has samples only where that target is set.
        "content_types": [
            {"name": "images", "match": {"mime": ["image/*"]}, "hit_rate": 0.5, "mean_size": "1MB"},
            {"name": "default", "hit_rate": 0.5, "size_rate": "10s"},
        ],
    }
    with DaemonProcess(folder, config) as daemon:
        daemon.send(log.read_bytes())
        scrape = daemon.wait_for("ttld_requests_total", 1)
        sections = {
            "metrics": _metrics(scrape.text),
            "json": [*json_paths("api", daemon.figures()), *json_fields("status", daemon.url)],
            "routes": _routes(daemon),
        }
        return [(section, fact) for section, facts in sections.items() for fact in facts]


def _metrics(text):
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            yield f"{sample.name} is a {family.type}"
            for label, word in sample.labels.items():
                yield f"{sample.name}{{{label}}}"
                if label in _LABELS_WITH_FIXED_WORDS:
                    yield f"{sample.name}{{{label}={word}}}"


def _routes(daemon):
    for path in PATHS:
        for method in ("GET", "HEAD", "POST"):
            if daemon.request(path, method)[0] == 200:
                yield f"{method} {path}"
