"""Reads the figures that the manual publishes, so that tests and manual cannot drift apart."""

import re
from pathlib import Path

import numpy as np

DOCS = Path(__file__).parents[1] / "docs"
# A test has one noise seed where most tables average several, and a table rounds to two digits.
ALLOWANCE = 1.3


def table_rows(page, table):
    """Returns the rows of the table that a benchmark writes under ``<!-- table -->``."""
    text = (DOCS / page).read_text(encoding="utf-8")
    block = re.search(rf"<!-- {table} -->\n(.*?)<!-- end -->", text, re.DOTALL)[1]
    lines = block.strip().splitlines()[2:]  # without the headings and their rule
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def documented(page, table, *labels, count=4):
    """Returns the first ``count`` figures of the one row that begins with these labels."""
    (row,) = (cells for cells in table_rows(page, table) if tuple(cells[: len(labels)]) == labels)
    cells = row[len(labels) :][:count]
    return np.array([float(re.match(r"[\d.e+-]+", cell)[0]) for cell in cells])


def tracking_errors(bench, trajectory="benchmark"):
    """Returns the RMS errors in K, mbar, % and kg/h of a row of the tracking table."""
    return documented("results.md", "tracking", bench, trajectory)


def assert_as_documented(measured, published):
    """Fails if any figure is worse than the published one by more than the allowance."""
    assert (measured <= ALLOWANCE * published).all(), f"{measured} against {published}"
