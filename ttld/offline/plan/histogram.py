"""Exact predictions for a sliding timer, from one pass over the requests."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ttld.base.units import MICROSECONDS
from ttld.config.policies import TtlPolicy
from ttld.config.settings import ContentType
from ttld.control.figures import ratio
from ttld.offline.plan.gap_counter import GapCounter
from ttld.offline.plan.gap_table import GapTable
from ttld.solver.grid import PINNED_SHARES, TtlGrid, whole_microseconds
from ttld.solver.predictor import Prediction, Predictor

Floats = NDArray[np.float64]
_CELL_FIELDS = 4
_FULL_STAY_BYTES = 2


class GapHistogram:
    """One content type's gaps. `counter` takes the requests.

    It answers for d-TTL, for the pinned share of each of `policies`, and for whatever the type's
    own settings need. With `scaled`, each object's TTLs are scaled as by s-TTL.
    """

    def __init__(
        self, settings: ContentType, grid: TtlGrid, policies: Collection[TtlPolicy], *, scaled: bool
    ) -> None:
        self.grid = grid
        shares = {1.0, *(policy.pinned_share for policy in policies)}
        is_own = scaled == (settings.traits.prediction == "scaled_gaps")
        has_budget = settings.target_mean_size_bytes or settings.target_size_rate_seconds
        if is_own and has_budget:
            shares.update(PINNED_SHARES)
        self.filter_curves = [grid.filter_positions(share) for share in shares]
        if is_own and settings.filter_ttl is not None:
            last = grid.position_of(whole_microseconds(settings.filter_ttl))
            self.filter_curves.append([min(position, last) for position in range(len(grid.fine))])
        paired_ttls_us = grid.coarse if is_own and has_budget else []
        self.table = GapTable(
            grid.fine, self.filter_curves, [*map(grid.position_of, paired_ttls_us)]
        )
        self.counter = GapCounter(self.table, settings.max_keys, grid.max_us if scaled else 0)


def _running_sums(steps: bytes, fields: int = _CELL_FIELDS) -> Floats:
    return np.frombuffer(steps).reshape(-1, fields).cumsum(axis=0)


class HistogramPredictor(Predictor):
    """Reads a histogram whose counter has finished."""

    def __init__(self, histogram: GapHistogram, span_us: int) -> None:
        super().__init__(histogram.grid, histogram.grid.fine[histogram.counter.last_exact_bin])
        self._table = histogram.table
        self._requests = histogram.counter.requests
        self._span_us = span_us
        self._remembered = _running_sums(self._table.remembered_cells())
        self._request_bytes = _running_sums(self._table.request_bytes_steps(), 1)[:, 0]
        self._curves = [
            (filter_positions, _running_sums(self._table.curve_cells(number)))
            for number, filter_positions in enumerate(histogram.filter_curves)
        ]

    @cached_property
    def _pairs(self) -> Floats:
        """Row r sums the stays that follow a gap which the coarse TTL r − 1 does not span."""
        side = len(self.grid.coarse) + 1
        cells = np.frombuffer(self._table.pair_cells()).reshape(side, side, _CELL_FIELDS)
        return cells[::-1].cumsum(axis=0)[::-1]

    def _filtered(self, position: int, filter_ttl_us: int) -> Floats:
        """The totals of the stays that were given the filter TTL."""
        for filter_positions, totals in self._curves:
            if self.grid.fine[filter_positions[position]] == filter_ttl_us:
                on_curve: Floats = totals[position]
                return on_curve
        row = self._pairs[self.grid.coarse.index(self.grid.fine[position]) + 1]
        cut_short = self.grid.coarse.index(filter_ttl_us) + 1
        paired: Floats = row[:cut_short].sum(axis=0)
        paired[_FULL_STAY_BYTES] = row[cut_short:, _FULL_STAY_BYTES].sum()
        return paired

    def _compute(self, ttl_us: int, filter_ttl_us: int) -> Prediction:
        position = self.grid.position_of(ttl_us)
        remembered, filtered = self._remembered[position], self._filtered(position, filter_ttl_us)
        hits, hit_bytes, _, byte_us = (remembered + filtered).tolist()
        byte_us += float(remembered[_FULL_STAY_BYTES]) * ttl_us
        byte_us = max(0.0, byte_us + float(filtered[_FULL_STAY_BYTES]) * filter_ttl_us)
        request_bytes = float(self._request_bytes[position])
        return Prediction(
            ttl_seconds=ttl_us / MICROSECONDS,
            filter_ttl_seconds=filter_ttl_us / MICROSECONDS,
            object_hit_rate=ratio(hits, self._requests),
            byte_hit_rate=ratio(hit_bytes, request_bytes),
            mean_size_bytes=ratio(byte_us, self._span_us),
            size_rate_seconds=ratio(byte_us / MICROSECONDS, request_bytes),
        )


class ScaledPredictor(HistogramPredictor):
    """s-TTL. Near `max_ttl` its scaling fades, so there it is taken for d-TTL at `max_ttl`."""

    def __init__(self, histogram: GapHistogram, span_us: int, unscaled: Predictor) -> None:
        super().__init__(histogram, span_us)
        self._unscaled = unscaled

    def _compute(self, ttl_us: int, filter_ttl_us: int) -> Prediction:
        if self.grid.is_lifted(ttl_us) and self._unscaled.known_us >= self.grid.max_us:
            return self._unscaled.predict(self.grid.max_us, self.grid.max_us)
        return super()._compute(ttl_us, filter_ttl_us)
