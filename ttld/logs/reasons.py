"""Why a line did not become a request, and what the operator can do about it."""

_GIVE_A_FORMAT = (
    "Give --format (`format` in the config) a format's name, or your nginx log_format, Apache "
    "LogFormat or Squid logformat string"
)
# Both in the order of the results in scanner.pxd, which start with "accepted".
_SKIPS = {
    "status": "the response code does not count. The setting requests.statuses lists those that do",
    "method": "the method does not count. The setting requests.methods lists those that do",
    "bypass": "the proxy passed the request by its cache",
    "no_content_type": "no content type matches. A last type without `match` takes the rest",
    "header": "a header, a title or a comment",
    "message": "a message of the server, not a request",
}
_REJECTS = {
    "unknown_format": f"no known format fits. {_GIVE_A_FORMAT}",
    "malformed": f"the line does not fit the format. {_GIVE_A_FORMAT}",
    "truncated": "the line was cut off. Raise the sender's limit, and write one record a line",
    "too_long": "the line is longer than 64 KiB",
    "too_deep": "the JSON is nested more than 32 deep",
    "no_key": "the line names no object. Say where its URL is with --field url=NAME, or its whole "
    "key with --field key=NAME (`fields` in the config). In ttld's own line, labels are "
    "separated by tabs",
    "no_time": "the line has no time, which only the daemon can do without. Say where it is with "
    "--field time=NAME",
    "bad_time": "the time is not a number or a date from 1970 to 2286. Check --time-unit, or say "
    "where it is with --field time=NAME (`time_unit` and `fields` in the config)",
    "far_future": "one line alone is over a year ahead",
    "bad_size": "the size is not a number of bytes from 0 to 2^50",
    "bad_status": "the response code is not a number. Say where it is with --field status=NAME, "
    "or that there is none with --field status=- (`fields` in the config)",
    "ambiguous_date": "the day cannot be told from the month. Give --date-order dmy or mdy "
    "(`date_order` in the config)",
    "ambiguous_number": "a size such as 1.234 or 1,234 can be read in two ways. Give --decimal "
    "point or comma (`decimal` in the config)",
}

SKIP_REASONS = tuple(_SKIPS)
REJECT_REASONS = tuple(_REJECTS)
LINE_RESULTS = ("accepted", *SKIP_REASONS, *REJECT_REASONS)
REQUEST_SKIPS = {"status", "method", "bypass", "no_content_type"}
AMBIGUITIES = ("ambiguous_date", "ambiguous_number")
EXPLANATIONS = _SKIPS | _REJECTS
