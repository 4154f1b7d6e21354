"""Describes a value in Modbus: its table and address, its type, and its word and byte order."""

import math
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fcbench.documents.document import Entry
from fcbench_nodes.hardware import scaling
from fcbench_nodes.hardware.channels import Channel

PLACE_KEYS = ("register", "table", "address", "bit")
KEYS = (*PLACE_KEYS, "type", "order", *scaling.KEYS)
BIT_TABLES = ("coil", "discrete")
# The first digit of an address in a vendor's manual names the table.
_TABLES = {"3": "input", "4": "holding", "0": "coil", "1": "discrete"}
_WRITABLE = ("holding", "coil")
_FORMATS = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "float32": "f",
    "float64": "d",
}
_ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")
_MAX_FLOAT = 3e38  # just within the range of a float32


@dataclass(frozen=True)
class Register(scaling.Scaling):
    """Says where and how a Modbus device holds one value, in one bit or in one or more words."""

    address: int
    table: str = "holding"
    format: str = "H"  # as the module ``struct`` names it
    order: str = "ABCD"  # of the bytes, with A the most significant
    bit: int | None = None  # of a word, counted from the least significant

    @property
    def addresses(self) -> range:
        """Returns the addresses that the value takes up, counted from zero."""
        return range(self.address, self.address + struct.calcsize(self.format) // 2)

    @property
    def is_one_bit(self) -> bool:
        """Returns whether the value is a coil, a discrete input or one bit of a word."""
        return self.bit is not None or self.table in BIT_TABLES

    def decode(self, words: Sequence[int]) -> tuple[float, str]:
        """Returns the value in SI and an empty text, or NaN and what is wrong."""
        if self.is_one_bit:
            return float(words[0] >> (self.bit or 0) & 1), ""
        (raw,) = struct.unpack(
            f">{self.format}", struct.pack(f">{len(words)}H", *self._arrange(words))
        )
        return self.to_si(raw)

    def encode(self, value: float) -> list[int]:
        """Returns the words for a value in SI. One beyond the type's range is clipped to it."""
        if self.is_one_bit:
            return [int(value > 0.5) << (self.bit or 0)]
        raw = self.to_raw(value)
        if self.format not in "fd":
            bits = 16 * len(self.addresses)
            least = -(2 ** (bits - 1)) if self.format.islower() else 0
            most = least + 2**bits - 1
            raw = most if math.isnan(raw) else round(min(max(raw, least), most))
        elif abs(raw) > _MAX_FLOAT:
            raw = math.copysign(_MAX_FLOAT, raw)
        packed = struct.pack(f">{self.format}", raw)
        return self._arrange(struct.unpack(f">{len(packed) // 2}H", packed))

    def holds(self, value: float) -> bool:
        """Returns whether a value in SI survives encoding, to within about half a count."""
        kept, _ = self.decode(self.encode(value))
        return math.isclose(kept, value, rel_tol=1e-6, abs_tol=abs(self.scale) * 0.51)

    def _arrange(self, words: Sequence[int]) -> list[int]:
        """Converts words from big-endian to this register's order, or back again."""
        if self.order in ("CDAB", "DCBA"):
            words = words[::-1]
        if self.order in ("BADC", "DCBA"):
            return [(word & 0xFF) << 8 | word >> 8 for word in words]
        return list(words)


def read_place(entry: Entry, *, writable: bool) -> Register:
    """Reads a register's table, address and bit.

    A bare number is a holding register if the value is ``writable``, and else an input register.
    """
    default_table = "holding" if writable else "input"
    if not isinstance(entry.value, dict):
        return Register(entry.integer(0, 65535), default_table)
    keys, tables = entry.mapping(), _WRITABLE if writable else _TABLES.values()
    if "address" not in keys:
        entry.mapping(required=["register"])
        table = keys["table"].choice("table", tables) if "table" in keys else default_table
        register = Register(keys["register"].integer(0, 65535), table)
    elif keys.keys() & {"register", "table"}:
        entry.fail("an 'address' names its table and its register, so leave those out")
    elif (register := _read_address(keys["address"])).table not in tables:
        keys["address"].fail("only holding registers (4xxxx) and coils (0xxxx) can be written")
    if "bit" in keys and register.table in BIT_TABLES:
        keys["bit"].fail(f"a {register.table} is one bit already")
    return replace(register, bit=keys["bit"].integer(0, 15)) if "bit" in keys else register


def read_register(channel: Channel, *, writable: bool) -> Register:
    """Reads a channel's register, with its type, its byte order and its scaling."""
    entry = channel.entry
    register, keys = read_place(entry, writable=writable), entry.mapping()
    if register.is_one_bit:
        if not channel.is_switch:
            entry.fail(f"{channel.name} has more values than on and off, and needs a register")
        for key in keys.keys() & {"type", "order", *scaling.KEYS}:
            keys[key].fail("a single bit has no type, order or scaling")
    else:
        entry.mapping(required=["type"])
        register = replace(
            register,
            format=_FORMATS[keys["type"].choice("type", _FORMATS)],
            order=keys["order"].choice("order", _ORDERS) if "order" in keys else _ORDERS[0],
            **vars(scaling.read_scaling(channel)),
        )
        stated = (_code_in_type(register, code) for code in scaling.stated_codes(entry))
        register = replace(register, codes=(*stated, *register.codes))
    if register.addresses.stop > 65536:
        entry.fail("the value would run past the last register")
    if writable:
        _check_safe(channel, register)
    return register


def _read_address(entry: Entry) -> Register:
    """Reads a vendor's address: a digit for the table, then four or five that count from one."""
    match = re.fullmatch(r"([0134])x?(\d{4,5})", entry.text().lower())
    if match is None or not 1 <= int(match[2]) <= 65536:
        entry.fail("an address such as 40001, 30001, 10001 or 00001 is needed; or say 'register'")
    return Register(int(match[2]) - 1, _TABLES[match[1]])


def _code_in_type(register: Register, code: float) -> float:
    """Returns a fault code as the register's type reads it, so that 0x8000 is also -32768."""
    if register.format in "fd":
        return code
    modulus = 2 ** (16 * len(register.addresses))
    least = -modulus // 2 if register.format.islower() else 0
    return (code - least) % modulus + least


def _check_safe(channel: Channel, register: Register) -> None:
    if not register.holds(channel.safe):
        channel.entry.mapping()["safe"].fail(
            "the safe value does not fit this register's type and scaling"
        )
