"""The measured parts of the manual. A benchmark that is run with `--write` replaces its own."""

import re
from pathlib import Path

import numpy as np

DOCS = Path(__file__).resolve().parents[2] / "docs"


def write(name, *paragraphs, page="performance.md"):
    """Replace what stands between the page's two comments of this name."""
    begin, end = f"<!-- {name}.py writes from here -->", f"<!-- {name}.py writes up to here -->"
    before, _, after = re.split(f"{re.escape(begin)}|{re.escape(end)}", (DOCS / page).read_text(encoding="utf-8"))[:3]
    (DOCS / page).write_text(before + "\n\n".join([begin, *paragraphs, end]) + after, encoding="utf-8")


def table(header, rows):
    lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def seconds(value):
    """Two digits, or nothing for NaN."""
    return "" if np.isnan(value) else f"{float(f'{value:.2g}'):g} s"
