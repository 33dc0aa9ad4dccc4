"""Writes the README's headline and draws its picture, from the table in docs/results.md."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PICTURE = ROOT / "docs" / "gain.svg"
LRU_COLOUR, TTLD_COLOUR = "#9aa3ad", "#0072B2"


class Gain(NamedTuple):
    """One trace at one capacity. Rates and savings are percentages, and a pair is (LRU, ttld)."""

    trace: str
    capacity: str
    object_rates: list[float]
    byte_rates: list[float]
    requests_saved: float
    bytes_saved: float
    space_to_match: float


def _between_markers(name):
    return re.compile(f"(?s)(?<=<!-- {name} -->\n).*(?=<!-- /{name} -->)")


def read_gains():
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    _, _, *rows = _between_markers("gains").search(page)[0].strip().splitlines()
    gains = []
    for row in rows:
        name, capacity, *cells = (cell.strip() for cell in row.strip("|").split("|"))
        objects, sizes, *others = ([*map(float, re.findall(r"-?[\d.]+", cell))] for cell in cells)
        gains.append(Gain(name.split()[0], capacity, objects, sizes, *(each[0] for each in others)))
    return gains


def headline(gains):
    def span(field):
        values = [getattr(gain, field) for gain in gains]
        return f"{min(values):g} to {max(values):g}"

    return (
        f"Replayed on three real traces, ttld sent **{span('requests_saved')}% fewer requests** "
        f"and {span('bytes_saved')}% fewer bytes to the origin\nthan an LRU cache of the same "
        f"size. The LRU needed {span('space_to_match')} times the space for as many hits.\n"
    )


def current_readme():
    text = README.read_text(encoding="utf-8")
    return _between_markers("headline").sub(headline(read_gains()), text)


def draw(gains):
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"svg.hashsalt": "gain", "svg.fonttype": "none", "font.size": 10}):
        figure = Figure(figsize=(9, 3.6), layout="constrained")
        panels = figure.subplots(1, 2, sharey=True)
        _draw_bars(panels[0], "Requests served from the cache", [g.object_rates for g in gains])
        _draw_bars(panels[1], "Bytes served from the cache", [g.byte_rates for g in gains])
        panels[0].set_yticks(range(len(gains)), [f"{g.trace} in {g.capacity}" for g in gains])
        panels[0].invert_yaxis()
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=2,
            frameon=False,
        )
        figure.savefig(PICTURE, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))


def _draw_bars(panel, title, pairs):
    for side, (label, colour) in enumerate((("LRU", LRU_COLOUR), ("ttld", TTLD_COLOUR))):
        places = [row + 0.4 * side - 0.2 for row in range(len(pairs))]
        rates = [pair[side] for pair in pairs]
        bars = panel.barh(places, rates, 0.38, color=colour, label=f"{label} (simulated)")
        panel.bar_label(bars, fmt="%.0f%%", padding=3, fontsize=9)
    panel.set_title(title, loc="left", fontweight="bold", fontsize=11)
    panel.set(xlim=(0, 110), xticks=[])
    panel.tick_params(length=0)
    panel.spines[["top", "right", "bottom"]].set_visible(False)


if __name__ == "__main__":
    README.write_text(current_readme(), encoding="utf-8")
    draw(read_gains())
