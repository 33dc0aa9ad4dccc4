"""What the tests of a capacity share."""

import random

import msgspec

from ttld.base.batch import Batch
from ttld.config.settings import Config, ContentType
from ttld.control import Controller, ControllerState


def types_for(capacity, *content_types, **settings):
    return Config(
        capacity=capacity, content_types=content_types or (ContentType(),), **settings
    ).content_types


def replayed(batch, capacity, *content_types, **settings):
    controller = Controller(types_for(capacity, *content_types, **settings))
    controller.process(batch)
    return controller


def bursty_requests(seed, count, secret=None, content_types=1):
    """Uneven popularity, sizes and pauses, with bursts, silences and sizes that change."""
    chance = random.Random(seed)
    pauses = chance.choice([[0], [0, 0, 1], [0.003, 0.4, 0, 1, 1, 500], [0.02, 0.11, 0.37]])
    sizes = [int(chance.lognormvariate(7, 1.5)) for _ in range(chance.choice([5, 60, 300]))]
    batch, now, key = Batch(secret, keep_text=True), 1_700_000_000.0, 0
    for _ in range(count):
        now += chance.choice(pauses)
        if chance.random() > 0.2:
            key = int(len(sizes) * chance.random() ** 2)
        size = sizes[key] if chance.random() > 0.03 else chance.choice([0, 1, 900, 10**9])
        batch.append(now, b"/%d" % key, size, content_type=key % content_types)
    return batch


def restarted(controller, content_types):
    saved = msgspec.json.encode(controller.save())
    successor = Controller(content_types)
    successor.restore(msgspec.json.decode(saved, type=ControllerState))
    for name, cache in controller.caches.items():
        for chunk in chunks(cache.export_keys) if name in successor.caches else ():
            successor.caches[name].import_keys(chunk)
    for name, export in controller.history_exports():
        for chunk in chunks(export):
            successor.import_history(name, chunk)
    successor.finish_import()
    return successor


def chunks(export):
    cursor = 0
    while cursor is not None:
        chunk, cursor = export(cursor, 997)
        yield chunk
