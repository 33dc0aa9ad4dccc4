"""What `ttld check` prints of a config and of a sample log."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from ttld.base.addresses import parse_address
from ttld.config.settings import Config
from ttld.logs import SKIP_REASONS
from ttld.logs.files.sample import LogSample, SampledLine, SampledRequest
from ttld.logs.reasons import EXPLANATIONS

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def config_lines(path: Path | None, config: Config) -> list[str]:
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


def sample_lines(path: str, sample: LogSample) -> list[str]:
    counts = sample.lines
    lines = [f"Format of {path}: {sample.format or 'not recognised'}"]
    if counts.accepted:
        lines.append(sample.reading.sentence())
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
