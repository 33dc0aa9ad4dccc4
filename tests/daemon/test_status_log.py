import logging
from types import SimpleNamespace

import pytest

from ttld.config.settings import ContentType
from ttld.control import Controller
from ttld.daemon.status_log import StatusLog
from ttld.enforce.health import TypeHealth


@pytest.fixture
def tell(caplog):
    """Gives the log a real status at a time, and returns what it then says."""
    caplog.set_level(logging.INFO)
    now = SimpleNamespace(seconds=0)
    log = StatusLog(Controller([ContentType(name="site", hit_rate=0.8)]), lambda: now.seconds)

    def tell(seconds, status):
        now.seconds = seconds
        caplog.clear()
        log.log_changes({"site": TypeHealth(status=status, hit_rate=0.35)})
        return "".join(caplog.messages)

    return tell


def test_a_start_that_passes_through_off_target_logs_only_its_arrival(tell):
    assert tell(0, "off_target") == tell(50, "off_target") == ""
    assert "now tracking" in tell(55, "tracking")
    assert tell(70, "off_target") == tell(80, "tracking") == ""


def test_a_lasting_miss_is_logged_once_with_the_real_rate(tell):
    assert tell(0, "off_target") == ""
    assert "now off_target: real object hit rate 0.350 (simulated 0.000)" in tell(61, "off_target")
    assert tell(200, "off_target") == ""
