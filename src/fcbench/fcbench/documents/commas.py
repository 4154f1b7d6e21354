"""Finds the decimal commas at which YAML has split a value.

Within braces or brackets, YAML reads ``1,5 bar`` as the two values ``1`` and ``5 bar``.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import yaml

# A fraction or a time needs no unit, so before these the whole part could be a value of its own.
_MAY_FOLLOW_A_BARE_NUMBER = re.compile(r"\d+\s*(%|percent|m?s|sec|min|h|[eE][-+]?\d+)", re.I)


def _is_unspaced(before: Any, event: Any) -> bool:
    """Returns whether nothing but a comma stands between two values."""
    return (
        isinstance(before, yaml.ScalarEvent)
        and isinstance(event, yaml.ScalarEvent)
        and before.end_mark is not None
        and event.start_mark is not None
        and (event.start_mark.line, event.start_mark.column)
        == (before.end_mark.line, before.end_mark.column + 1)
    )


def may_be_decimal(before: Any, event: Any) -> bool:
    """Returns whether two consecutive YAML events could be the halves of one decimal number."""
    return (
        _is_unspaced(before, event)
        and not (before.style or event.style)
        and re.fullmatch(r"[-+]?\d+", before.value) is not None
        and event.value[:1].isdigit()
    )


def decimal_tails(events: Sequence[Any], fail: Callable[[int, str], NoReturn]) -> set[int]:
    """Returns the indices of the list items that are only the decimals of the item before.

    If a list has a space after its separating commas, the unspaced ones are decimal commas. In a
    list without spaces, such as ``[0,50%,100%]``, a comma is decimal only where the integer part
    could not be a value by itself. ``fail`` is called for an item that could be either.
    """
    indices = range(1, len(events))
    candidates = {
        index
        for index in indices
        if may_be_decimal(events[index - 1], events[index])
        and not re.fullmatch(r"\d+|\d+\..*", events[index].value)
    }
    if not candidates:
        return candidates
    separators = [_is_unspaced(events[i - 1], events[i]) for i in indices if i not in candidates]
    has_unspaced_separator = any(separators)
    has_spaced_separator = not all(separators)
    integer_parts = {index - 1 for index in candidates}
    others = (getattr(e, "value", "") for i, e in enumerate(events) if i not in integer_parts)
    has_bare_numbers = any(re.fullmatch(r"[-+]?[\d.]+", text) for text in others)
    tails = set()
    for index in sorted(candidates):
        integer_part, tail = events[index - 1].value, events[index].value
        is_zero = integer_part == "0"
        may_be_bare = _MAY_FOLLOW_A_BARE_NUMBER.fullmatch(tail)
        if not has_spaced_separator and may_be_bare and (is_zero or has_bare_numbers):
            continue
        is_mixed = has_unspaced_separator and (is_zero or (may_be_bare and has_spaced_separator))
        may_start_at_zero = is_zero and index == 1 and (may_be_bare or not has_spaced_separator)
        if is_mixed or may_start_at_zero:
            fail(
                index,
                f"'{integer_part},{tail}' could be one value with a decimal comma, or two; "
                f"write '{integer_part}.{tail}', or put a space after each comma",
            )
        tails.add(index)
    return tails
