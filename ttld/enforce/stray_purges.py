"""Notices purges that go to the proxy's port for clients, and from there on to the origin.

Varnish logs them as a client's requests. nginx does not, but the origin gives itself away by
answering 200 for a key that nothing has.
"""

import secrets

RUN_REQUESTS = 300
TOLERANCE = 0.15
REASON = "its purges are handled as a client's requests, so they may reach the origin"
ADVICE = (
    "`enforce.address` must be the proxy's listener for ttld's purges, not the one for clients. "
    "If it is, stop that listener from logging to ttld."
)


def unheard_of_key() -> bytes:
    return f"http://ttld.invalid/check-{secrets.token_hex(16)}".encode()


class StrayPurges:
    """Others may send PURGE too, but not as many as ttld in two runs in a row."""

    def __init__(self, answered_requests: int) -> None:
        self._answered_before = answered_requests
        self._lines = 0
        self._matching_runs = 0

    def are_seen(self, answered_requests: int, new_purge_lines: int) -> bool:
        self._lines += new_purge_lines
        requests = answered_requests - self._answered_before
        if requests >= RUN_REQUESTS:
            matches = abs(self._lines - requests) <= TOLERANCE * requests
            self._matching_runs = self._matching_runs + 1 if matches else 0
            self._answered_before, self._lines = answered_requests, 0
        return self._matching_runs >= 2
