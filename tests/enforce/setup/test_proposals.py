"""What setup refuses, says and writes. tests/integration/proxy_setup runs its patches on nginx."""

import pytest

from tests.integration.proxy_setup.patching import apply_patch, config_files
from ttld.config.file import parse_config
from ttld.enforce.setup import nginx, set_up_nginx
from ttld.enforce.setup.program import Build
from ttld.errors import TtldError

MODULE = "load_module modules/ngx_http_cache_purge_module.so;\n"
ZONE = "proxy_cache_path /cache keys_zone=pages:10m max_size=1g inactive=7d;"
CACHED = "proxy_pass http://origin; proxy_cache pages;"
ENFORCE = "content_types: [{hit_rate: 0.5}]\nenforce: {proxy: nginx, address: 'unix:/purge.sock'}\n"


def conf(location=CACHED, http=f"{ZONE} access_log a.log;", server="", main=MODULE):
    block = f"server {{\n  {server}\n  location / {{\n    {location}\n  }}\n}}"
    return f"{main}http {{\n{http}\n{block}\n}}\n"


@pytest.fixture(autouse=True)
def installed_nginx(monkeypatch):
    monkeypatch.setattr(nginx, "installed_build", lambda: Build("/logs/default.log", False))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "nginx").mkdir()
    return tmp_path / "nginx"


@pytest.fixture
def propose(folder):
    def propose(text=None, config=""):
        if text is not None:
            (folder / "nginx.conf").write_bytes(text.encode(errors="surrogateescape"))
        return set_up_nginx(folder / "nginx.conf", parse_config(config, "test"))

    return propose


def changed_lines(proposal, sign):
    lines = proposal.patch.decode().splitlines()
    return [line[1:].strip() for line in lines if line[0] == sign and line[:3] != sign * 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (conf("proxy_pass http://origin;"), "caches nothing"),
        (
            conf("proxy_pass http://origin; proxy_cache off;", f"{ZONE} proxy_cache pages;"),
            "caches nothing",
        ),
        ("", "no http block"),
        (f"server {{ location / {{ {CACHED} }} }}", "no http block.*main file"),
        (conf("proxy_pass http://origin\nproxy_cache pages;"), 'nginx.conf:7: syntax error.*";"'),
        (conf("proxy_cache pages; proxy_pass http://origin"), 'nginx.conf:8: .*unexpected "}"'),
        (conf(http=f"{ZONE} gzip on"), "nginx.conf:3: syntax error"),
        (conf(f'{CACHED} add_header a "b;'), "nginx.conf:7: .*quote"),
        (conf(f"{CACHED} proxy_cache_key;"), "nginx.conf:7: .*number of arguments"),
        (conf() + "}", 'nginx.conf:11: .*unexpected "}"'),
        (conf()[:-2], "nginx.conf:2: .*no closing"),
        (conf(server="include gone.conf;"), "nginx.conf:5: cannot read .*gone.conf"),
        (conf(http="types { include gone.types; }"), "nginx.conf:3: cannot read .*gone.types"),
        (conf(server="include a\0b;"), "nginx.conf:5: cannot read"),
        ("include nginx.conf;", "includes itself"),
        ("a {" * 5000, "limit of"),
        (conf(server="include */*.conf;"), "would also include ttld.d"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_config_that_cannot_be_set_up_gets_a_clear_message(propose, text, message):
    with pytest.raises(TtldError, match=message):
        propose(text)


@pytest.mark.parametrize(
    ("location", "reason"),
    [
        (f"{CACHED} proxy_cache_key $uri$upstream_addr;", "$upstream_addr"),
        (f"{CACHED} proxy_cache_key $uri$now;", "$msec"),
        (f"{CACHED} proxy_cache_key $1;", "numbered capture"),
        (f"{CACHED} slice 1m; proxy_set_header Range $slice_range;", "slices"),
        (f"{CACHED} slice 1m; proxy_cache_key $uri$part;", "slices"),
        (f"{CACHED} slice 1m; proxy_cache_key $uri$slice_range; rewrite a /b last;", "elsewhere"),
        ("proxy_pass http://a/b; proxy_cache pages; rewrite_by_lua_file a.lua;", "script"),
        (f"{CACHED} limit_except POST {{ allow all; }}", "limit_except"),
        ("proxy_pass http://unix:/a.sock; proxy_cache pages;", "zero byte"),
        ("proxy_pass http://a/b; proxy_cache pages; try_files $uri.html @c;", "try_files"),
        ("proxy_pass http://a/b; proxy_cache pages; rewrite a /b; break;", "break"),
        ("proxy_pass http://a; proxy_cache other;", "declares the zone 'other'"),
        ("uwsgi_pass a; uwsgi_cache python;", "no uwsgi_cache_key"),
    ],
)
def test_a_key_is_never_guessed(propose, location, reason):
    http = f"""{ZONE} uwsgi_cache_path /b keys_zone=python:1m;
        map a $now {{ volatile; default $msec; }}
        map a $part {{ volatile; default $slice_range; }}"""
    proposal = propose(conf(location, http))
    assert (proposal.patch, proposal.logged_locations) == (b"", 0)
    assert "location / is not logged" in proposal.notes[0]
    assert reason in proposal.notes[0]


@pytest.mark.parametrize(
    ("upstream", "key"),
    [
        ("https://a.org:443", "https://a.org$request_uri"),
        ("http://a.org:443", "http://a.org:443$request_uri"),
        ("http://[::1]:80", '"http://[::1]$request_uri"'),
    ],
)
def test_the_default_key_leaves_out_a_default_port(propose, upstream, key):
    added = changed_lines(propose(conf(f"proxy_pass {upstream}; proxy_cache pages;")), "+")
    assert any(line.endswith(f" {key};") for line in added)


def test_a_sound_config_needs_no_attention_and_only_gains_lines(propose):
    proposal = propose(conf())
    assert proposal.notes == []
    assert proposal.capacity_lines == ["capacity: 1GiB", "storage: nginx"]
    assert changed_lines(proposal, "-") == []


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (conf().replace("inactive=7d", ""), "unused for 10m"),
        (conf().replace("max_size=1g", ""), "no max_size"),
        (conf().replace("max_size=1g", "max_size=100g"), "keys_zone for about 81,920 keys"),
        (conf().replace("max_size=1g", "max_size=1g min_free=1g"), "min_free"),
        (conf(main=""), "ngx_cache_purge"),
        (conf(server="proxy_cache_valid 404 502 1m;"), "nginx.conf:5: proxy_cache_valid"),
        (conf(server="proxy_cache_min_uses 3;"), "proxy_cache_min_uses"),
        (conf(server="proxy_cache_bypass $arg_a;"), "proxy_cache_bypass"),
        (conf(server="proxy_cache_revalidate on;"), "proxy_cache_revalidate"),
        (conf(server="proxy_cache_background_update on;"), "proxy_cache_background_update"),
        (conf(server="proxy_buffering off;"), "stores nothing"),
    ],
    ids=lambda value: value[-24:],
)
def test_each_setting_that_needs_attention_is_named(propose, text, note):
    [only] = propose(text).notes
    assert note in only


def test_a_setting_that_no_cached_location_has_needs_no_attention(propose):
    text = conf(
        f"{CACHED} proxy_buffering on;", server="proxy_buffering off; proxy_cache_min_uses 1;"
    )
    assert propose(text).notes == []


def test_a_bypass_that_is_never_stored_needs_no_attention(propose):
    assert propose(conf(server="proxy_cache_bypass $arg_a; proxy_no_cache $arg_a;")).notes == []


def test_a_capacity_that_does_not_fit_its_zone_is_named(propose):
    assert propose(conf(), "capacity: 1GiB").notes == []
    [note] = propose(conf(), "capacity: 4GiB").notes
    assert "4GiB in ttld's config, above its max_size of 1GiB" in note
    two_zones = conf("proxy_pass http://a; proxy_cache $zone;", ZONE + ZONE.replace("pages", "b"))
    [note] = propose(two_zones, "capacity: 2GiB").notes
    assert "Give each zone its own" in note
    assert propose(config="\n".join(propose().capacity_lines)).notes == []


def test_a_missing_socket_folder_is_named(propose, folder):
    [note] = propose(conf(), ENFORCE.replace("/purge", f"{folder}/gone/purge")).notes
    assert f"{folder}/gone, does not exist" in note


def test_the_capacity_lines_are_a_config_that_can_enforce(propose):
    zones = f"""{ZONE} proxy_cache_path /b "keys_zone=a*, b}}:1m" max_size=1500m;
        proxy_cache_path /c keys_zone=no:1m; access_log off;"""
    lines = propose(conf("proxy_pass http://origin; proxy_cache $zone;", zones)).capacity_lines
    config = parse_config("\n".join([*lines, ENFORCE.splitlines()[1]]), "test")
    assert [(each.match.zone, each.capacity) for each in config.content_types] == [
        (("pages",), 2**30),
        (("a[*], b}",), 1500 * 2**20),
        (("no",), None),
    ]


@pytest.mark.parametrize(
    ("inputs", "destination"),
    [
        (
            "[{listen: 'tcp://:1'}, {listen: 'udp://0.0.0.0:2'}]",
            "syslog:server=127.0.0.1:2,nohostname",
        ),
        ("[{listen: 'udp://[::]:2'}]", '"syslog:server=[::1]:2,nohostname"'),
        ("[{listen: 'unixgram:/run/a; b'}]", '"syslog:server=unix:/run/a; b,nohostname"'),
        ("[{listen: 'udp://:1', format: nginx}, {listen: 'file:/a.log'}]", "/a.log"),
    ],
)
def test_the_log_goes_to_the_first_input_that_can_take_it(propose, inputs, destination):
    added = changed_lines(propose(conf(), f"inputs: {inputs}"), "+")
    assert f"access_log {destination} ttld if=$ttld_log;" in added


@pytest.mark.parametrize(
    ("config", "message"),
    [("inputs: [{listen: stdin}]", "udp://"), (ENFORCE.replace("nginx", "varnish"), "varnish")],
)
def test_a_ttld_config_that_does_not_fit_nginx_is_refused(propose, config, message):
    with pytest.raises(TtldError, match=message):
        propose(conf(), config)


def test_nginxs_default_log_is_kept_or_else_asked_for(propose, monkeypatch):
    assert "access_log /logs/default.log combined;" in changed_lines(propose(conf(http=ZONE)), "+")
    monkeypatch.setattr(nginx, "installed_build", lambda: None)
    with pytest.raises(TtldError, match="no access_log"):
        propose()


def test_the_purge_server_comes_with_enforce_and_the_module_and_then_alone(propose, folder):
    assert b"cache_purge" not in propose(conf(main=""), ENFORCE).patch
    observing = propose(conf())
    assert b"proxy_cache_purge" not in observing.patch
    apply_patch(folder, observing.patch)
    before = config_files(folder)
    apply_patch(folder, propose(config=ENFORCE).patch)
    after = {str(name): text for name, text in config_files(folder).items() - before.items()}
    assert after.keys() == {"nginx.conf", "ttld.d/purge.conf"}
    assert after["nginx.conf"].count(b"\n") == conf().count("\n") + 5
    assert propose().patch == b"", "to go back to observing takes no change in nginx"


def test_a_later_run_follows_the_operators_changes(propose, folder):
    remote = ENFORCE.replace("unix:/purge.sock", "tcp://192.0.2.1:81")
    apply_patch(folder, propose(conf(), remote).patch)
    main, purge = folder / "nginx.conf", folder / "ttld.d/purge.conf"
    main.write_text(main.read_text().replace(CACHED, f"{CACHED} proxy_cache_key new$uri;"))
    purge.write_text(purge.read_text().replace("deny", "allow 192.0.2.7;\n    deny"))
    config = remote + "inputs: [{listen: 'udp://:5'}]"
    apply_patch(folder, propose(config=config).patch)
    assert (main.read_text().count("set $ttld_"), main.read_text().count("syslog")) == (1, 1)
    assert "127.0.0.1:5," in main.read_text()
    assert "new$uri" in (folder / "ttld.d/maps.conf").read_text()
    assert "allow 192.0.2.7;" in purge.read_text()
    assert propose(config=config).patch == b""


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", " ").strip(),
        lambda text: text.replace("\n", "  # caf\udce9 }\f\n") + "# no newline",
        lambda text: "\ufeff" + text.replace("  ", "\t"),
    ],
    ids=["CRLF", "one line", "Latin-1 comments", "BOM and tabs"],
)
def test_a_file_keeps_its_layout_however_it_was_saved(propose, folder, save):
    text = save(conf())
    patch = propose(text, ENFORCE).patch
    apply_patch(folder, patch)
    patched = (folder / "nginx.conf").read_bytes().decode(errors="surrogateescape")
    letters = iter(patched)
    assert all(letter in letters for letter in text), "nothing was taken out"
    assert "\r" not in text or patched.count("\r\n") == patched.count("\n")
    assert propose(config=ENFORCE).patch == b""
    apply_patch(folder, patch, "-R")
    assert config_files(folder) == {
        folder.relative_to(folder) / "nginx.conf": text.encode(errors="surrogateescape")
    }


@pytest.mark.parametrize("name", ["site", 'a "b" é\n--- c'])
def test_the_patch_names_real_files_and_not_links(propose, folder, name):
    for each in "sites-available", "sites-enabled":
        (folder / each).mkdir()
    (folder / "sites-available" / name).write_text(f"server {{ location / {{ {CACHED} }} }}\n")
    (folder / "sites-enabled/site").symlink_to(folder / "sites-available" / name)
    (folder / "sites-enabled/.hidden").write_text("not read {")
    apply_patch(folder, propose(f"http {{ {ZONE} include {folder}/sites-enabled/*; }}").patch)
    assert (folder / "sites-enabled/site").is_symlink()
    assert "set $ttld_cache" in (folder / "sites-available" / name).read_text()


def test_a_file_outside_the_folder_is_read_and_left_alone(propose, folder):
    (folder.parent / "outside.conf").write_text(
        f"proxy_cache_key far$uri; location /a {{ {CACHED} }}"
    )
    proposal = propose(conf(server="include ../outside.conf;"))
    assert b"outside.conf\n" not in proposal.patch
    assert b"far$uri" in proposal.patch
    assert (proposal.logged_locations, proposal.cached_locations) == (1, 2)
    assert all("outside the folder" in note for note in proposal.notes)
    assert len(proposal.notes) == 2


def test_an_off_that_also_silences_another_blocks_log_is_left_alone(propose, folder):
    (folder / "quiet.conf").write_text("access_log off;")
    other = "location /b { include quiet.conf; access_log b.log; }"
    proposal = propose(conf(f"{CACHED} include quiet.conf;", server=other))
    assert proposal.patch == b""
    assert "quiet.conf:1 cannot be replaced" in proposal.notes[0]
