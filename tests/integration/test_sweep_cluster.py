"""`ttld sweep` on a real Dask scheduler with two worker processes."""

import gzip
import json
import os
import signal
import subprocess

import pytest
from distributed import Client, LocalCluster

from tests.offline.generated_logs import replay_part, replayed_alone, write_log
from tests.support import TTLD, run_ttld, ttld_json, wait_until


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    workers = {"n_workers": 2, "threads_per_worker": 1, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**loopback, **workers) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    return [write_log(folder / f"edge{number}.log", seed=number) for number in range(4)]


def test_a_cluster_gives_exactly_the_local_results(client, logs):
    arguments = ("sweep", *logs[:2], "--each", "--hit-rate", "0.3,0.5")
    result = ttld_json(*arguments, "--scheduler", client.scheduler.address)
    assert result == ttld_json(*arguments)
    assert len(result["runs"]) == 12
    assert [replay_part(run) for run in result["runs"]] == list(map(replayed_alone, result["runs"]))


def test_a_cluster_fills_capacities_as_this_machine_does(client, logs):
    arguments = ("sweep", logs[0], "--capacity", "20MB,80MB")
    result = ttld_json(*arguments, "--scheduler", client.scheduler.address)
    assert result == ttld_json(*arguments)
    assert [run["total"]["hits"] > run["total"]["lru"]["hits"] for run in result["runs"]] == [1, 1]


def test_a_workers_warnings_and_errors_reach_the_user(client, logs, tmp_path):
    cut = tmp_path / "cut.gz"
    cut.write_bytes(gzip.compress(logs[0].read_bytes())[:-50_000])
    on_cluster = ("--scheduler", client.scheduler.address)
    assert run_ttld("sweep", cut, *on_cluster, exit_code=1).stderr.count("cut.gz is cut short") == 1
    assert "absent.log" in run_ttld("sweep", "absent.log", *on_cluster, exit_code=1).stderr


def test_killing_a_worker_loses_no_result(client, logs):
    arguments = ["sweep", *map(str, logs), "--each", "--json"]
    address, pid = next(iter(client.run(os.getpid).items()))
    victim = client.cluster.scheduler.workers[address]
    wait_until(lambda: not client.cluster.scheduler.tasks, "earlier tasks to be forgotten")
    # Frozen first, so that it surely dies with tasks in hand.
    os.kill(pid, signal.SIGSTOP)
    command = [*TTLD, *arguments, "--scheduler", client.scheduler.address]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as sweep:
        try:
            wait_until(lambda: len(victim.processing), "the worker to be given tasks", 120)
        finally:
            os.kill(pid, signal.SIGKILL)
        output, _ = sweep.communicate(timeout=200)
    assert sweep.returncode == 0
    assert json.loads(output) == json.loads(run_ttld(*arguments).stdout)
