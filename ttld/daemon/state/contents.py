"""What goes into the state file's records, and how a pipeline is made from them again."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import BinaryIO

from msgspec import Struct, json

from ttld.base.text import printable
from ttld.config.settings import Config
from ttld.control import ControllerState
from ttld.control.figures import Start
from ttld.control.saved import CacheState
from ttld.daemon.inputs.growing_file import FilePosition
from ttld.daemon.pipeline import Pipeline
from ttld.daemon.state.records import Record, UnusableStateError, read_records
from ttld.enforce import EnforcerState
from ttld.logs import ReaderState
from ttld.version import VERSION

# A key with its text can take 192 KiB, so few are asked for at a time.
KEYS_PER_EXPORT = 256
# A record of keys is closed at either limit, after about a millisecond of the event loop's time.
EXPORTS_PER_RECORD = 64
RECORD_BYTES = 512 * 1024
# A content type's loop and samples can take 2 MB. More types than this get a record each.
TYPES_AT_ONE_INSTANT = 4

FilePositions = dict[str, list[FilePosition]]


class DaemonState(Struct, kw_only=True):
    ttld_version: str
    saved_at_seconds: float
    secret: bytes
    files: FilePositions = {}


def export_records(
    pipeline: Pipeline, file_positions: Callable[[], FilePositions]
) -> Iterator[Record]:
    """The records, each quick to make. Lines may be processed between them, but no reload."""
    controller = pipeline.controller
    for name, cache in controller.caches.items():
        for chunk in _chunks(cache.export_keys):
            yield Record("keys", chunk, name)
    for name, export in controller.history_exports():
        for chunk in _chunks(export):
            yield Record("history", chunk, name)
    if pipeline.enforcer:
        for chunk in _chunks(pipeline.enforcer.export_keys):
            yield Record("purge_keys", chunk)
    with_caches = len(controller.caches) <= TYPES_AT_ONE_INSTANT
    if not with_caches:
        for name, cache in controller.caches.items():
            yield Record("content_type", json.encode(cache.save()), name)
    # These are taken at one instant, so that they agree on which lines have been counted.
    pipeline.process()
    parts: dict[str, object] = {
        "daemon": DaemonState(
            ttld_version=VERSION,
            saved_at_seconds=time.time(),
            secret=pipeline.secret,
            files=file_positions(),
        ),
        "reader": pipeline.reader.save(),
        "controller": controller.save(with_caches=with_caches),
    }
    if pipeline.enforcer:
        parts["enforcer"] = pipeline.enforcer.save()
    yield from [Record(kind, json.encode(part)) for kind, part in parts.items()]


def _chunks(export: Callable[[int, int], tuple[bytes, int | None]]) -> Iterator[bytes]:
    cursor: int | None = 0
    while cursor is not None:
        chunk = bytearray()
        for _ in range(EXPORTS_PER_RECORD):
            keys, cursor = export(cursor, KEYS_PER_EXPORT)
            chunk += keys
            if cursor is None or len(chunk) >= RECORD_BYTES:
                break
        yield bytes(chunk)


def restore(
    file: BinaryIO, config: Config, starts: Mapping[str, Start]
) -> tuple[Pipeline, DaemonState]:
    """A pipeline for `config` that knows what `file` holds. Raises UnusableStateError."""
    # The first pass checks the whole file. The second streams the keys, so memory never doubles.
    wanted = ("daemon", "reader", "controller", "enforcer")
    parts: dict[str, bytes] = {}
    caches: dict[str, CacheState] = {}
    try:
        for record in read_records(file):
            if record.kind in wanted:
                parts[record.kind] = record.payload
            elif record.kind == "content_type":
                caches[record.name] = json.decode(record.payload, type=CacheState)
        saved = json.decode(parts["daemon"], type=DaemonState)
        pipeline = Pipeline(config, starts, saved.secret)
        pipeline.reader.restore(json.decode(parts["reader"], type=ReaderState))
        loops = json.decode(parts["controller"], type=ControllerState)
        loops.caches |= caches
        pipeline.controller.restore(loops)
        enforcer = pipeline.enforcer if "enforcer" in parts else None
        if enforcer:
            enforcer.restore(json.decode(parts["enforcer"], type=EnforcerState))
        for record in read_records(file):
            if record.kind == "keys" and record.name in pipeline.controller.caches:
                pipeline.controller.caches[record.name].import_keys(record.payload)
            elif record.kind == "history":
                pipeline.controller.import_history(record.name, record.payload)
            elif record.kind == "purge_keys" and enforcer:
                enforcer.import_keys(record.payload)
        pipeline.controller.finish_import()
    except KeyError as error:
        raise UnusableStateError(f"lacks the record {error}") from None
    except (ValueError, OverflowError, RecursionError) as error:
        raise UnusableStateError(f"holds nonsense ({printable(str(error), 200)})") from None
    pipeline.status_log.start_from_now()
    return pipeline, saved
