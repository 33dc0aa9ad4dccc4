"""The commands, config, links and figures of the README and of docs/replay.md stay true."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys

import pytest

from tests.support import ROOT, TTLD, free_port, run_ttld, wait_until
from tools.write_readme import current_readme
from ttld.config.file import parse_config
from ttld.config.policies import POLICIES
from ttld.config.settings import Config

README = (ROOT / "README.md").read_text(encoding="utf-8")


def section(page, heading):
    return re.search(rf"(?ms)^## {heading}\n(.*?)(?=^## |\Z)", page)[1]


def commands(text):
    """The indented lines that run ttld, without their comments."""
    lines = re.findall(r"(?m)^    ((?:.* \| )?ttld .*)", text)
    return [line.partition(" #")[0].strip() for line in lines]


def run_in_shell(command, folder):
    script = f'ttld() {{ {shlex.join(TTLD)} "$@"; }}; {command}'
    done = subprocess.run(
        ["bash", "-c", script],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert (done.returncode, done.stderr) == (0, ""), command
    return done.stdout


@pytest.mark.slow
def test_the_offline_commands_run_and_show_a_gain(tmp_path):
    shown = [run_in_shell(each, tmp_path) for each in commands(section(README, "See what .*?"))]
    assert len(shown) == 6
    assert "max_size" in shown[1]
    assert shown[3].count("fewer requests") == 3


@pytest.mark.slow
def test_the_daemons_commands_run(tmp_path):
    """As written, but on free ports: the default ones may be in use on a developer's machine."""
    run, send, status = commands(section(README, "Run it"))
    defaults = Config()
    assert f"http://{defaults.http.listen}/" in README
    assert defaults.inputs[1].listen in send
    log_port, http = free_port(), f"127.0.0.1:{free_port()}"
    listen = f"tcp://127.0.0.1:{log_port}"
    arguments = [*shlex.split(run.removesuffix("&"))[1:], "--listen", listen, "--http", http]

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", log_port)) == 0

    with subprocess.Popen([*TTLD, *arguments], stderr=subprocess.DEVNULL) as daemon:
        try:
            wait_until(is_listening, "the daemon")
            run_in_shell(send.replace(defaults.inputs[1].listen, listen), tmp_path)
            wait_until(
                lambda: "1,000,000 accepted" in run_in_shell(f"{status} {http}", tmp_path),
                "every line to be counted",
            )
            assert "LRU" in run_in_shell(f"{status} {http}", tmp_path)
        finally:
            daemon.terminate()


def test_no_command_of_the_readme_is_left_untested():
    tested = section(README, "See what .*?") + section(README, "Run it")
    assert commands(README) == commands(tested)
    targets = re.findall(r"(?m)^(\w+):", (ROOT / "Makefile").read_text())
    assert set(re.findall(r"(?:    |`)make (\w+)", README)) <= set(targets)


@pytest.mark.slow
def test_the_commands_of_the_replay_page_run(tmp_path):
    page = (ROOT / "docs" / "replay.md").read_text(encoding="utf-8")
    run_ttld("generate", "--requests", "20k", "--output", tmp_path / "access.log")
    shutil.copy(ROOT / "config.example.yaml", tmp_path)
    local = [each for each in commands(page) if "--scheduler" not in each]
    assert len(local) > 10
    assert all(run_in_shell(each, tmp_path) for each in local)
    example = re.search(r"(?s)```python\n(.*?)```", page)[1]
    assert run_in_shell(shlex.join([sys.executable, "-c", example]), tmp_path).count("\n") == 2


def test_the_config_is_valid():
    config = parse_config(re.search(r"(?s)```yaml\n(.*?)```", README)[1])
    assert [each.fills_space for each in config.content_types] == [True, False, True]


def test_each_policy_has_a_line():
    assert set(re.findall(r"(?m)^\| `([\w-]+)` \| [A-Z]", README)) == set(POLICIES)


def test_the_links_lead_to_files():
    links = re.findall(r"\]\(([^)#]+)", README)
    assert [link for link in links if not (ROOT / link).exists()] == []


def test_the_headline_follows_the_results():
    assert current_readme() == README, "run `python -m tools.write_readme`"
