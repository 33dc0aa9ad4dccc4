"""Seeded synthetic traffic, as arrays, batches or log lines."""

from ttld.workloads.presets import PRESETS, preset
from ttld.workloads.traffic import FORMATS, SyntheticTraffic
from ttld.workloads.workload import ObjectKind, Workload

__all__ = ["FORMATS", "PRESETS", "ObjectKind", "SyntheticTraffic", "Workload", "preset"]
