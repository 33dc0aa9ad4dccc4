"""What can be known about the container files without running them."""

import re
import subprocess
import sys

import kubernetes_validate
import pytest

from tests.deploy import shipped
from tests.deploy.shipped import DEPLOY
from tests.support import run_ttld

COMPOSE = shipped.load_yaml("compose.yaml")
MANIFESTS = shipped.manifests()
POD = MANIFESTS["Deployment", "cache"]["spec"]["template"]["spec"]
TTLD_CONFIGS = {
    "compose": (DEPLOY / "compose/ttld.yaml").read_text(),
    "kubernetes": MANIFESTS["ConfigMap", "cache-ttld"]["data"]["config.yaml"],
    "systemd": (DEPLOY / "systemd/config.yaml").read_text(),
}


def test_the_compose_file_follows_its_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*command, DEPLOY / "compose.yaml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_compose_publishes_on_loopback_only():
    ports = [port for service in COMPOSE["services"].values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


def test_everything_that_compose_mounts_or_builds_exists():
    for service in COMPOSE["services"].values():
        for volume in service["volumes"]:
            source = volume.split(":")[0]
            assert source in COMPOSE["volumes"] or (DEPLOY / source).exists(), source
        if build := service.get("build"):
            assert (DEPLOY / build["context"] / build["dockerfile"]).is_file()


def test_compose_builds_the_slim_image_and_the_default_one_keeps_scipy():
    steps = shipped.dockerfile("Dockerfile")
    stages = [rest.split()[-1] for keyword, rest in steps if keyword == "FROM"]
    assert COMPOSE["services"]["ttld"]["build"]["target"] == "slim" in stages[:-1]
    assert steps[-1] == ("COPY", "--from=build /opt/ttld /opt/ttld")


def test_the_compose_capacity_is_nginxs_max_size():
    [megabytes] = re.findall(r"max_size=(\d+)m;", (DEPLOY / "compose/nginx.conf").read_text())
    assert shipped.load_yaml("compose/ttld.yaml")["capacity"] == f"{megabytes}MiB"


def test_grafana_is_told_where_compose_puts_the_dashboards():
    [provider] = shipped.load_yaml("grafana/provisioning/dashboards/ttld.yaml")["providers"]
    mount = f"./grafana/dashboards:{provider['options']['path']}:ro"
    assert mount in COMPOSE["services"]["grafana"]["volumes"]


@pytest.mark.parametrize("name", ["Dockerfile", "nginx.Dockerfile"])
def test_images_run_as_a_numbered_user_who_is_not_root(name):
    user, group = dict(shipped.dockerfile(name))["USER"].split(":")
    assert int(user) > 0
    assert int(group) > 0


@pytest.mark.parametrize("version", ["1.29", kubernetes_validate.utils.latest_version()])
def test_the_manifests_follow_their_schemas(version):
    for manifest in MANIFESTS.values():
        assert version.startswith(kubernetes_validate.validate(manifest, version, strict=True))


def test_the_sidecar_is_native_and_no_probe_of_it_can_take_the_proxy_out():
    [sidecar] = POD["initContainers"]
    assert sidecar["restartPolicy"] == "Always"
    assert [key for key in sidecar if key.endswith("Probe")] == []


def test_everything_that_the_pod_mounts_exists():
    volumes = {volume["name"]: volume for volume in POD["volumes"]}
    for container in POD["initContainers"] + POD["containers"]:
        for mount in container["volumeMounts"]:
            if config_map := volumes[mount["name"]].get("configMap"):
                files = MANIFESTS["ConfigMap", config_map["name"]]["data"]
                assert mount.get("subPath", "config.yaml") in files


@pytest.mark.parametrize("name", TTLD_CONFIGS)
@pytest.mark.slow
def test_every_ttld_config_passes_check_also_with_its_enforcement_switched_on(name, tmp_path):
    text = TTLD_CONFIGS[name]
    enforcing = text.replace("#enforce:", "enforce:").replace("#  ", "  ")
    assert "\nenforce:" in enforcing
    for variant in {text, enforcing}:
        (tmp_path / "config.yaml").write_text(variant)
        run_ttld("check", "--no-probe", "--config", tmp_path / "config.yaml")
