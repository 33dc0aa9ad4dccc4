"""ttld as a user gets it: installed outside the checkout, from a wheel and from a git URL."""

import json
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.integration import daemon_process
from tests.integration.daemon_process import DaemonProcess
from tests.support import ROOT, require_program

pytestmark = [
    pytest.mark.skipif(
        not (os.environ.get("TTLD_TEST_INSTALL") or os.environ.get("CI")),
        reason="it compiles the package; set TTLD_TEST_INSTALL=1",
    ),
    pytest.mark.timeout(1200),
]

# Three objects, asked for every 30 s: under a TTL of a minute, all but the first three are hits.
LOG = "".join(f"time:{1700000000 + 10 * n}\tkey:/{n % 3}.png\tsize:100\n" for n in range(30))


def run(*command, cwd):
    environment = {**os.environ, "CFLAGS": "-O0"}
    environment.pop("PYTHONPATH", None)
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def clone(tmp_path):
    """A repository of the tracked files as they are now, with nothing built."""
    git = require_program("git")
    folder = tmp_path / "clone"
    for name in run(git, "ls-files", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name, follow_symlinks=False)
    run(git, "init", cwd=folder)
    run(git, "add", ".", cwd=folder)
    run(git, "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "All", cwd=folder)
    return folder


def wheel_from_sdist(clone):
    # By default, `build` makes the sdist and then the wheel from that.
    run(sys.executable, "-m", "build", "--no-isolation", cwd=clone)
    [wheel] = (clone / "dist").glob("*.whl")
    return wheel


def git_url(clone):
    return f"git+{clone.as_uri()}"


def new_environment(folder):
    """It borrows this one's libraries, but not its .pth files, which may lead to the checkout."""
    venv.create(folder, with_pip=True)
    [packages] = folder.glob("lib/*/site-packages")
    # Its own setuptools, if it has one, is too old to build with.
    run(folder / "bin/python", "-m", "pip", "uninstall", "--yes", "setuptools", cwd=folder)
    borrowed = [path for path in sys.path if Path(path).name in ("site-packages", "dist-packages")]
    (packages / "borrowed.pth").write_text("\n".join(borrowed))
    return folder / "bin"


@pytest.mark.parametrize(
    "source", [wheel_from_sdist, pytest.param(git_url, marks=pytest.mark.acceptance)]
)
def test_an_installed_ttld_replays_and_serves(source, clone, tmp_path, monkeypatch):
    programs = new_environment(tmp_path / "venv")
    offline = "--no-index", "--no-build-isolation", "--no-cache-dir"
    run(programs / "pip", "install", *offline, source(clone), cwd=tmp_path)
    shutil.rmtree(clone)
    where = run(programs / "python", "-c", "import ttld; print(ttld.__file__)", cwd=tmp_path)
    assert Path(where).is_relative_to(tmp_path / "venv")

    (tmp_path / "access.log").write_text(LOG)
    replay = run(programs / "ttld", "replay", "access.log", "--ttl", "60", "--json", cwd=tmp_path)
    assert json.loads(replay)["total"]["hits"] == 27

    # Two of the three objects fit, and they come in turn, so an LRU never hits.
    flags = "--capacity", "200B", "--json"
    total = json.loads(run(programs / "ttld", "replay", "access.log", *flags, cwd=tmp_path))[
        "total"
    ]
    assert (total["requests"], total["lru"]["hits"]) == (30, 0)
    assert 0 < total["peak_size_bytes"] <= 200

    # The demo reads the example config from inside the package.
    example = "from ttld.config.file import example_config; example_config()"
    run(programs / "python", "-c", example, cwd=tmp_path)

    monkeypatch.setattr(daemon_process, "TTLD", [programs / "ttld"])
    with DaemonProcess(tmp_path, {}, "--ttl", "60", cwd=tmp_path) as daemon:
        daemon.send(LOG.encode())
        assert daemon.wait_for("ttld_requests_total", 30)("ttld_hits_total") == 27
        assert "<title>ttld</title>" in daemon.request("/")[1]
        for path in ("static/page.js", "static/page.css", "static/icon.svg", "status.json"):
            assert daemon.request(f"/{path}")[0] == 200
