"""Converts units, as people and test stations write them, to SI."""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from fcbench.core.errors import InputError
from fcbench.core.signals import STANDARD_ATMOSPHERE, ZERO_CELSIUS

NORMAL_AIR_DENSITY = STANDARD_ATMOSPHERE / (287.1 * ZERO_CELSIUS)  # kg/m³ at 0 °C and 1 atm


class UnknownUnitError(InputError):
    """Says that a text cannot be read as any unit."""


def _spellings(**units: str) -> dict[str, str]:
    return {word: unit for unit, words in units.items() for word in words.split()}


# Lower-case spellings, because stations write MBAR and Kg/H. Anything else goes to pint as it is.
_WORDS = _spellings(
    degC="c °c °с oc degc deg.c deg_c degreesc degreec degreescelsius celsius gradc",
    degF="f °f degf fahrenheit",
    K="k °k kelvin",
    percent="% %rh rh% %r.h. %rf %r.f. %hr pct percent",
    dimensionless="1 -",
    s="s sec secs second seconds sek",
    ms="ms msec",
    us="us μs usec",
    ns="ns",
    microday="μd",
    min="min mn mins minute minutes",
    hour="h hr hrs hour hours std",
    day="d day days",
    Pa="pa",
    hPa="hpa",
    kPa="kpa",
    MPa="mpa",
    bar="bar bars",
    mbar="mbar",
    psi="psi",
    atm="atm",
    kg="kg",
    g="g",
    A="a amp amps",
    mA="ma",
    V="v volt volts",
    mV="mv",
    W="w",
    kW="kw",
    Hz="hz",
    L="l",
    mL="ml",
    cm="cm",
    mm="mm",
    mol="mol",
    ohm="ohm ohms",
)
# Scale and offset, as pint gives them. It takes most of a second to load, which these spare.
_COMMON_CONVERSIONS = {
    ("degC", "K"): (1.0, ZERO_CELSIUS),
    ("percent", "1"): (0.01, 0.0),
    ("bar", "Pa"): (1e5, 0.0),
    ("mbar", "Pa"): (100.0, 0.0),
    ("kPa", "Pa"): (1000.0, 0.0),
    ("kg/h", "kg/s"): (1 / 3600, 0.0),
    ("ms", "s"): (0.001, 0.0),
    ("100ns", "s"): (1e-7, 0.0),
    ("microday", "s"): (0.0864, 0.0),
    ("min", "s"): (60.0, 0.0),
    ("hour", "s"): (3600.0, 0.0),
}
_OTHER_UNITS = ("rad/s", "n/a", "hh:mm:ss", "h:mm:ss", "hh:mm", "mm:ss", "μa", "μv")
_PRESSURE = re.compile(
    r"(?P<unit>m?bar|[hkm]?pa|psi)[_(\-]?"
    r"(?:(?P<gauge>g|ü|ue|u|gauge|rel\.?|eff\.?)|a|abs\.?|absolute)\)?"
)
_PER_MINUTE = {"nlpm": "nl/min", "slpm": "sl/min", "slm": "sl/min", "lpm": "l/min"}
_PER_MINUTE |= {"sccm": "sml/min", "nccm": "nml/min"}
# The period of a shaft at a speed of 1 in each unit. pint would take a turn for a radian.
_SECONDS_PER_TURN = dict.fromkeys(
    ["rpm", "1/min", "/min", "u/min", "min-1", "r/min", "rev/min"], 60.0
)
_SECONDS_PER_TURN |= {"krpm": 0.06, "hz": 1.0, "1/s": 1.0, "rps": 1.0}
_VOLUME_FLOW = re.compile(r"(?P<before>[ns])?(?P<volume>l|ml|m3)(?P<after>[ns])?/(?P<time>[a-z]+)")
_VOLUMES = {"l": 1e-3, "ml": 1e-6, "m3": 1.0}
_WORD = re.compile(r"(?P<word>[^\W\d]+)(?:(?:\^|\*\*)?(?P<power>-?\d))?")
_NUMBER = re.compile(r"(?P<number>[-+]?(?:\d[\d.,_]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(?P<unit>.*)")


@dataclass(frozen=True)
class Conversion:
    """Converts a value to SI, as ``scale * value + offset``.

    ``kind`` is "gauge" for a pressure above ambient, which ``offset`` does not include, and
    "normal" for a volume flow that stands for a mass flow of dry air. ``assumption`` is a note for
    the user, if the unit left something open.
    """

    scale: float = 1.0
    offset: float = 0.0
    kind: str = ""
    assumption: str = ""

    def __call__(self, value: Any) -> Any:
        return self.scale * value + self.offset


@cache
def _registry() -> Any:
    import pint  # slow to load, and not needed for files that are already in SI

    return pint.UnitRegistry()


def _normalise(unit: str) -> str:
    """Returns a unit without brackets, look-alike characters and implied operators."""
    text = unit.replace("º", "°").replace("˚", "°").replace("Â", "")
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("·", "*").strip()
    text = re.sub(r"^(m?A|k?g)[ .](?=\w+\^?-\d$)", r"\1*", text)
    text = re.sub(
        r"^(m?A) ?(cm\^?2)$|^(kg)(h)$", lambda m: "/".join(filter(None, m.groups())), text
    )
    return text[1:-1].strip() if re.fullmatch(r"\[.*\]|\([^()]*\)", text) else text


@cache
def conversion(unit: str, si: str, *, difference: bool = False) -> Conversion:
    """Returns the conversion from a written unit to an SI unit.

    Args:
        unit: The unit as it is written, such as ``°C``, ``barg`` or ``NLPM``.
        si: The SI unit that is wanted, or "1" for a plain number.
        difference: Whether the value is a difference, to which the scale's zero does not apply.

    Raises:
        InputError: The unit is missing, unknown, or of another dimension.
    """
    text = _normalise(unit)
    if text == si or (not text and si == "1"):
        return Conversion()
    if not text:
        raise InputError(f"a unit is needed, such as {si}")
    compact = text.lower().replace(" ", "").replace("^", "")
    kind = ""
    if si == "rad/s" and (period := _SECONDS_PER_TURN.get(compact)):
        return Conversion(2 * math.pi / period)
    if pressure := _PRESSURE.fullmatch(compact):
        compact = pressure["unit"]
        kind = "gauge" if pressure["gauge"] and not difference else ""
    elif si == "kg/s" and (flow := _VOLUME_FLOW.fullmatch(_PER_MINUTE.get(compact, compact))):
        seconds = conversion(flow["time"], "s").scale
        is_normal = "n" in (flow["before"], flow["after"])
        note = "" if is_normal else f"'{text}' is taken as dry air at 0 °C and 1.01325 bar"
        return Conversion(
            NORMAL_AIR_DENSITY * _VOLUMES[flow["volume"]] / seconds, 0, "normal", note
        )

    if common := _COMMON_CONVERSIONS.get((_WORDS.get(compact, text), si)):
        scale, offset = common
        return Conversion(scale, 0.0 if difference else offset, kind)
    written, target = _parse(_WORDS.get(compact, text), text), _parse(si, si)
    if written.dimensionality != target.dimensionality:
        raise InputError(f"'{text}' is the wrong kind of unit; one like {si} is needed")
    zero, one = (_registry().Quantity(value, written) for value in (0.0, 1.0))
    offset = 0.0 if difference else zero.to(target).magnitude
    return Conversion((one - zero).to(target).magnitude, offset, kind)


def _parse(unit: str, as_written: str) -> Any:
    def spell(match: re.Match[str]) -> str:
        word = match["word"]
        # Within a compound, C and F are not temperatures.
        name = word if word in ("C", "F") else _WORDS.get(word.lower(), word)
        return f"{name}**{match['power']}" if match["power"] else name

    # pint evaluates arithmetic, so only words, operators and single-digit powers reach it.
    if len(unit) < 40 and re.fullmatch(r"1?[/*() ]*", _WORD.sub("", unit)):
        try:
            return _registry().Unit(_WORD.sub(spell, unit))
        except Exception:  # pint's parser raises many unrelated types
            pass
    raise UnknownUnitError(f"unknown unit '{as_written}'")


def _possible_originals(text: str) -> list[str]:
    """Returns what a unit may have been before a wrong code page damaged a sign such as °."""
    signs = "°" if re.fullmatch(r"\W?[ø¡][CF]\W?", text) else "°²³µü"
    candidates = (re.sub(r"(?:\ufffd|ï¿½|\?|^ø|^¡|Ã‚)+°?", sign, text, count=1) for sign in signs)
    return [unit for unit in candidates if unit != text and len(text) > 1 and is_unit(unit)]


@cache
def repaired(text: str, si: str) -> str:
    """Returns a damaged unit restored to one that converts to ``si``, and any other unchanged."""
    for unit in _possible_originals(text):
        with suppress(InputError):
            conversion(unit, si)
            return unit
    return text


@lru_cache(maxsize=4096)
def is_unit(text: str, *, or_damaged: bool = False) -> bool:
    """Returns whether a text is a unit that test benches use, or if allowed a damaged one."""
    if or_damaged and len(text) < 20 and _possible_originals(text):
        return True
    compact = _normalise(text).lower().replace(" ", "").replace("^", "")
    if (
        compact in _WORDS
        or compact in _PER_MINUTE
        or compact in (*_OTHER_UNITS, *_SECONDS_PER_TURN)
    ):
        return True
    if _PRESSURE.fullmatch(compact) or _VOLUME_FLOW.fullmatch(compact):
        return True
    parts = re.split(r"[/*]", compact)
    return all(re.sub(r"(?<=\D)-?\d$|-\d$", "", part) in (*_WORDS, "m", "km") for part in parts)


def parse_number(text: str) -> float:
    """Returns a finite number that is written with a decimal point or a decimal comma."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        as_decimal, as_thousands = text.replace(",", "."), text.replace(",", "")
        raise InputError(f"'{text}' could be {as_decimal} or {as_thousands}; write one of those")
    try:
        number = float(text if "." in text else text.replace(",", "."))
    except ValueError:
        raise InputError(f"'{text}' is not a number") from None
    if not math.isfinite(number):
        raise InputError(f"'{text}' is not a finite number")
    return number


def parse_quantity(text: str, si: str, *, difference: bool = False) -> tuple[float, str]:
    """Returns the SI value of a text such as ``1,5 bar``, and the ``kind`` of its conversion.

    Only a plain number or a time in seconds may come without a unit. ``si`` and ``difference`` are
    those of ``conversion``.
    """
    match = _NUMBER.fullmatch(text.strip().replace("−", "-"))
    if match is None:
        example = "a number" if si == "1" else f"a number with a unit, such as 2 {si}"
        raise InputError(f"'{text[:40]}' is not {example}")
    if not match["unit"] and si not in ("1", "s"):
        raise InputError(f"'{text}' needs a unit, such as {si}")
    convert = conversion(match["unit"] or si, si, difference=difference)
    return float(convert(parse_number(match["number"]))), convert.kind


def format_quantity(value: float, si: str) -> float | str:
    """Returns an SI value with its unit, written so that reading it back gives the same float."""
    return float(value) if si == "1" else f"{float(value)!r} {si}"
