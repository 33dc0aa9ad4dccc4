import msgspec
import pytest

from tests.offline.generated_logs import TWO_TYPES, write_log, write_text
from tests.support import ttld_json
from ttld.config.settings import Config, ContentType
from ttld.errors import TtldError, UsageError
from ttld.offline.replay.run import replay_logs


def test_the_function_returns_what_the_command_prints(tmp_path):
    log, config = write_log(tmp_path / "log"), write_text(tmp_path / "ttld.yaml", TWO_TYPES)
    result = replay_logs(log, config, policy="s-ttl", hit_rate=0.4, max_ttl="1h", ttl=None)
    flags = ("--policy", "s-ttl", "--hit-rate", "40%", "--max-ttl", "3600")
    assert msgspec.to_builtins(result) == ttld_json("replay", log, "--config", config, *flags)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hitrate": 0.5}, "Did you mean 'hit_rate'"),
        ({"hit_rate": 60}, "0.8 or 80%"),
        ({"policy": "fttl"}, "Did you mean 'f-ttl'"),
        ({"policy": "s-ttl", "metric": "byte"}, "object hit rates only"),
        ({"policy": "lru"}, "needs a --capacity"),
        ({"lists": 2}, "--lists needs a --policy"),
        ({"policy": "lru", "capacity": "1GB", "storage": "nginx"}, "--storage does not apply"),
        ({"policy": "lru", "capacity": "1GB", "ttl": 5}, "--ttl does not apply to lru"),
        ({"policy": "h-lru", "capacity": "1GB", "lists": "two"}, "not a whole number"),
        ({"policy": "lru", "capacity": "much"}, "not a size"),
    ],
)
def test_wrong_settings_are_refused_before_the_log_is_opened(settings, message):
    with pytest.raises(UsageError, match=message):
        replay_logs("no-such.log", **settings)


def test_a_config_built_in_python_is_used_and_checked(tmp_path):
    log = write_log(tmp_path / "log", requests=2000)
    config = Config(content_types=(ContentType(policy="d-ttl", hit_rate=0.3),))
    assert replay_logs(log, config) == replay_logs(log, policy="d-ttl", hit_rate=0.3)
    with pytest.raises(UsageError, match="hit_rate"):
        replay_logs(log, Config(content_types=(ContentType(hit_rate=30),)))


def test_a_log_without_requests_is_an_error(tmp_path):
    with pytest.raises(TtldError, match="holds no lines"):
        replay_logs(write_text(tmp_path / "empty.log", ""))
    with pytest.raises(UsageError, match="nothing to replay"):
        replay_logs([])
