"""Runs the containers' commands and configs as plain processes, with paths and ports moved."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
import yaml

from tests.deploy import shipped
from tests.deploy.shipped import DEPLOY
from tests.integration.daemon_process import DaemonProcess
from tests.integration.proxies import NGINX_PURGE_MODULE, accepts, end_group
from tests.support import free_port, missing, require_program, run_ttld, wait_until

SERVICES = shipped.load_yaml("compose.yaml")["services"]
MANIFESTS = shipped.manifests()
FOLDERS = ("/compose", "/etc/nginx", "/etc/ttld", "/run/ttld", "/var/cache/nginx", "/var/lib/ttld")


class Pod:
    """A folder that stands for the containers' file system, and the processes that run in it."""

    def __init__(self, root):
        self.root = root
        self.processes = []
        # It is never started: it picks ttld's ports and talks to them.
        self.ttld = DaemonProcess(root)
        self._moves = {folder: f"{root}{folder}" for folder in FOLDERS} | {
            "0.0.0.0:19473": f"127.0.0.1:{self.ttld.http_port}",
            "19474": str(self.ttld.log_port),
            "8080": str(free_port()),
            "8081": str(free_port()),
            "my-origin": "127.0.0.1",
        }
        for folder in FOLDERS:
            Path(self.moved(folder)).mkdir(parents=True)

    def moved(self, text):
        pattern = "|".join(map(re.escape, self._moves))
        text = text.replace("listen 8080", "listen 127.0.0.1:8080")
        return re.sub(pattern, lambda found: self._moves[found[0]], text)

    def mount(self, path, text):
        Path(self.moved(path)).parent.mkdir(exist_ok=True)
        Path(self.moved(path)).write_text(self.moved(text))

    def mount_nginx(self, config):
        require_program("nginx")
        if not NGINX_PURGE_MODULE.exists():
            missing("libnginx-mod-http-cache-purge is not installed")
        *sources, folder = dict(shipped.dockerfile("nginx.Dockerfile"))["COPY"].split()
        for source in sources:
            self.mount(folder + Path(source).name, (DEPLOY / source).read_text())
        self.mount("/etc/nginx/nginx.conf", ("user root;" if os.getuid() == 0 else "") + config)

    def start(self, command):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
        with self.ttld.log_path.open("ab") as log:
            process = subprocess.Popen(
                [self.moved(word) for word in command],
                env={**os.environ, "PATH": path},
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.processes.append(process)
        return process

    def ttld_is_ready(self):
        with contextlib.suppress(OSError):
            return self.ttld.request("/-/ready")[0] == 200


@pytest.fixture
def pod():
    # pytest's own folders can be too long for the path of a Unix socket.
    pod = Pod(Path(tempfile.mkdtemp(prefix="ttld-pod-")))
    yield pod
    for process in pod.processes:
        end_group(process)
    log = pod.ttld.log if pod.processes else ""
    shutil.rmtree(pod.root)
    print(log)
    assert "Traceback" not in log


def test_the_compose_services_carry_load_through_nginx_to_ttld(pod):
    for path in (DEPLOY / "compose").glob("*.*"):
        pod.mount(f"/compose/{path.name}", path.read_text())
    pod.mount_nginx((DEPLOY / "compose/nginx.conf").read_text())
    Path(pod.moved("/run/ttld/purge.sock")).touch()  # as a killed nginx leaves it

    *shell, script = yaml.safe_load(dict(shipped.dockerfile("nginx.Dockerfile"))["CMD"])
    pod.start([*shell, f"{script} -c /etc/nginx/nginx.conf"])
    pod.start(SERVICES["origin"]["entrypoint"])
    pod.start(["ttld", *SERVICES["ttld"]["command"]])
    wait_until(lambda: pod.ttld_is_ready() and accepts(int(pod.moved("8081"))), "the services")
    pod.start(SERVICES["load"]["entrypoint"])

    for name in ("images", "video", "other"):
        scrape = pod.ttld.wait_for("ttld_proxy_hits_total", 5, 60, content_type=name)
    assert scrape("ttld_capacity_bytes") == 8 * 2**20
    assert scrape("ttld_lines_accepted_total") == scrape("ttld_lines_received_total")
    run_ttld("check", "--config", pod.moved("/compose/ttld.yaml"))


def test_nginx_accepts_the_config_in_the_manifests(pod):
    pod.mount_nginx(MANIFESTS["ConfigMap", "cache-nginx"]["data"]["nginx.conf"])
    check = pod.start(["nginx", "-t", "-e", "stderr", "-c", "/etc/nginx/nginx.conf"])
    assert check.wait(60) == 0


def test_the_sidecar_outlives_a_bad_config_and_a_crash_and_passes_signals_on(pod):
    [sidecar] = MANIFESTS["Deployment", "cache"]["spec"]["template"]["spec"]["initContainers"]
    pod.mount("/etc/ttld/config.yaml", "content_typos: []")
    container = pod.start(sidecar["command"])
    pod.ttld.wait_for_log("content_typos")

    config = MANIFESTS["ConfigMap", "cache-ttld"]["data"]["config.yaml"]
    pod.mount("/etc/ttld/config.yaml", config)
    wait_until(pod.ttld_is_ready, "ttld to start on the mended config")

    [crashed] = psutil.Process(container.pid).children()
    crashed.kill()
    wait_until(lambda: not crashed.is_running() and pod.ttld_is_ready(), "ttld to start again")

    container.send_signal(signal.SIGHUP)
    pod.ttld.wait_for("ttld_config_reloads_total", 1, result="applied")

    state = Path(pod.moved(yaml.safe_load(config)["state_dir"]))
    before = set(state.iterdir())
    container.terminate()
    assert container.wait(30) == 0
    assert set(state.iterdir()) > before, "ttld had no time to save its state"
