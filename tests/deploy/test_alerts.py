import json
import re
import subprocess

import pytest
import yaml

from tests.deploy import shipped
from tests.support import ROOT, require_program


@pytest.mark.parametrize(
    "arguments",
    [
        "check config prometheus.yml",
        "check rules --lint-fatal ttld-alerts.yml",
        "test rules ttld-alerts.test.yml",
    ],
)
@pytest.mark.slow
def test_promtool_passes(arguments):
    command = [require_program("promtool"), *arguments.split()]
    done = subprocess.run(
        command, cwd=shipped.DEPLOY / "prometheus", capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_the_kubernetes_job_keeps_running_sidecars_and_names_them_by_pod(tmp_path):
    # Debian's Prometheus is built without Kubernetes discovery, so its findings are given.
    def found(pod, port_name, phase):
        meta = {"namespace": "cdn", "pod_name": pod, "pod_container_port_name": port_name}
        meta["pod_phase"] = phase
        labels = {f"__meta_kubernetes_{name}": value for name, value in meta.items()}
        return {"targets": ["127.0.0.1:19473"], "labels": labels}

    config = shipped.load_yaml("prometheus/kubernetes.yml")
    [job] = config["scrape_configs"]
    del job["kubernetes_sd_configs"]
    job["static_configs"] = [
        found("a", "ttld", "Running"),
        found("b", "http", "Running"),
        found("c", "ttld", "Failed"),
    ]
    (tmp_path / "job.yml").write_text(yaml.safe_dump(config))
    command = [require_program("promtool"), "check", "service-discovery", "job.yml", "ttld"]
    targets = json.loads(subprocess.check_output([*command, "--timeout=1s"], cwd=tmp_path))
    assert [each["labels"]["instance"] for each in targets if each["labels"]] == ["cdn/a"]


def test_every_alert_has_a_case_that_fires_and_one_that_does_not():
    cases = shipped.load_yaml("prometheus/ttld-alerts.test.yml")["tests"]
    quiet = {
        check["alertname"]
        for case in cases
        for check in case["alert_rule_test"]
        if not check["exp_alerts"]
    }
    firing = {
        re.search(r'alertname="(\w+)", alertstate="firing"', check["expr"])[1]
        for case in cases
        for check in case["promql_expr_test"]
        if check["exp_samples"]
    }
    assert quiet == firing == set(shipped.alerts())


def test_every_alert_points_to_its_entry_in_the_runbook():
    entries = re.findall(r"^## (Ttld\w+)$", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE)
    assert entries == list(shipped.alerts())
    for name, rule in shipped.alerts().items():
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{name.lower()}"
