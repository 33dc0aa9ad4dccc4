"""Predictions from a popularity law, with no log."""

from ttld.base.units import MICROSECONDS
from ttld.config.settings import ContentType, TrafficModel
from ttld.models import Traffic, solve_ttl
from ttld.solver.grid import grid_for
from ttld.solver.predictor import Prediction, Predictor


def traffic_of(model: TrafficModel) -> list[Traffic]:
    """The catalogue, and the objects that never come back if there are any."""
    one_hit_rate, size_bytes = model.request_rate * model.one_hit_share, model.object_size
    repeat_rate = model.request_rate - one_hit_rate
    traffic = [Traffic.zipf(model.objects, model.zipf, request_rate=repeat_rate, size=size_bytes)]
    if model.one_hit_share > 1e-12:
        traffic.append(Traffic.one_hit(one_hit_rate, size=size_bytes))
    return traffic


class PoissonPredictor(Predictor):
    """The steady state of a type's `traffic_model`. All objects have one size."""

    def __init__(self, settings: ContentType) -> None:
        super().__init__(grid_for(settings))
        model = settings.traffic_model
        assert model is not None
        self._timer = settings.timer
        self._bytes_per_second = model.request_rate * model.object_size
        self._traffic = traffic_of(model)

    def _compute(self, ttl_us: int, filter_ttl_us: int) -> Prediction:
        ttl_seconds, filter_ttl_seconds = ttl_us / MICROSECONDS, filter_ttl_us / MICROSECONDS
        cache = solve_ttl(self._traffic, ttl_seconds, filter_ttl_seconds, timer=self._timer)
        return Prediction(
            ttl_seconds=ttl_seconds,
            filter_ttl_seconds=filter_ttl_seconds,
            object_hit_rate=cache.hit_rate,
            byte_hit_rate=cache.byte_hit_rate,
            mean_size_bytes=cache.mean_size,
            size_rate_seconds=cache.mean_size / self._bytes_per_second,
        )
