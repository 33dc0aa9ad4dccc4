from ttld.base.batch import Batch

def split_by_type(batch: Batch, parts: list[Batch]) -> None:
    """Refill each part with one content type's requests, as type 0 and without their text."""
