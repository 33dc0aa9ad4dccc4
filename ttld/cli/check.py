"""`ttld check`: validates a config, and shows how sample lines are read."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from ttld.base.addresses import parse_address
from ttld.base.text import printable
from ttld.cli.flags import log as log_flags
from ttld.cli.flags.settings import ConfigFlag, JsonFlag
from ttld.cli.tables import print_json
from ttld.config.file import load_config
from ttld.config.settings import Config
from ttld.errors import TtldError, UsageError
from ttld.logs import SKIP_REASONS, check_syntax
from ttld.logs.files.sample import Sample, SampledLine, SampledRequest, read_sample
from ttld.logs.reasons import AMBIGUITIES, EXPLANATIONS, REQUEST_SKIPS

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _load(path: Path | None) -> Config:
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


def _probe(config: Config) -> str | None:
    if config.enforce is None:
        return None
    import asyncio

    from ttld.enforce import probe_endpoint

    return asyncio.run(probe_endpoint(config.enforce))


def _config_lines(path: Path | None, config: Config) -> list[str]:
    lines = [f"{path} is valid." if path else "No --config was given. The defaults are:"]
    lines += [f"  input         {source.listen}" for source in config.inputs]
    lines.append(
        f"  metrics       http://{parse_address(config.http.listen).host_and_port}/metrics"
    )
    for ct in config.content_types:
        rate = ct.target_hit_rate
        target = "" if rate is None else f", {rate * 100:.4g}% of {ct.metric}s"
        lines.append(f"  content type  {ct.name}: {ct.policy}{target}")
    enforce = config.enforce
    mode = f"purges {enforce.proxy} at {enforce.address}" if enforce else "observes only"
    return [*lines, f"  mode          {mode}"]


def _request_rows(request: SampledRequest) -> dict[str, str]:
    time = _EPOCH + timedelta(seconds=request.time_seconds)
    return {
        "time": time.isoformat().replace("+00:00", "Z"),
        "key": request.key,
        "size": f"{request.size_bytes} bytes" if request.size_bytes else "not known",
        "bytes": "not logged" if request.sent_bytes is None else f"{request.sent_bytes} sent",
        "cache": {None: "not logged", True: "hit", False: "miss"}[request.proxy_hit],
    }


def _example_lines(example: SampledLine) -> list[str]:
    if example.request is None:
        verb = "skipped" if example.result in SKIP_REASONS else "rejected"
        heading = f"{verb} ({example.result}): {EXPLANATIONS[example.result]}"
        rows = example.fields
    else:
        heading = f"accepted as content type {example.request.content_type}"
        read = _request_rows(example.request)
        rows = read | {name: text for name, text in example.fields.items() if name not in read}
        for name in ("time", "cache"):
            if example.fields.get(name, read[name]) != read[name]:
                rows[name] += f"  (from {example.fields[name]})"
        rows.pop("request", None)
    rows = ({"line": example.text} if example.text else {}) | rows
    return ["", heading, *(f"  {name:<9}{text}" for name, text in rows.items())]


def _sample_lines(path: str, sample: Sample) -> list[str]:
    counts = sample.lines
    lines = [f"Format of {path}: {sample.format or 'not recognised'}"]
    for example in sample.examples:
        lines += _example_lines(example)
    totals = [f"{counts.accepted:,} accepted"]
    for verb, reasons in (("skipped", counts.skipped), ("rejected", counts.rejected)):
        totals += [f"{count:,} {verb} ({reason})" for reason, count in reasons.items()]
    scope = "Of" if sample.is_whole_file else "Of the first"
    plural = "s" * (counts.received != 1)
    lines += ["", f"{scope} {counts.received:,} line{plural}: {', '.join(totals)}."]
    by_type = ", ".join(f"{name} {count:,}" for name, count in sample.requests_by_type.items())
    return [*lines, f"Requests by content type: {by_type}.", *(f"Note: {n}" for n in sample.notes)]


def _judge(path: str, sample: Sample) -> None:
    """Fail where a replay would not understand the file."""
    counts = sample.lines
    for reason in AMBIGUITIES:
        if reason in counts.rejected:
            raise TtldError(f"{path}: {EXPLANATIONS[reason]}.")
    if not counts.accepted and (counts.rejected or not counts.skipped.keys() & REQUEST_SKIPS):
        reasons = sorted(counts.rejected, key=lambda reason: -counts.rejected[reason])
        why = sample.notes or [f"{reason}: {EXPLANATIONS[reason]}." for reason in reasons[:1]]
        raise TtldError("\n".join([f"{path}: no line was read as a request.", *why]))


def command(
    *,
    config_path: ConfigFlag = None,
    sample_path: Annotated[
        str | None,
        typer.Option("--sample", metavar="FILE", help="A log, or - for standard input."),
    ] = None,
    requests_shown: Annotated[
        int, typer.Option("--lines", min=0, metavar="N", help="Requests of the sample to show.")
    ] = 3,
    probe: Annotated[
        bool, typer.Option(help="With `enforce`, test the proxy's purge endpoint.")
    ] = True,
    reading: log_flags.LogFlags,
    as_json: JsonFlag = False,
) -> None:
    """Validate a config, and show how sample lines are read.

    With --sample it shows the log's format and, for a few lines, each field and the content type.
    It opens no listener, so it can run beside the daemon.
    """
    config, syntax = log_flags.with_log_flags(_load(config_path), reading)
    sample = read_sample(sample_path, config, syntax, requests_shown) if sample_path else None
    if not as_json:
        sections = [_config_lines(config_path, config)] if config_path or not sample else []
        sections += [_sample_lines(sample_path, sample)] if sample_path and sample else []
        print("\n\n".join("\n".join(map(printable, lines)) for lines in sections), flush=True)
    endpoint = _probe(config) if probe else None
    if as_json:
        print_json({"valid": True, "purge_endpoint": endpoint, "sample": sample})
    elif endpoint:
        print(printable(endpoint))
    if sample_path and sample:
        _judge(sample_path, sample)
