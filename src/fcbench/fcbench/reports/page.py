"""Builds an HTML page that needs no other file. All text is escaped on the way in."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fcbench import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#b8b8b8"
PALETTE = (BLUE, ORANGE, GREEN, "#cc79a7", RED, "#56b4e9", "#666666", "#f0e442", "#882255")

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 72rem; margin: 2rem auto;
  padding: 0 1rem; }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .9rem; text-align: right; border-bottom: 1px solid #ddd; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
img { max-width: 100%; }
.warning { background: #fdf0e7; border-left: 4px solid #d55e00; padding: .5rem 1rem; }
.key span { margin-right: 1.2rem; font-size: 13px; display: inline-block; }
.key i { display: inline-block; width: 1.2rem; margin-right: .4rem; vertical-align: middle;
  border-top: 3px solid; }
figure { margin: 0; }
footer { color: #666; margin-top: 2rem; }
"""


def panels(
    rows: int, columns: int = 1, *, share_x: bool = True, height: float = 2.0
) -> tuple["Figure", Any]:
    """Returns a figure of the page's width, and its axes by row and column.

    ``height`` is that of one row, in inches.
    """
    from matplotlib.figure import Figure  # slow to load, and a run's report does without

    height = height * rows + 0.9
    figure = Figure(figsize=(12, height))
    axes = figure.subplots(rows, columns, sharex=share_x, squeeze=False)
    gap = 0.14 if share_x else 0.25
    figure.subplots_adjust(0.075, 0.5 / height, 0.99, 1 - 0.4 / height, wspace=0.2, hspace=gap)
    for axis in axes.flat:
        axis.grid(alpha=0.25)
        axis.spines[["top", "right"]].set_visible(False)
        axis.ticklabel_format(useOffset=False)
        axis.margins(x=0)
    return figure, axes


def legend(figure: "Figure") -> None:
    """Adds one legend above all panels, with each label once."""
    entries: dict[str, Any] = {}
    for axis in figure.axes:
        handles, labels = axis.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            list(entries.values()), list(entries), loc="upper center", ncols=8, frameon=False
        )


class Page:
    """Collects the parts of a report in order, and writes them as one HTML file."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]
        self._charts: dict[int, Any] = {}  # by the part that each fills

    def heading(self, text: str) -> None:
        """Adds a section's heading."""
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        """Adds a paragraph, unless the text is empty."""
        if text:
            self._parts.append(f"<p>{escape(text)}</p>")

    def warning(self, text: str) -> None:
        """Adds a highlighted paragraph."""
        self._parts.append(f'<p class="warning">{escape(text)}</p>')

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """Adds a table of texts."""

        def row(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "\n".join(row("td", cells) for cells in rows)
        self._parts.append(f"<table>{row('th', headings)}\n{body}</table>")

    def figure(self, figure: "Figure", description: str) -> None:
        """Adds a Matplotlib figure as an embedded image, with a description for screen readers."""
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=110, pil_kwargs={"compress_level": 3})
        data = base64.b64encode(image.getvalue()).decode()
        self._parts.append(f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">')

    def key(self, colours: Mapping[str, str]) -> None:
        """Adds a legend, given the colour of each label."""
        entries = (
            f'<span><i style="color:{c}"></i>{escape(text)}</span>' for text, c in colours.items()
        )
        self._parts.append(f'<p class="key">{"".join(entries)}</p>')

    def chart(self, model: Any, description: str) -> None:
        """Adds a Bokeh chart, with a description for screen readers."""
        self._parts.append(f'<figure aria-label="{escape(description)}">')
        self._charts[len(self._parts)] = model
        self._parts += ["", "</figure>"]

    def html(self) -> str:
        """Returns the whole page, with Bokeh's library embedded if it has charts."""
        head = f'<meta charset="utf-8"><title>{self._title}</title><style>{_STYLE}</style>'
        parts = [*self._parts, f"<footer>fcbench {__version__}</footer>"]
        if self._charts:
            from bokeh.embed import components
            from bokeh.resources import Resources

            script, places = components(list(self._charts.values()))
            for index, place in zip(self._charts, places, strict=True):
                parts[index] = place
            library = Resources("inline", components=["bokeh"], log_level="warn").render_js()
            parts += ["<noscript>The charts need JavaScript.</noscript>", library, script]
        body = "\n".join(parts)
        return (
            f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
        )

    def write(self, path: Path) -> None:
        """Writes the page to a file."""
        self.save(path, self.html())

    @staticmethod
    def save(path: Path, html: str) -> None:
        """Replaces the file atomically, because a browser may load it while a run rewrites it."""
        path.with_suffix(".part").write_text(html, encoding="utf-8")
        path.with_suffix(".part").replace(path)
