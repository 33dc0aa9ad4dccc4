"""Text formats whose fields always stand in the same places.

In a layout, `{field}` is one of ttld's fields, `{digits}` a number or `-` that is not read, and
`{}` anything else. A layout may stop before the line does.
"""

import functools
import re

from ttld.config.settings import LogSyntax
from ttld.logs.formats.pieces import Value, split_format
from ttld.logs.formats.template import TemplateScanner

_BALANCER = '{time} {} {}:{digits} {} {} {} {} {status} {digits} {digits} {bytes} "{request}" '
LAYOUTS = {
    "s3": '{} {host} [{time}] {} {} {} {}.{} {} "{request}" {status} {} {bytes} {size} {digits} ',
    "alb": "{} " + _BALANCER,
    "elb": _BALANCER,
    "nginx-proxy-manager": '[{time}] {cache} {} {status} - {method} {} {host} "{url}" '
    "[Client {}] [Length {bytes}]",
    "bunny": "{cache}|{status}|{time}|{bytes}|{digits}|{}|{}|{url}|",
    "alibaba": '[{time}] {} {} {digits} "{}" "{request}" {status} {digits} {bytes} {cache} "',
    "huawei": '[{time}] {} {digits} "{}" "HTTP/{}" "{method}" "{host}" "{url}" {status} {bytes} '
    "{cache} ",
}
_PLACE = re.compile(r"\{(\w*)\}")
_SOURCES = {
    "host": "the host",
    "request": "the request",
    "url": "the URL",
    "size": "the object's size",
    "bytes": "the bytes sent",
    "cache": "the cache status",
}


@functools.cache
def _steps(name: str) -> tuple[bytes, list[tuple[str | None, bytes, bytes]]]:
    opening, values = split_format(
        LAYOUTS[name], _PLACE, lambda found: Value(found[0], found[1] or None)
    )
    return opening.encode(), [(value.field, value.after.encode(), b"") for value in values]


def scanner_for_layout(name: str, syntax: LogSyntax) -> TemplateScanner:
    return TemplateScanner(name, syntax, *_steps(name), _SOURCES, is_guess=True)
