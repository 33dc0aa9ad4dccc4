import pytest
from hypothesis import given
from hypothesis import strategies as st

from ttld.enforce.setup.program import build_from
from ttld.enforce.setup.syntax import quote, size_in_bytes, time_in_seconds, words_of

PIECES = [*"ant\"'\\;{}# \t\r\n$é\xa0\udcff", "${a}", "include"]


def values(text):
    return [word.value for word in words_of(text)]


@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_any_text_is_written_as_one_word_with_the_same_value(text):
    assert values(f"name {quote(text)} next;") == ["name", text, "next", ";"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("set ${a} ${b}c;", ["set", "${a}", "${b}c", ";"]),
        ("a b#c; # d", ["a", "b#c", ";"]),
        (r"""a "b\"\d" 'c\'\\' d\ e;""", ["a", 'b"\\d', "c'\\", "d\\ e", ";"]),
        ("a b\xa0c\r\n;", ["a", "b\xa0c", ";"]),
        ("\ufeff# it's\na;", ["a", ";"]),
        ('if ($a = "}"){}', ["if", "($a", "=", "}", ")", "{", "}"]),
        (
            "log_by_lua_block { a = [[ } it's ]] } b;",
            ["log_by_lua_block", " a = [[ } it's ]] ", ";", "b", ";"],
        ),
        (
            "exit_worker_by_lua_block {\n-- it's\n} b;",
            ["exit_worker_by_lua_block", "\n-- it's\n", ";", "b", ";"],
        ),
        (
            "set_by_lua_block $a { return #t } b;",
            ["set_by_lua_block", "$a", " return #t ", ";", "b", ";"],
        ),
    ],
)
def test_words_split_as_in_nginx(text, expected):
    assert values(text) == expected


def test_sizes_and_times_have_nginxs_units():
    assert [size_in_bytes(each) for each in ("10", "8k", "2M", "1g", "1gb")] == [
        10,
        8192,
        2**21,
        2**30,
        None,
    ]
    assert [time_in_seconds(each) for each in ("90", "1h 30m", "1M", "5x")] == [
        90,
        5400,
        2592000,
        None,
    ]


def test_the_build_says_where_nginx_logs_and_whether_it_can_purge():
    plain = "nginx version: nginx/1.26.0\nconfigure arguments: --with-cc-opt='-g -O2'"
    assert build_from(plain) == ("logs/access.log", False)
    assert build_from(plain + " --http-log-path=/a --add-module=../ngx_cache_purge") == ("/a", True)
    assert not build_from(plain + " --add-dynamic-module=../ngx_cache_purge").has_purge_module
