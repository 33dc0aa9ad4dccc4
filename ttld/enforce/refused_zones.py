"""Zones whose purges the proxy refuses, while the endpoint itself works."""

from ttld.base.text import printable
from ttld.enforce.health import Problem
from ttld.enforce.proxies import Proxy

UNKNOWN_ZONE_STATUS = 421
REFUSALS_IN_A_ROW = 50
MAX_ZONES = 64


class RefusedZones:
    def __init__(self, proxy: Proxy) -> None:
        self._proxy = proxy
        self._refusals: dict[bytes, tuple[int, int | None]] = {}

    def note_success(self, zone: bytes) -> None:
        self._refusals.pop(zone, None)

    def note_refusal(self, zone: bytes, status: int | None) -> None:
        if zone in self._refusals or len(self._refusals) < MAX_ZONES:
            self._refusals[zone] = self._refusals.get(zone, (0, None))[0] + 1, status

    def problems(self) -> list[Problem]:
        return [
            Problem(
                "wrong_key",
                f"The proxy refuses the purges of {_name(zone)}: it "
                f"{f'answers {status}' if status else 'closes the connection'}. "
                f"{self._proxy.advice_for(status)}",
            )
            for zone, (count, status) in self._refusals.items()
            if count >= REFUSALS_IN_A_ROW or status == UNKNOWN_ZONE_STATUS
        ]


def _name(zone: bytes) -> str:
    return f"the zone {printable(zone, 64)}" if zone else "lines that name no zone"
