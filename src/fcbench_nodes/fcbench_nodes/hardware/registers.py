"""A value in Modbus registers: type, word and byte order, and scaling."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

from fcbench.core.signals import STANDARD_ATMOSPHERE
from fcbench.files.document import Entry
from fcbench.files.units import conversion
from fcbench_nodes.hardware.config import Channel, read_pair

KEYS = ("register", "table", "type", "order", "unit", "range", "raw", "signal")
_FORMATS = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "float32": "f",
    "float64": "d",
}
_ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")
_LOOP = "4-20 mA"
# NAMUR NE 43: a current outside these means that the loop has failed.
_BROKEN_WIRE, _SHORT_CIRCUIT = 3.6, 21.0  # mA


@dataclass(frozen=True)
class Register:
    address: int
    table: str = "holding"
    format: str = "H"
    order: str = "ABCD"
    scale: float = 1.0  # si = scale * raw + offset
    offset: float = 0.0
    loop: tuple[float, float] | None = None  # the raw values at 4 and 20 mA

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + struct.calcsize(self.format) // 2)

    def decode(self, words: Sequence[int]) -> tuple[float, str]:
        """The value in SI, or NaN and what is wrong with the current loop."""
        (raw,) = struct.unpack(
            f">{self.format}", struct.pack(f">{len(words)}H", *self._arrange(words))
        )
        if self.loop:
            current = 4 + 16 * (raw - self.loop[0]) / (self.loop[1] - self.loop[0])
            if not _BROKEN_WIRE < current < _SHORT_CIRCUIT:
                cause = "short circuit" if current > _BROKEN_WIRE else "broken wire"
                return math.nan, f"{cause} ({current:.1f} mA)"
        return self.scale * raw + self.offset, ""

    def encode(self, value: float) -> list[int]:
        """Values beyond the type's range are held at its ends."""
        raw = (value - self.offset) / self.scale
        if math.isnan(raw) and self.loop:
            raw = self.loop[0] - (self.loop[1] - self.loop[0]) / 4  # no current
        if self.format not in "fd":
            bits = 16 * len(self.addresses)
            least = -(2 ** (bits - 1)) if self.format.islower() else 0
            most = least + 2**bits - 1
            raw = most if math.isnan(raw) else round(min(max(raw, least), most))
        elif abs(raw) > 3e38:
            raw = math.copysign(3e38, raw)
        packed = struct.pack(f">{self.format}", raw)
        return self._arrange(struct.unpack(f">{len(packed) // 2}H", packed))

    def _arrange(self, words: Sequence[int]) -> list[int]:
        """Between big-endian and this order. Doing it twice changes nothing."""
        if self.order in ("CDAB", "DCBA"):
            words = words[::-1]
        if self.order in ("BADC", "DCBA"):
            return [(word & 0xFF) << 8 | word >> 8 for word in words]
        return list(words)


def read_register(channel: Channel, *, writable: bool) -> Register:
    entry = channel.entry
    keys = entry.mapping(required=["register", "type"])
    tables = ["holding"] if writable else ["input", "holding"]
    scale, offset, raw = _read_scaling(entry, channel.unit.si)
    if "signal" in keys:
        keys["signal"].choice("signal", [_LOOP, "4-20mA", "4–20 mA"])
        entry.mapping(required=["range", "raw"])
    register = Register(
        address=keys["register"].integer(0, 65535),
        table=keys["table"].choice("table", tables) if "table" in keys else tables[0],
        format=_FORMATS[keys["type"].choice("type", _FORMATS)],
        order=keys["order"].choice("order", _ORDERS) if "order" in keys else _ORDERS[0],
        scale=scale,
        offset=offset,
        loop=raw if "signal" in keys else None,
    )
    if register.addresses.stop > 65536:
        keys["register"].fail("the value would run past the last register")
    if writable:
        kept, _ = register.decode(register.encode(channel.safe))
        if not math.isclose(kept, channel.safe, rel_tol=1e-6, abs_tol=abs(scale) * 0.51):
            keys["safe"].fail("the safe value does not fit this register's type and scaling")
    return register


def _read_scaling(entry: Entry, si: str) -> tuple[float, float, tuple[float, float] | None]:
    keys = entry.mapping()
    if ("unit" in keys) == ("range" in keys or "raw" in keys):
        entry.fail("give either 'unit', for a register in that unit, or 'range' with 'raw'")
    if "unit" in keys:
        text = keys["unit"].text()
        with keys["unit"].blamed():
            convert = conversion(text, si)
        return convert.scale, convert.offset + STANDARD_ATMOSPHERE * (convert.kind == "gauge"), None
    entry.mapping(required=["range", "raw"])
    (low, high), raw = read_pair(keys["range"], si), read_pair(keys["raw"], "1")
    scale = (high - low) / (raw[1] - raw[0])
    return scale, low - scale * raw[0], raw
