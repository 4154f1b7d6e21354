"""Translates the files of LabVIEW, Gamry, BioLogic, TwinCAT and WinCC into plain tables."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from fcbench.sheets.cells import is_number
from fcbench.sheets.columns import Source
from fcbench.sheets.header import Heading, cell_at, says_something
from fcbench.sheets.rows import Row, RowSource, Unended

Rows = Iterator[Row]
MICRODAYS = "µd"  # what WinCC's Time_ms counts, whatever its name says
_FILE_TIME = 1e16  # Windows' ticks of 100 ns since 1601 are beyond this


@dataclass(frozen=True)
class Vendor:
    """Describes a vendor's format, with the function that makes a plain table of its rows."""

    name: str
    translate: Callable[[Iterable[Row], Source], Rows]
    delimiter: str = ""  # if the format fixes it
    dates: str = ""  # the order of day and month, if the format fixes it


def recognise(source: RowSource) -> Vendor | None:
    """Returns the vendor whose format the file's first lines show, or None."""
    head = "" if source.is_workbook else "".join(islice(source.lines(), 40))
    if head.startswith("LabVIEW Measurement"):
        is_comma = re.search(r"^Separator.Comma", head, re.MULTILINE)
        return Vendor("LabVIEW", _labview, "," if is_comma else "\t")
    if re.match(r"\w+\s+TAG\t", head):
        return Vendor("Gamry", _gamry, "\t")
    if re.match(r"(EC|BT)-Lab ASCII FILE", head):
        return Vendor("BioLogic", _biologic, "\t", "month-first")
    if key := re.search(r'^"?(?:Starttime of export|SampleTime\[ms\])"?(.)', head, re.MULTILINE):
        return Vendor("TwinCAT", _twincat, key[1])
    if key := re.match(r'"?VarName"?(.)"?TimeString', head):
        return Vendor("WinCC", _wincc, key[1])
    return None


def _heading(names: Iterable[str], units: Iterable[str] = ()) -> Heading:
    heading = Heading(name.strip() for name in names)
    heading.units = list(units)
    return heading


def _pad(cells: list[str], width: int) -> None:
    """Appends empty cells up to this width, in place, so that the row keeps its type."""
    cells.extend([""] * (width - len(cells)))


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return float("nan")


def _labview(rows: Iterable[Row], source: Source) -> Rows:
    """Translates a LabVIEW measurement file.

    Each segment's header has a row for each property. Without an X column, those give the times.
    """
    properties: dict[str, list[str]] = {}
    names: list[str] = []
    is_data = is_special = False
    axes: list[tuple[float, float]] = []  # each channel's start and step, where there is no X
    count = 0
    for line, cells in rows:
        key = cell_at(cells, 0)
        if is_special or key == "***Start_Special***":
            is_special = key != "***End_Special***"
        elif key == "X_Value" or (key == "***End_of_Header***" and names):
            names = cells if key == "X_Value" else names
            heading, axes = _labview_heading(names, properties)
            is_data, count = True, 0
            if axes:
                source.notes.add(
                    "the file has no X column, so times are counted from X0 and Delta_X"
                )
            yield line, heading
        elif key[:1].isalpha() and (not is_data or len(cells) < 2 or key in (*properties, "Notes")):
            properties[key], is_data = cells, False
        elif is_data and says_something(cells):
            if axes:
                _pad(cells, len(names))
                del cells[len(names) :]
                times = [f"{start + count * step:.12e}" for start, step in axes]
                cells[0] = times[0]
                cells += times[1:]
            elif not isinstance(cells, Unended):
                _pad(cells, len(names))
            count += 1
            yield line, cells


def _labview_heading(
    names: list[str], properties: dict[str, list[str]]
) -> tuple[Heading, list[tuple[float, float]]]:
    """Returns a segment's heading, and the start and step of each time axis that it lacks."""

    def property_at(key: str, index: int) -> str:
        # With an X column before each channel, a channel's properties still begin in column 2.
        return cell_at(properties.get(key, []), index)

    def x_unit(index: int) -> str:
        is_time = property_at("X_Dimension", index + 1) in ("Time", "")
        return property_at("X_Unit_Label", index + 1) or ("s" if is_time else "")

    is_x = [name == "X_Value" for name in names]
    units = [x_unit(i) if is_x[i] else property_at("Y_Unit_Label", i) for i in range(len(names))]
    heading, axes = _heading(names, units), []
    clocks = [max(x for x in range(i + 1) if is_x[x]) for i in range(len(names))]
    if property_at("X_Columns", 1) == "No":
        channels = [i for i in range(1, len(names)) if is_number(property_at("Delta_X", i))]
        channel_axes = {
            i: (_number(property_at("X0", i)), _number(property_at("Delta_X", i))) for i in channels
        }
        axes = list(dict.fromkeys(channel_axes.values()))
        for index, axis in channel_axes.items():
            # The first axis fills the empty X column, and the others are appended to the row.
            number = axes.index(axis)
            clocks[index] = 0 if number == 0 else len(names) + number - 1
        heading += ["X_Value"] * (len(axes) - 1)
        heading.units = units + units[:1] * (len(axes) - 1)
        clocks += range(len(names), len(heading))
    heading.clocks = clocks
    return heading, axes


def _gamry(rows: Iterable[Row], source: Source) -> Rows:
    """Translates a Gamry file, whose tables each follow a TABLE line.

    The table of the open-circuit rest before the test has a time of its own, and is left out.
    """
    names: list[str] | None = None
    expected = ""
    for line, cells in rows:
        if cell_at(cells, 1) == "TABLE":
            expected, names = "names", None
            if cells[0] == "OCVCURVE":
                source.notes.add("the open-circuit table before the test is left out", [line])
                expected = ""
        elif cell_at(cells, 0):
            if expected:
                source.notes.add("text is passed over", [line], cells[0][:40])
            expected = ""
        elif expected == "names":
            expected, names = "units", cells
        elif expected == "units" and names:
            expected = "data"
            yield line - 1, _heading(names, (re.sub(r" vs\..*", "", unit) for unit in cells))
        elif expected == "data":
            yield line, cells


def _biologic(rows: Iterable[Row], source: Source) -> Rows:
    """Translates a BioLogic file, which states the number of its header lines."""
    names_line = 0
    for line, cells in rows:
        if not names_line and (stated := re.match(r"Nb header lines *: *(\d+)", cells[0])):
            names_line = int(stated[1])
        elif line == names_line:
            yield line, _heading(cells, (name.partition("/")[2] for name in cells))
        elif line > names_line > 0:
            yield line, cells


def _twincat(rows: Iterable[Row], source: Source) -> Rows:
    """Translates a TwinCAT Scope export.

    Each property has a row, with its key above every time column. Channels follow their time.
    """
    properties: dict[str, Row] = {}
    width = 0
    for line, cells in rows:
        key = cell_at(cells, 0)
        if key[:1].isalpha():
            # Where spaces part the cells, "Unit Offset" would pass for "Unit".
            if key == "Unit" and key in properties:
                key = "Unit*"
            properties[key] = (line, cells)
            width = 0
        elif says_something(cells):
            if not width and "Name" in properties:
                heading = _twincat_heading(properties, cells, source)
                width = len(heading)
                yield properties["Name"][0], heading
            # Channels that have ended leave their cells away.
            if not isinstance(cells, Unended) and len(properties) > 2:
                _pad(cells, width)
            yield line, cells


def _twincat_heading(properties: dict[str, Row], first_row: list[str], source: Source) -> Heading:
    names = properties["Name"][1]
    is_time = [name == "Name" for name in names]
    if (types := properties.get("Data-Type")) and sum(map(bool, types[1])) != sum(map(bool, names)):
        raise source.error(properties["Name"][0], "a name holds the separator; export it with tabs")
    unit_cells = properties.get("Unit", (0, []))[1]
    units = [re.sub(r"\s*\(\w+\)$", "", cell_at(unit_cells, index)) for index in range(len(names))]
    for key, neutral in (("Offset", 0), ("ScaleFactor", 1)):
        line, cells = properties.get(key, (0, []))
        if any(is_number(cell) and _number(cell) != neutral for cell in cells):
            source.notes.add(f"values are read as they are written, whatever their {key}", [line])
    time_unit = "100ns" if _number(first_row[0]) > _FILE_TIME else "ms"
    heading = _heading(
        ("time" if is_time[i] else name for i, name in enumerate(names)),
        (time_unit if is_time[i] else unit for i, unit in enumerate(units)),
    )
    heading.clocks = [max(t for t in range(i + 1) if is_time[t]) for i in range(len(names))]
    return heading


def _wincc(rows: Iterable[Row], source: Source) -> Rows:
    """Translates a WinCC archive, which has a row for each tag and time."""
    names: list[str] = []
    for line, cells in rows:
        if cell_at(cells, 0) == "VarName":
            names = cells
            yield line, _heading(names, (MICRODAYS if name == "Time_ms" else "" for name in names))
        elif cell_at(cells, 0).startswith("$RT_"):
            source.notes.add("the runtime's own marks are passed over", [line], cells[0])
        else:
            if names[3:4] == ["Validity"] and cell_at(cells, 3) == "0":
                source.notes.add("a value that is marked invalid counts as missing", [line])
                cells[2] = ""
            yield line, cells
