"""A plan as a list of paragraphs, tables and lines to paste, for the terminal and the report."""

from typing import NamedTuple

from ttld.offline.report.page import Page
from ttld.offline.report.wording import Table


class Paste(NamedTuple):
    """Lines to copy, which are never wrapped, after a sentence that says where they go."""

    where: str
    text: str


Block = str | Table | Paste


def add_blocks(page: Page, blocks: list[Block]) -> None:
    for block in blocks:
        if isinstance(block, Table):
            page.table(*block)
        elif isinstance(block, Paste):
            page.text(block.where)
            page.code(block.text)
        else:
            page.text(block)
