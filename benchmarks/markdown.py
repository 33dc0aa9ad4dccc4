"""Markdown tables."""


def table(header, rows):
    lines = (header, ["---"] * len(header), *rows)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def print_table(header, rows):
    print(table(header, rows), flush=True)
