"""The reports of `replay` and `sweep`, in a real browser."""

import re

import pytest
from playwright.sync_api import sync_playwright

from tests.offline.generated_logs import TWO_TYPES, write_log, write_text
from tests.support import require_program, run_ttld, ttld_json
from ttld.base.units import format_size
from ttld.offline.report.chart import Axis, Chart, Line
from ttld.offline.report.page import Page

HOSTILE = "</svg><script>alert(1)</script> $\\frac$ {{ 7 * 7 }}"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=require_program("chromium"), args=quiet)


@pytest.fixture
def open_report(browser):
    """Opens a file, and checks that it ran no script, fetched nothing and fits the screen."""

    def opened(path, width=1100):
        page = browser.new_page(viewport={"width": width, "height": 800})
        fetched, complaints = [], []
        page.on("request", lambda request: fetched.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(path.as_uri())
        assert (fetched, complaints) == ([path.as_uri()], [])
        assert page.locator("script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    return opened


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("logs") / "<script>.log")


def chart_texts(page, title):
    figure = page.locator("figure", has=page.get_by_text(title, exact=True)).first
    return figure.locator("svg text").all_text_contents()


def test_a_replay_report_opens_with_its_conclusion(open_report, log, tmp_path):
    report, flags = tmp_path / "report.html", ("--policy", "s-ttl", "--hit-rate", "0.5")
    result = ttld_json("replay", log, *flags, "--report", report)
    assert result == ttld_json("replay", log, *flags)
    page, total = open_report(report), result["total"]
    opening = page.locator(".subtitle + .conclusion").inner_text()
    assert opening.startswith(f"s-ttl serves {total['object_hit_rate']:.1%} of requests")
    assert format_size(total["mean_size_bytes"]) in opening
    assert f"byte hit rate is {total['byte_hit_rate']:.1%}, against" in opening
    assert {"40%", "target", "Time (UTC)"} <= {*chart_texts(page, "Hit rate against its target")}
    for title, unit in (("TTLs", "s|min"), ("Bytes held", "[kM]B")):
        assert any(re.fullmatch(rf"[\d.]+ ({unit})", text) for text in chart_texts(page, title))
    curves = chart_texts(page, "Object hit rate: further left is better")
    assert {"d-ttl", "f-ttl", "s-ttl", "clairvoyant bound"} <= set(curves)
    assert "accepted 30,000" in " ".join(page.inner_text("main").split())


def test_a_sweep_report_fits_a_phone_and_keeps_names_as_text(open_report, log, tmp_path):
    config = write_text(tmp_path / "ttld.yaml", TWO_TYPES.replace("images", f"'{HOSTILE}'"))
    report = tmp_path / "report.html"
    run_ttld("sweep", log, "--config", config, "--hit-rate", "0.2,0.3", "--report", report)
    page = open_report(report, width=390)
    assert page.locator(".conclusion").inner_text().startswith("s-ttl meets every target")
    assert f"Hit rate against size: {HOSTILE}" in page.locator("h2").all_inner_texts()
    assert page.locator(".subtitle").inner_text().startswith("<script>.log: 30,000 requests")
    assert page.locator("figure svg").count() == 2 * 5


def test_the_reports_of_a_capacity_set_an_lru_beside_it(open_report, log, tmp_path):
    report = tmp_path / "report.html"
    run_ttld("replay", log, "--capacity", "50MB", "--report", report)
    page = open_report(report)
    assert "fewer requests" in page.locator(".conclusion").inner_text()
    assert {"l-ttl (simulated)", "LRU (simulated)"} <= {*chart_texts(page, "Byte hit rate")}
    run_ttld("sweep", log, "--capacity", "20MB,80MB", "--report", report)
    page = open_report(report, width=390)
    assert page.locator(".conclusion").inner_text().startswith("At 20MB, l-ttl serves")
    assert {"l-ttl", "LRU"} <= {*chart_texts(page, "Object hit rate: higher is better")}


def test_a_log_of_one_request_has_a_report(open_report, tmp_path):
    report = tmp_path / "report.html"
    run_ttld("replay", "-", "--report", report, input="time:0\tkey:a\n")
    opening = open_report(report).locator(".conclusion").inner_text()
    assert "The log gives no sizes" in opening
    assert "windows" not in opening


def test_every_part_of_a_page_keeps_text_as_text(open_report, tmp_path):
    built = Page(HOSTILE, HOSTILE)
    built.conclusion(HOSTILE)
    built.section(HOSTILE)
    built.text(HOSTILE)
    built.code(HOSTILE)
    built.definitions({HOSTILE: HOSTILE})
    built.table([HOSTILE], [[HOSTILE]])
    built.charts(Chart(HOSTILE, Axis(HOSTILE), Axis(HOSTILE), [Line(HOSTILE, [1, 2], [3, None])]))
    built.write(tmp_path / "page.html")
    assert open_report(tmp_path / "page.html").text_content("main").count(HOSTILE) == 14
