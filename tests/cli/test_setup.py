import pytest

from tests.support import run_ttld

pytestmark = pytest.mark.slow

CONF = """http {
    access_log off;
    proxy_cache_path /cache keys_zone=pages:10m max_size=2g;
    server { location "/\x1b[2J" { proxy_pass http://a; proxy_cache pages; %s } } # caf\xe9
}
"""


def test_the_patch_goes_to_standard_output_and_the_advice_after_the_capacity(tmp_path):
    (tmp_path / "nginx.conf").write_text(CONF % "", encoding="latin-1")
    done = run_ttld("setup", "nginx", tmp_path / "nginx.conf", input=b"")
    assert done.stdout.startswith(b"--- a/nginx.conf\n+++ b/nginx.conf\n")
    assert b"# caf\xe9\n" in done.stdout
    assert done.stderr.index(b"capacity: 2GiB") < done.stderr.index(b"inactive=7d")


def test_it_fails_when_no_location_can_be_logged_and_keeps_the_terminal_safe(tmp_path):
    (tmp_path / "nginx.conf").write_text(CONF % "proxy_cache_key $msec;")
    done = run_ttld("setup", "nginx", tmp_path / "nginx.conf", exit_code=1)
    assert done.stdout == ""
    assert r"location /\x1b[2J is not logged" in done.stderr


def test_a_missing_file_is_named(tmp_path):
    assert "gone.conf" in run_ttld("setup", "nginx", tmp_path / "gone.conf", exit_code=1).stderr
