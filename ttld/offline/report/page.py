"""Builds one HTML page. All that is passed in is plain text, and stays text."""

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ttld.base.text import printable
from ttld.errors import TtldError
from ttld.offline.output_file import check_output_path
from ttld.offline.report.chart import Chart
from ttld.version import VERSION

if TYPE_CHECKING:
    from ttld.logs import LineCounts


def check_report_path(path: Path, inputs: Iterable[str | Path] = ()) -> None:
    """Fail now, before the long work, if no report could be written to `path`."""
    if not (find_spec("matplotlib") and find_spec("jinja2")):
        raise TtldError(
            "--report needs the extra `report`. In ttld's source folder, run: "
            "pip install '.[report]'"
        )
    check_output_path(path, inputs)


class Page:
    """Blocks appear in the order in which they are added."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._blocks: list[dict[str, Any]] = []

    def conclusion(self, *paragraphs: str) -> None:
        self._blocks.append({"kind": "conclusion", "paragraphs": paragraphs})

    def section(self, heading: str) -> None:
        self._blocks.append({"kind": "section", "text": heading})

    def text(self, paragraph: str) -> None:
        self._blocks.append({"kind": "text", "text": paragraph})

    def code(self, text: str) -> None:
        self._blocks.append({"kind": "code", "lines": text.splitlines()})

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
    ) -> None:
        """The first `text_columns` are set to the left; the others hold numbers."""
        self._blocks.append(
            {"kind": "table", "header": header, "rows": list(rows), "text_columns": text_columns}
        )

    def charts(self, *charts: Chart) -> None:
        """One chart takes the page's width. Several sit two to a row."""
        self._blocks.append({"kind": "charts", "charts": charts})

    def definitions(self, meanings: Mapping[str, str]) -> None:
        self._blocks.append({"kind": "definitions", "meanings": meanings})

    def input_lines(self, *logs: "LineCounts") -> None:
        """The fate of one log's lines, or of several logs' together."""
        received = sum(lines.received for lines in logs)
        skipped = sum((Counter(lines.skipped) for lines in logs), Counter[str]())
        rejected = sum((Counter(lines.rejected) for lines in logs), Counter[str]())
        self.section("What became of the input lines")
        fates = [("accepted", "", sum(lines.accepted for lines in logs))]
        for fate, reasons in (("skipped", skipped), ("rejected", rejected)):
            fates += [(fate, reason, count) for reason, count in reasons.most_common()]
        fates.append(("received", "", received))
        self.table(
            ["lines", "reason", "count", "share"],
            [
                [fate, reason, f"{count:,}", f"{count / max(received, 1):.2%}"]
                for fate, reason, count in fates
            ],
            text_columns=2,
        )
        if skipped or rejected:
            self.text(
                "A skipped line was understood, but is not a cacheable request. "
                "A rejected line was not understood."
            )

    def write(self, path: Path) -> None:
        import jinja2
        from markupsafe import Markup

        from ttld.offline.report.drawing import draw

        numbers = itertools.count()
        environment = jinja2.Environment(
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=jinja2.StrictUndefined,
            finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
        )
        template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        html = environment.from_string(template).render(
            title=self._title,
            subtitle=self._subtitle,
            blocks=self._blocks,
            version=VERSION,
            svg=lambda chart, wide: Markup(draw(chart, wide=wide, number=next(numbers))),
        )
        path.write_text(html, encoding="utf-8")
