import shlex
import subprocess
import sys

import pytest

from tests.deploy.shipped import DEPLOY
from tests.integration.proxies import deploy_file
from tests.support import require_program, run_ttld

UNIT = DEPLOY / "systemd/ttld.service"


def run(program, *arguments):
    done = subprocess.run([require_program(program), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def commands(setting):
    lines = UNIT.read_text().splitlines()
    return [shlex.split(line.split("=", 1)[1]) for line in lines if line.startswith(f"{setting}=")]


def test_systemd_verifies_the_unit(tmp_path):
    # It wants the program to exist. An unknown setting only draws a remark, so none is allowed.
    unit = tmp_path / UNIT.name
    unit.write_text(deploy_file("systemd/ttld.service", {"/opt/ttld/bin/ttld": sys.executable}))
    remarks = run("systemd-analyze", "verify", "--man=no", unit).splitlines()
    assert [remark for remark in remarks if UNIT.name in remark] == []


def test_systemd_rates_the_unit_as_well_confined():
    report = run("systemd-analyze", "security", "--offline=true", "--threshold=15", UNIT)
    assert "Overall exposure level" in report


def test_the_user_and_the_purge_directory_are_understood(tmp_path):
    (tmp_path / "etc").mkdir()
    plan = run(
        "systemd-sysusers", "--dry-run", f"--root={tmp_path}", DEPLOY / "systemd/ttld.sysusers"
    )
    assert "Creating group 'ttld'" in plan
    assert "Creating user 'ttld'" in plan
    assert "\nd /run/ttld 0750 root ttld " in (DEPLOY / "systemd/ttld.tmpfiles").read_text()


@pytest.mark.parametrize(("config", "exit_code"), [("{}", 0), ("content_typos: []", 2)])
def test_a_reload_checks_the_config_first(tmp_path, config, exit_code):
    path = tmp_path / "config.yaml"
    path.write_text(config)
    check, signal = commands("ExecReload")
    arguments = [path if word == "/etc/ttld/config.yaml" else word for word in check[1:]]
    run_ttld(*arguments, exit_code=exit_code)
    assert signal[1:] == ["-HUP", "$MAINPID"]


@pytest.mark.slow
def test_the_daemon_takes_the_units_flags_and_a_wrong_config_is_not_restarted(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text("content_typos: []")
    local = {"/etc/ttld/config.yaml": path, "/var/lib/ttld": tmp_path / "state"}
    [start], [[final_exit_code]] = commands("ExecStart"), commands("RestartPreventExitStatus")
    done = run_ttld(*(local.get(word, word) for word in start[1:]), exit_code=int(final_exit_code))
    assert "content_typos" in done.stderr
