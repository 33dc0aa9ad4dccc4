import json

import ttld


def test_the_requested_host_wins_over_the_machine_that_logged(tmp_path):
    log = tmp_path / "access.json"
    sites = ["a.org", "b.org", "c.org", "a.org"]
    lines = (
        json.dumps({"time": second, "host": "10.0.0.1", "http_host": site, "url": "/", "size": 1})
        for second, site in enumerate(sites)
    )
    log.write_text("\n".join(lines))
    assert ttld.replay_logs(str(log), policy="fixed", ttl=60).total.hits == 1
