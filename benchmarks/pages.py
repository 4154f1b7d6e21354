"""Writes measured tables into the manual, between ``<!-- name -->`` and ``<!-- end -->``."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def markdown(headings, rows):
    """Returns a Markdown table."""
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, cells)) + " |" for cells in lines)


def fill(page, name, text):
    """Replaces the named block of a page, whose path is relative to docs/, and prints it."""
    path = DOCS / page
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    content, count = pattern.subn(lambda m: f"{m[1]}{text}\n{m[2]}", path.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{path} has no place for '{name}'")
    path.write_text(content, "utf-8")
    print(f"\n{name}\n{text}", flush=True)
