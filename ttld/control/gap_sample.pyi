from typing import final

from ttld.config.settings import ContentType

@final
class GapSample:
    """What Python can reach. gap_sample.pxd declares the rest."""

    def configure(self, settings: ContentType) -> None: ...
    def export_counts(self) -> bytes: ...
    def import_counts(self, counts: bytes) -> None: ...
