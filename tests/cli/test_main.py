"""What holds for the command line as a whole."""

import signal
import subprocess
import sys

import pytest

from tests.support import TTLD, run_ttld
from ttld.config.policies import POLICIES

pytestmark = pytest.mark.slow


def test_an_unknown_command_gets_a_suggestion():
    assert "Did you mean 'replay'?" in run_ttld("repaly", exit_code=2).stderr


@pytest.mark.parametrize("command", ["run", "replay", "plan", "sweep"])
def test_the_help_says_what_each_policy_is_for(command):
    letters = "".join(run_ttld(command, "--help").stdout.split())
    for name, policy in POLICIES.items():
        assert "".join(f"{name}: {policy.help_text}".split()) in letters


def test_ctrl_c_exits_130():
    with subprocess.Popen(
        [*TTLD, "generate", "--speed", "1"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (130, b"")


def test_without_scipy_a_command_that_needs_it_says_so():
    script = "import sys; sys.modules['scipy'] = None; from ttld.cli.main import main; main()"
    model = ["model", "--objects", "100", "--capacity", "10", "--policy", "rr", "--warm-up"]
    command = [sys.executable, "-c", script, *model]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1
    assert done.stderr.startswith("ttld: error: this needs SciPy")
