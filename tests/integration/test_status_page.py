"""The status page of a real daemon, in headless Chromium."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.integration.daemon_process import DaemonProcess
from tests.support import require_program

CONFIG = {
    "content_types": [
        {"name": "images", "match": {"path": "*.png"}, "policy": "fixed", "ttl": "1h"},
        {"name": "pages", "match": {"path": "*.html"}, "hit_rate": 0.6, "mean_size": "2GB"},
        {"name": "a_long_name_" * 5, "policy": "d-ttl", "metric": "byte"},
    ]
}
HOSTILE = "<img src=x onerror=alert(1)>"

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    program = require_program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def daemon(tmp_path):
    with DaemonProcess(tmp_path, {**CONFIG, "state_dir": tmp_path / HOSTILE}) as daemon:
        yield daemon


@pytest.fixture
def page(browser, daemon):
    """Fails the test if the page asks anyone but the daemon, or if its script fails."""
    page = browser.new_page()
    urls, errors = [], []
    page.on("request", lambda request: urls.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: "Policy" in message.text and errors.append(message.text))
    yield page
    page.close()
    assert {url.startswith(f"{daemon.url}/") for url in urls} == {True}
    assert errors == []


def card(page, name):
    return page.locator("article", has=page.get_by_role("heading", name=name, exact=True))


def send_traffic(daemon, first_key):
    """Each key four times: under the fixed TTL, three are hits. The proxy logs two."""
    lines = [
        f"key:/{key}.{extension}\tsize:1000\tcache:{status}\n"
        for key in range(first_key, first_key + 100)
        for extension in ("png", "html", "bin")
        for status in ("MISS", "MISS", "HIT", "HIT")
    ]
    daemon.send("".join(lines).encode())


def test_it_follows_the_daemon_through_traffic_an_outage_and_a_restart(page, daemon):
    page.goto(daemon.url)
    headline = page.get_by_role("status")
    expect(headline).to_contain_text("Inputs: no lines yet")
    expect(card(page, "images")).to_contain_text("No requests")

    send_traffic(daemon, 0)
    expect(card(page, "Inputs")).to_contain_text("Accepted1,200")
    expect(card(page, "images")).to_contain_text("0 requests/s")
    send_traffic(daemon, 100)
    readings = card(page, "images").locator(".reading")
    expect(readings.filter(has_text="simulated")).to_have_text("75.0%simulated")
    expect(readings.filter(has_text="proxy")).to_have_text("50.0%proxy")
    expect(readings.filter(has_text="held")).to_have_text("200 kBheld")
    expect(card(page, "pages").locator(".reading.target")).to_have_text(
        ["60.0%target", "2 GBtarget"]
    )
    expect(card(page, "Enforcement")).to_contain_text("Observing only")

    # A new visitor gets the history too: the line starts at the left edge and reaches the right.
    page.reload()
    line = card(page, "images").get_by_role("img", name="Simulated size").locator("path")
    assert line.evaluate("path => Math.round(path.getBBox().width)") == 300

    daemon.stop()
    expect(headline).to_contain_text("ttld is unreachable")
    expect(page).to_have_title("ttld is unreachable · ttld")
    daemon.start()
    expect(headline).not_to_contain_text("unreachable")


def test_a_capacity_shows_the_real_rate_beside_both_simulations(page, daemon):
    assert daemon.reload({**daemon.config, "capacity": "10kB", "content_types": [{"name": "site"}]})
    page.goto(daemon.url)
    send_traffic(daemon, 0)
    expect(card(page, "site")).to_contain_text("requests/s")
    send_traffic(daemon, 100)
    capacity = card(page, "Capacity: shared")
    readings = capacity.locator("figure", has_text="Object hit rate").locator(".reading")
    expect(readings).to_have_text([re.compile("%simulated"), "50.0%proxy", "75.0%LRU, simulated"])
    expect(capacity).to_contain_text("Observing only")
    expect(capacity).not_to_contain_text("Saved")


def test_hostile_text_stays_text(page, daemon):
    assert not daemon.reload({HOSTILE: 1})
    response = page.goto(daemon.url)
    expect(card(page, "Daemon").locator(".detail")).to_contain_text(HOSTILE)
    expect(card(page, "Daemon").locator("dl")).to_contain_text(HOSTILE)

    # The config refuses such a name, but the page does not rely on that.
    def rename(route):
        route.fulfill(body=route.fetch().text().replace('"images"', f'"{HOSTILE}"'))

    page.route("**/status.json", rename, times=1)
    expect(card(page, HOSTILE)).to_be_visible()
    assert page.locator("img").count() == 0
    assert response.headers["content-security-policy"].startswith("default-src 'none';")


def test_it_fits_phones_and_desktops_in_light_and_dark(page, daemon):
    send_traffic(daemon, 0)
    page.goto(daemon.url)
    expect(card(page, "pages")).to_contain_text("Object hits")
    for width in (320, 390, 900, 1440):
        page.set_viewport_size({"width": width, "height": 800})
        overflowing = page.evaluate(
            """[...document.querySelectorAll("html, article")]
               .filter((node) => node.scrollWidth > node.clientWidth).length"""
        )
        assert overflowing == 0, width

    for scheme, is_dark in (("light", False), ("dark", True)):
        page.emulate_media(color_scheme=scheme)
        background = page.evaluate("getComputedStyle(document.body).backgroundColor")
        assert (int(background.removeprefix("rgb(").split(",")[0]) < 128) == is_dark
