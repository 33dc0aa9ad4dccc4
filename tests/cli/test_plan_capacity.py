"""The screen of `ttld plan --capacity`, on the logs that a new user may bring."""

import json
import random
import subprocess

import pytest

from tests.support import require_program, run_ttld, shared_file, ttld_json
from ttld.config.file import parse_config

pytestmark = pytest.mark.slow

TYPES = """
content_types:
  - {name: "<b>odd", match: {path: "/1*"}}
  - {name: unused, match: {path: "/none"}}
  - {name: other}
"""


def csv_log(requests=20_000, sizes=True, private_share=None):
    """With `private_share` it has the cache status of a proxy that keeps all other keys."""
    draw, seen = random.Random(1), set()
    lines = ["time,url" + ",size" * sizes + ",cache_status" * (private_share is not None)]
    for number in range(requests):
        key = int(2000 * draw.random() ** 3)
        cells = [1_700_000_000 + number, f"/{key}", *[1000 + key * 7919 % 20_000] * sizes]
        if private_share is not None:
            cells.append("HIT" if key in seen and key % 10 >= 10 * private_share else "MISS")
        seen.add(key)
        lines.append(",".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def screen(log, *flags):
    return run_ttld("plan", "-", *flags, input=log).stdout


def words(text):
    return " ".join(text.split())


def test_a_piped_log_gets_the_gain_on_one_screen_and_lines_that_paste(tmp_path):
    shown = screen(csv_log(private_share=0), "--capacity", "1MiB", "--maximize", "object")
    config_lines, proxy_line = (
        "\n".join(line[4:] for line in part.splitlines() if line.startswith("    "))
        for part in shown.split("In ttld's config:")[1].split("In nginx's")
    )
    (tmp_path / "nginx.conf").write_text(
        f"pid {tmp_path}/pid; error_log stderr; events {{}} "
        f"http {{ access_log off; proxy_cache_path {tmp_path}/cache {proxy_line}; "
        + "".join(
            f"{kind}_temp_path {tmp_path}/{kind}; "
            for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        + "}"
    )
    nginx = [require_program("nginx"), "-t", "-e", "stderr", "-c", tmp_path / "nginx.conf"]

    assert len(shown.splitlines()) <= 40
    assert max(map(len, shown.splitlines())) <= 100
    assert shown.index("(real)") < shown.index("LRU in 1MiB") < shown.index("ttld in 1MiB")
    assert "fewer requests" in words(shown)
    assert "LRU needs" in words(shown)
    assert parse_config(config_lines) == parse_config("{capacity: 1MiB, maximize: object}")
    assert "max_size=1m inactive=7d" in proxy_line
    subprocess.run(nginx, check=True, capture_output=True)


@pytest.mark.parametrize("storage", ["plain", "nginx"])
def test_it_gives_the_figures_of_replay_on_a_raw_log(storage):
    flags = shared_file("traces/nasa-1995-07.log.xz"), "--capacity", "16MiB", "--storage", storage
    plan, replay = ttld_json("plan", *flags), ttld_json("replay", *flags)

    assert replay["total"].items() <= plan["total"].items()
    assert plan["reading"] == replay["reading"]
    for name in ("object_hit_rate", "byte_hit_rate", "mean_size_bytes", "peak_size_bytes", "lru"):
        assert plan["content_types"]["default"][name] == replay["content_types"]["default"][name]
    assert plan["content_types"]["default"]["curve"]


def test_a_short_log_says_so_and_shows_capacities_that_it_fills():
    shown = words(screen(csv_log(), "--capacity", "100GiB"))

    assert "too short to fill 100GiB" in shown
    assert "fewer requests" in shown
    assert "max_size=100g" in shown


def test_it_says_when_there_is_nothing_to_gain():
    log = "time,url,size\n" + "".join(f"{1_700_000_000 + n},/{n},1000\n" for n in range(500))

    assert "nothing to gain" in words(screen(log, "--capacity", "10kB"))


def test_a_target_that_overruns_the_capacity_is_no_gain():
    shown = words(screen(csv_log(), "--capacity", "1MiB", "--hit-rate", "0.5"))

    assert "do not fit in 1MiB" in shown
    assert "fewer" not in shown
    assert "saved" not in shown


def test_a_log_without_sizes_is_told_what_to_log():
    shown = words(screen(csv_log(2000, sizes=False), "--capacity", "1GiB"))

    assert "gives no sizes" in shown
    assert "max_size=" not in shown


def test_what_the_proxy_never_keeps_sets_a_ceiling_but_no_exit_code():
    log = csv_log(private_share=0.3)
    real = log.count("HIT") / 20_000
    done = run_ttld("plan", "-", "--json", input=log)
    plan = json.loads(done.stdout)["content_types"]["default"]
    shown = words(screen(log))

    assert plan["feasible"]
    assert real <= plan["proxy"]["max_object_hit_rate"] < real + 0.01
    assert "never keeps" in done.stderr
    assert "feasible only in the simulation" in shown
    assert f"the proxy (real) {real:.1%}" in shown
    assert "never keeps" in words(screen(log, "--capacity", "1MiB"))
    assert "never keeps" not in words(screen(csv_log(private_share=0)))


def test_the_report_draws_the_curve_and_names_stay_text(tmp_path):
    (tmp_path / "ttld.yaml").write_text(TYPES)
    flags = "--capacity", "1MiB", "-c", tmp_path / "ttld.yaml", "--report", tmp_path / "plan.html"
    shown = screen(csv_log(), *flags, "--write-config", tmp_path / "ready.yaml")
    page = (tmp_path / "plan.html").read_text()

    assert "<b>odd" in shown
    assert "&lt;b&gt;odd" in page
    assert "<b>odd" not in page
    assert page.count("<svg") == 4
    assert "max_size=1m" in page
    ready = parse_config((tmp_path / "ready.yaml").read_text())
    assert ready == parse_config(f"capacity: 1MiB{TYPES}")


def test_with_no_log_equal_popularity_leaves_nothing_to_gain():
    law = "--objects", 1000, "--request-rate", 10, "--object-size", "1kB", "--capacity", "250kB"
    total = ttld_json("plan", *law, "--zipf", 0)["total"]

    assert total["object_hit_rate"] == pytest.approx(0.25)
    assert total["lru"]["object_hit_rate"] == pytest.approx(0.25)
    assert "nothing to gain" in words(run_ttld("plan", *law, "--zipf", 0).stdout)
