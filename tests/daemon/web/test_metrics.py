import asyncio

from tests.daemon.web.status_page.snapshots import figures_at, snapshot_at
from tests.integration.daemon_process import Scrape
from ttld.daemon.web.metrics import Metrics
from ttld.enforce.health import EnforcementHealth, Problem, SpaceHealth, TypeHealth


async def scrape_of(**changes):
    return Scrape((await Metrics(lambda: snapshot_at(10, **changes)).render()).decode())


def enforcing(**health):
    return EnforcementHealth(proxy="nginx", address="unix:/p", **health)


async def test_a_label_stays_text():
    name = 'a"} 1\nttld_forged{b="\\'
    scrape = await scrape_of(content_types={name: figures_at(10)})
    assert scrape("ttld_hits_total", content_type=name) == 800
    assert "ttld_forged" not in {sample.name for sample in scrape.samples}


async def test_while_enforcing_the_status_is_the_real_one_and_pauses_show():
    real = TypeHealth(status="off_target", pauses=["below_target"])
    problems = [Problem("wrong_key", "Mend it.")]
    scrape = await scrape_of(
        enforcement=enforcing(content_types={"images": real}, problems=problems)
    )
    assert scrape("ttld_status", status="off_target") == scrape("ttld_status") == 1
    assert scrape("ttld_enforcement_paused", reason="below_target") == 1
    assert scrape("ttld_enforcement_paused") == 1
    assert scrape("ttld_enforcement_problem", kind="wrong_key") == 1


async def test_a_gain_that_is_not_known_is_absent():
    spaces = {"new": SpaceHealth(), "old": SpaceHealth(gain=-0.5)}
    scrape = await scrape_of(enforcement=enforcing(spaces=spaces))
    gains = {s.labels["space"]: s.value for s in scrape.samples if s.name == "ttld_gain_ratio"}
    assert gains == {"old": -0.5}


async def test_other_work_runs_during_a_long_scrape(monkeypatch):
    monkeypatch.setattr("ttld.daemon.turns.TURN_SECONDS", -1)
    scraping, turns = asyncio.create_task(scrape_of()), 0
    while not scraping.done():
        await asyncio.sleep(0)
        turns += 1
    assert turns > 100
