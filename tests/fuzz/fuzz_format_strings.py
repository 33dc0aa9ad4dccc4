"""Fuzzes pasted formats. The first line is one, and is refused with a message or reads the rest."""

from tests.fuzz.fuzz_lines import read
from tests.logs.writers import WRITERS, Hit
from ttld.config.settings import LogSyntax
from ttld.errors import UsageError


def seeds():
    custom = [writer for writer in WRITERS.values() if writer.log_format != "auto"]
    return [
        *(f"{w.log_format}\n".encode() + w.log([Hit(1_700_000_000, 1, 10)]) for w in custom),
        b"log_format a escape=json '${uri}$is_args$args ' \"$status\";\n/a?b 502 : 200",
        b'LogFormat "%{%d/%b/%Y %T}t.%{msec_frac}t %{Host}i%U%q %!200b" a\n'
        b"01/Jan/2024 00:00:00.1 h/a -",
        b"logformat a %ts.%03tu %6tr %{Host}>h %Ss/%03>Hs %<st %ru\n1.000  5 h TCP_HIT/200 9 /a",
        b"'$msec $uri $slice_range' # a comment\n1 /a bytes=0-9",
    ]


def check(data):
    pasted, _, log = data.partition(b"\n")
    try:
        read(LogSyntax(format=pasted.decode(errors="surrogateescape")), [log], "feed_datagrams")
    except UsageError:
        return
