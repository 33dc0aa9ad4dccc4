"""Runs the experiments of docs/results.md, and rewrites the tables between its markers."""

import argparse
import re
import tempfile
from importlib.util import find_spec
from pathlib import Path

from tests.support import ROOT, run_ttld, shared_file
from tools import capacity_results, target_results

TRACES = {"NASA": "nasa-1995-07", "CRAN": "cran-2014-05", "blog": "blog-2016"}


def write_tables(page, tables, runs):
    text = page.read_text(encoding="utf-8")
    for make in tables:
        start, end = f"<!-- {make.__name__} -->", f"<!-- /{make.__name__} -->"
        text, found = re.subn(f"(?s){start}.*{end}", f"{start}\n\n{make(runs)}\n{end}", text)
        assert found, f"{page} lacks {start}"
    page.write_text(text, encoding="utf-8")


def screen(log):
    """The example of docs/plan.md."""
    arguments = "plan", log.name, "--capacity", "16MiB"
    shown = run_ttld(*arguments, cwd=log.parent, timeout=None).stdout
    return f"```console\n$ ttld {' '.join(arguments)}\n{shown.strip()}\n```\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cdn-requests", default="5M", help="the page's text assumes the default")
    parser.add_argument("--page", type=Path, default=ROOT / "docs" / "results.md")
    parser.add_argument("--only", choices=("capacity", "targets"), help="one half of the page")
    options = parser.parse_args()
    if options.only != "targets" and not find_spec("libcachesim"):
        parser.error("the peers need libCacheSim: pip install '.[peers]', or give --only targets")
    paths = {name: shared_file(f"traces/{stem}.csv.xz") for name, stem in TRACES.items()}
    with tempfile.TemporaryDirectory() as folder:
        if options.only != "targets":
            contests = capacity_results.run_contests(paths, Path(folder))
            write_tables(options.page, capacity_results.TABLES, contests)
            raw_log = shared_file(f"traces/{TRACES['NASA']}.log.xz")
            write_tables(options.page.with_name("plan.md"), [screen], raw_log)
        if options.only != "capacity":
            cdn = Path(folder) / "cdn.csv"
            shape = ("--requests", options.cdn_requests, "--duration", "9d", "--format", "csv")
            run_ttld("generate", *shape, "--output", cdn, timeout=None)
            traces = [target_results.Trace(*each) for each in (paths | {"CDN": cdn}).items()]
            write_tables(options.page, target_results.TABLES, traces)


if __name__ == "__main__":
    main()
