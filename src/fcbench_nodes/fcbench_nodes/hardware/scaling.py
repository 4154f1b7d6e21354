"""Converts between the raw number that a device holds and a value in SI, and spots fault codes."""

import math
import re
from dataclasses import dataclass

from fcbench.core.signals import NUMBER, STANDARD_ATMOSPHERE
from fcbench.documents.document import Entry
from fcbench.sheets.units import conversion
from fcbench_nodes.hardware.channels import Channel, read_pair

KEYS = ("unit", "range", "raw", "signal", "invalid")
_CURRENT_LOOP = "4-20 mA"
# By NAMUR NE 43, a transmitter measures within the first range and has failed outside the second.
_MEASURING_RANGE = (3.8, 20.5)  # mA
_FAILURE_LIMITS = (3.6, 21.0)  # mA
_ROUNDING = 1e-3  # mA
# What analog modules send for a broken wire or an overflow, in a signed or an unsigned word.
_COMMON_FAULT_CODES = (32767.0, -32768.0, 32768.0, 65535.0)
_FAULT_CODE_MARGIN = 0.1  # of the raw range; a code that is this far outside it is no reading


@dataclass(frozen=True, kw_only=True)
class Scaling:
    """Holds the straight line from a raw number to SI, and the raw numbers that mean a fault."""

    scale: float = 1.0  # si = scale * raw + offset
    offset: float = 0.0
    loop: tuple[float, float] | None = None  # the raw values at 4 and 20 mA
    codes: tuple[float, ...] = ()  # raw values that stand for a fault

    def to_si(self, raw: float) -> tuple[float, str]:
        """Returns the value in SI and an empty text, or NaN and what is wrong."""
        if any(math.isclose(raw, code, rel_tol=1e-7) for code in self.codes):
            return math.nan, f"the module reports a broken wire or an overflow (code {raw:g})"
        if self.loop:
            current = 4 + 16 * (raw - self.loop[0]) / (self.loop[1] - self.loop[0])
            if not _MEASURING_RANGE[0] - _ROUNDING <= current <= _MEASURING_RANGE[1] + _ROUNDING:
                cause = "beyond its measuring range"
                if not _FAILURE_LIMITS[0] < current < _FAILURE_LIMITS[1]:
                    cause = "short circuit" if current > _FAILURE_LIMITS[0] else "broken wire"
                return math.nan, f"{cause} ({current:.1f} mA)"
        return self.scale * raw + self.offset, ""

    def to_raw(self, value: float) -> float:
        """Returns the raw number for a value in SI. NaN becomes 0 mA or a fault code if it can."""
        if math.isnan(value) and self.loop:
            return self.loop[0] - (self.loop[1] - self.loop[0]) / 4  # no current
        if math.isnan(value) and self.codes:
            return self.codes[0]
        return (value - self.offset) / self.scale


def read_scaling(channel: Channel) -> Scaling:
    """Reads a channel's scaling from its keys ``unit``, or ``range`` and ``raw``.

    A driver that uses it adds this module's ``KEYS`` to its ``channel_keys``.
    """
    entry, unit = channel.entry, channel.unit
    keys, is_sensor = entry.mapping(), math.isnan(channel.safe)
    codes = stated_codes(entry)
    if "signal" in keys:
        keys["signal"].choice("signal", [_CURRENT_LOOP, "4-20mA", "4–20 mA"])
        entry.mapping(required=["range", "raw"])
    if channel.is_switch and not keys.keys() & {"unit", "range", "raw"}:
        return Scaling(codes=codes)
    if ("unit" in keys) == ("range" in keys or "raw" in keys):
        entry.fail("give either 'unit', for a register in that unit, or 'range' with 'raw'")
    if "unit" in keys:
        text = keys["unit"].text()
        with keys["unit"].error_context():
            convert = conversion(text, unit.si, difference=unit.is_difference)
        offset = convert.offset + (STANDARD_ATMOSPHERE if convert.kind == "gauge" else 0.0)
        return Scaling(scale=convert.scale, offset=offset, codes=codes)
    entry.mapping(required=["range", "raw"])
    (low, high), raw = read_pair(keys["range"], unit), read_pair(keys["raw"], NUMBER)
    scale = (high - low) / (raw[1] - raw[0])
    margin = _FAULT_CODE_MARGIN * abs(raw[1] - raw[0])
    if is_sensor:
        codes += tuple(
            c for c in _COMMON_FAULT_CODES if not min(raw) - margin <= c <= max(raw) + margin
        )
    loop = raw if "signal" in keys else None
    return Scaling(scale=scale, offset=low - scale * raw[0], loop=loop, codes=codes)


def stated_codes(entry: Entry) -> tuple[float, ...]:
    """Returns the raw numbers that a channel's key ``invalid`` lists as fault codes."""
    keys = entry.mapping()
    return tuple(map(_read_code, keys["invalid"].items())) if "invalid" in keys else ()


def _read_code(entry: Entry) -> float:
    digits = re.fullmatch(r"(?:0x|16#)([0-9a-f]{1,8})", entry.text().lower())
    return int(digits[1], 16) if digits else entry.quantity("1")
