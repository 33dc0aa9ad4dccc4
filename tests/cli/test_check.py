"""`ttld check`, and the flags and exit codes that all commands over log files share."""

import gzip
import os

import pytest

from tests.logs.reading import NOON, clf
from tests.support import ROOT, run_ttld, ttld_json

pytestmark = pytest.mark.slow
EXAMPLE = ROOT / "config.example.yaml"


def test_a_config_is_summed_up():
    shown = run_ttld("check", "--config", EXAMPLE).stdout
    assert "is valid" in shown
    assert "images: f-ttl, 80% of objects" in shown


def test_a_typo_in_an_inputs_format_is_refused_by_name(tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text("inputs:\n  - {listen: stdin, format: '$msec $request_uri $stauts'}\n")
    error = run_ttld("check", "--config", config, exit_code=2).stderr
    assert "inputs[0]" in error
    assert "$stauts" in error


def test_files_are_read_with_the_format_string_of_the_config(tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text("inputs:\n  - {listen: stdin, format: '$uri at $msec'}\n")
    result = ttld_json("check", "--config", config, "--sample", "-", input="/a at 5\n")
    assert result["sample"]["lines"]["accepted"] == 1


def test_the_purge_endpoint_is_probed_unless_told_not_to(tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text(
        f"enforce: {{proxy: nginx, address: 'unix:{tmp_path}/s'}}\n"
        "content_types: [{hit_rate: 0.8}]"
    )
    assert "cannot purge" in run_ttld("check", "--config", config, exit_code=1).stderr
    shown = run_ttld("check", "--config", config, "--no-probe", "--sample", "-", input=clf()).stdout
    assert "purges nginx" in shown
    assert "no `key` field" in shown


def test_a_sample_shows_each_field_and_the_content_type():
    log = clf("GET /\x1b[2Ja.png?v=1 HTTP/1.1", size=512, tail=" HIT") + clf(status=404) + "junk\n"
    shown = run_ttld(
        "check", "--config", EXAMPLE, "--sample", "-", "--drop-query", input=log
    ).stdout
    for expected in (
        ": combined\n",
        "accepted as content type images",
        "time     2024-06-15T12:00:00Z",
        "key      /\\x1b[2Ja.png\n",
        "size     512 bytes",
        "cache    hit",
        "Of 3 lines: 1 accepted, 1 skipped (status), 1 rejected (malformed).",
    ):
        assert expected in shown


def test_doubt_names_the_flag_that_settles_it():
    table = "when;thing;size\n01/02/2024 10:00;a;1.500\n"
    command = ["check", "--sample", "-"]
    for flags, wanted in (
        ([], "--field time=NAME"),
        (["--field", "time=when,key=thing"], "--decimal"),
        (["--decimal", "comma"], "--date-order"),
    ):
        command += flags
        assert wanted in run_ttld(*command, input=table, exit_code=1).stderr
    sample = ttld_json(*command, "--date-order", "dmy", input=table)["sample"]
    request = sample["examples"][0]["request"]
    assert (request["time_seconds"], request["size_bytes"]) == (1_706_781_600, 1500)


def test_wrong_flags_are_usage_errors():
    assert "Did you mean 'ms'" in run_ttld("check", "--time-unit", "mss", exit_code=2).stderr
    assert "key=url" in run_ttld("check", "--field", "url", exit_code=2).stderr


def test_a_closed_standard_input_gets_a_message():
    done = run_ttld("check", "--sample", "-", exit_code=1, preexec_fn=lambda: os.close(0))
    assert "standard input" in done.stderr


def test_a_replay_that_accepts_nothing_says_why():
    error = run_ttld("replay", "-", input=clf(status=404), exit_code=1).stderr
    assert "requests.statuses" in error


def test_a_replay_of_a_pipe_cut_short_gives_its_results_and_fails():
    log = gzip.compress("".join(f"{NOON + n} {n % 50} 10\n" for n in range(20_000)).encode())
    result = ttld_json("replay", "-", input=log[: len(log) // 2], exit_code=1)
    assert 5_000 < result["lines"]["accepted"] < 15_000


def test_a_file_is_taken_as_a_config_or_a_sample_by_its_name(tmp_path):
    log = tmp_path / "access.log"
    log.write_text(clf(tail=" cache=WARM"))
    assert "is valid" in run_ttld("check", EXAMPLE).stdout
    shown = run_ttld("check", log, "--config", EXAMPLE).stdout
    assert "Read as combined: key from the request" in shown
    assert "'WARM'" in shown
    assert "Give one" in run_ttld("check", log, "--sample", log, exit_code=2).stderr
