"""Within braces or brackets, YAML splits ``1,5 bar`` at its comma. These find where it has."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import yaml

# A fraction or a time needs no unit, so before these the whole part could be a value of its own.
_MAY_FOLLOW_A_BARE_NUMBER = re.compile(r"\d+\s*(%|percent|m?s|sec|min|h|[eE][-+]?\d+)", re.I)


def _is_tight(before: Any, event: Any) -> bool:
    """Whether nothing but a comma stands between two values."""
    return (
        isinstance(before, yaml.ScalarEvent)
        and isinstance(event, yaml.ScalarEvent)
        and before.end_mark is not None
        and event.start_mark is not None
        and (event.start_mark.line, event.start_mark.column)
        == (before.end_mark.line, before.end_mark.column + 1)
    )


def may_be_decimal(before: Any, event: Any) -> bool:
    return (
        _is_tight(before, event)
        and not (before.style or event.style)
        and re.fullmatch(r"[-+]?\d+", before.value) is not None
        and event.value[:1].isdigit()
    )


def decimal_tails(events: Sequence[Any], fail: Callable[[int, str], NoReturn]) -> set[int]:
    """The items of a list that are only the decimals of the one before.

    A list with a space after its commas has decimals at the others. One without, such as
    ``[0,50%,100%]``, has them only where the whole part cannot stand alone.
    """
    places = range(1, len(events))
    doubtful = {
        index
        for index in places
        if may_be_decimal(events[index - 1], events[index])
        and not re.fullmatch(r"\d+|\d+\..*", events[index].value)
    }
    if not doubtful:
        return doubtful
    are_tight = {_is_tight(events[i - 1], events[i]) for i in places if i not in doubtful}
    wholes = {index - 1 for index in doubtful}
    others = (getattr(e, "value", "") for i, e in enumerate(events) if i not in wholes)
    has_bare_numbers = any(re.fullmatch(r"[-+]?[\d.]+", text) for text in others)
    tails = set()
    for index in sorted(doubtful):
        whole, tail = events[index - 1].value, events[index].value
        is_zero, may_be_bare = whole == "0", _MAY_FOLLOW_A_BARE_NUMBER.fullmatch(tail)
        if False not in are_tight and may_be_bare and (is_zero or has_bare_numbers):
            continue
        is_mixed = True in are_tight and (is_zero or (may_be_bare and False in are_tight))
        if is_mixed or (is_zero and index == 1 and (may_be_bare or False not in are_tight)):
            fail(
                index,
                f"'{whole},{tail}' could be one value with a decimal comma, or two; "
                f"write '{whole}.{tail}', or put a space after each comma",
            )
        tails.add(index)
    return tails
