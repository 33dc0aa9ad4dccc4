"""The checks of `ttld check`: on a config, on its purge endpoint and on a sample log."""

from pathlib import Path

from ttld.config.file import load_config
from ttld.config.settings import Config
from ttld.errors import TtldError, UsageError
from ttld.logs import check_syntax
from ttld.logs.files.sample import LogSample
from ttld.logs.reasons import AMBIGUITIES, EXPLANATIONS, REQUEST_SKIPS


def load_checked_config(path: Path | None) -> Config:
    config = load_config(path)
    for position, source in enumerate(config.inputs):
        try:
            check_syntax(source)
        except UsageError as error:
            raise UsageError(f"{path}: inputs[{position}]: {error}") from None
    if config.enforce is not None:
        from ttld.enforce import check_enforceable

        check_enforceable(config)
    return config


def probe_proxy(config: Config) -> str | None:
    if config.enforce is None:
        return None
    import asyncio

    from ttld.enforce import probe_endpoint

    return asyncio.run(probe_endpoint(config.enforce, config.content_types))


def require_readable(path: str, sample: LogSample) -> None:
    """Fail where a replay would not understand the file."""
    counts = sample.lines
    for reason in AMBIGUITIES:
        if reason in counts.rejected:
            raise TtldError(f"{path}: {EXPLANATIONS[reason]}.")
    if not counts.accepted and (counts.rejected or not counts.skipped.keys() & REQUEST_SKIPS):
        reasons = sorted(counts.rejected, key=lambda reason: -counts.rejected[reason])
        why = sample.notes or [f"{reason}: {EXPLANATIONS[reason]}." for reason in reasons[:1]]
        raise TtldError("\n".join([f"{path}: no line was read as a request.", *why]))
