"""Gives fcbench's interactive plots their common look."""

from typing import Any

from bokeh import models

from fcbench.reports.styles import Line


def blank_plot(title: str, x_range: Any, height: int, *, zooms: bool = True) -> Any:
    """Returns an empty plot. If it ``zooms``, its vertical scale follows what is in view."""
    plot = models.Plot(
        title=models.Title(text=title, text_font_style="normal", text_font_size="13px"),
        x_range=x_range,
        y_range=models.DataRange1d(range_padding=0.15),
        window_axis="x" if zooms else "none",
        height=height,
        sizing_mode="stretch_width",
        outline_line_color=None,
        min_border_left=60,
        min_border_right=12,
        toolbar_location=None,
    )
    for dimension, side in enumerate(("below", "left")):
        axis = models.LinearAxis(
            axis_line_color="#999999",
            minor_tick_line_color=None,
            major_tick_line_color="#999999",
            axis_label_text_font_style="normal",
            ticker=models.BasicTicker(desired_num_ticks=4 if dimension else 7),
        )
        plot.add_layout(axis, side)
        plot.add_layout(models.Grid(axis=axis, dimension=dimension, grid_line_color="#eeeeee"))
    if zooms:
        zoom = models.BoxZoomTool(dimensions="width")
        pan = models.WheelPanTool(dimension="width", modifiers="shift")
        plot.add_tools(zoom, pan)
        plot.toolbar.active_drag, plot.toolbar.active_scroll = zoom, pan
        plot.js_on_event("doubletap", models.CustomJS(args={"x": x_range}, code="x.reset()"))
    return plot


def draw_line(plot: Any, source: Any, column: str, line: Line, x: str = "time") -> Any:
    """Draws a column of the source as a line, and returns its renderer."""
    glyph = models.Line(x=x, y=column, line_color=line.colour, line_width=line.width)
    if line.is_dashed:
        glyph.line_dash = [5, 4]
    return plot.add_glyph(source, glyph)
