"""Many replays of the same logs, beside baselines, on all cores or on a Dask cluster."""
