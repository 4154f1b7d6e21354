"""Classifies the text of a table's cell as a number, a time, a comment or a missing value."""

import re
from collections.abc import Iterable

from fcbench.core.errors import InputError
from fcbench.sheets.stamps import stamp_kind
from fcbench.sheets.units import is_unit

MISSING = frozenset(
    ["", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "n.a.", "null", "none", "nat", "-", "--", "---"]
)
_GROUP_SEPARATORS = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_WITH_UNIT = re.compile(rf"(?P<number>{_NUMBER.pattern})\s*(?P<unit>[^\d\s.,].*)", re.DOTALL)


def _normalise(cell: str) -> str:
    return _GROUP_SEPARATORS.sub("", cell.replace("−", "-"))


def is_number(cell: str) -> bool:
    """Returns whether a cell looks like a number, with either decimal mark."""
    return _NUMBER.fullmatch(_normalise(cell)) is not None and cell.count(".") < 4


def with_unit(cell: str) -> tuple[str, str] | None:
    """Returns the number and the unit of a cell such as ``50,2 %``, or None for any other."""
    match = None if is_number(cell) else _WITH_UNIT.fullmatch(_normalise(cell))
    return (match["number"], match["unit"]) if match and is_unit(match["unit"]) else None


def is_value(cell: str) -> bool:
    """Returns whether a cell is a number, a number with a unit, a date or a time."""
    return is_number(cell) or bool(stamp_kind(cell) or with_unit(cell))


def is_comment(cell: str) -> bool:
    """Returns whether a row's first cell opens a comment. A spreadsheet's ``#DIV/0!`` does not."""
    return re.match(r"\s*(//|#(?!N/?[AV]$|[A-Z/0]+[!?]$|###+$))", cell) is not None


def is_marked(cell: str) -> bool:
    """Returns whether a cell begins with the comment mark of another language, such as ``%``."""
    return re.match(r"\s*([%;!*'`]|--+\s*[^\d\s-]|--+\d|REM\s)", cell) is not None


def decimal_mark(cells: Iterable[str], likely: str) -> str:
    """Returns the decimal mark of the first number that shows it, or else the ``likely`` one.

    ``1,234`` and ``1.234`` do not show it. If only such numbers occur, and one has a mark other
    than the likely one, that could as well be a thousands separator, and the result is empty.
    """
    is_ambiguous = False
    for cell in cells:
        if "," not in cell and "." not in cell:
            continue
        number = parts[0] if (parts := with_unit(cell)) else cell
        if not is_number(number):
            continue
        digits = _normalise(number).lstrip("+-")
        mark = max(",.", key=digits.rfind)
        if digits.count(mark) > 1:
            if re.fullmatch(r"\d{1,3}([.,]\d{3})+", digits):
                return "." if mark == "," else ","
        elif not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits):
            return mark
        else:
            is_ambiguous |= mark != likely
    return "" if is_ambiguous else likely


def to_number(cell: str, decimal: str) -> float:
    """Returns a cell's number, given the decimal mark, or raises ``InputError``."""
    text = _normalise(cell)
    thousands = "," if decimal == "." else "."
    if thousands in text and _NUMBER.fullmatch(text):
        whole, _, fraction = text.partition(decimal)
        is_grouped = re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+", whole)
        if thousands in fraction or not is_grouped:
            raise InputError(f"'{cell}' is not a number with the decimal mark '{decimal}'")
        text = text.replace(thousands, "")
    try:
        if _NUMBER.fullmatch(text):
            return float(text.replace(",", "."))
    except ValueError:
        pass
    raise InputError(f"'{cell[:40]}' is not a number")
