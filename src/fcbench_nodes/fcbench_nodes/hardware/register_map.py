"""Reads the Modbus part of a hardware file, for the drivers and for the simulated PLC."""

from collections.abc import Iterable, Iterator, Mapping

from fcbench.documents.document import Entry
from fcbench_nodes.hardware.channels import Channels
from fcbench_nodes.hardware.devices import read_watchdog_time, watchdog_keys
from fcbench_nodes.hardware.registers import PLACE_KEYS, Register, read_place, read_register

Words = dict[tuple[str, int], int]  # by table and address
COMMON_KEYS = ("device", "timeout", "read_gap", "single_writes")
_MAX_REQUEST_LENGTH = 120  # registers or bits


class RegisterMap:
    """Holds a Modbus device's connection settings, and the register of each channel.

    ``watchdog`` holds those of ``enable``, ``heartbeat`` and ``tripped`` that the device has, and
    ``written`` every register that a write sets.
    """

    def __init__(self, hardware: Channels) -> None:
        self.connection = stated = hardware.document.mapping(required=["connection"])["connection"]
        keys = stated.mapping()
        self.device = keys["device"].integer(0, 255) if "device" in keys else 1
        self.timeout = keys["timeout"].positive("s") if "timeout" in keys else 0.15
        self.read_gap = keys["read_gap"].integer(0, 100) if "read_gap" in keys else 0
        self.single_writes = "single_writes" in keys and keys["single_writes"].flag()

        self.sensors = {n: read_register(c, writable=False) for n, c in hardware.sensors.items()}
        self.actuators = {n: read_register(c, writable=True) for n, c in hardware.actuators.items()}
        entries = watchdog_keys(hardware, ("enable", "heartbeat", "tripped"))
        self.watchdog_time = read_watchdog_time(entries)
        watchdog_entries = {
            name: entry for name, entry in (entries or {}).items() if name != "time"
        }
        self.watchdog = {
            name: _read_watchdog_register(name, entry) for name, entry in watchdog_entries.items()
        }
        self.written = {**self.actuators, **self.watchdog}
        self.written.pop("tripped", None)
        _refuse_overlaps(
            [
                *((n, r, hardware.sensors[n].entry) for n, r in self.sensors.items()),
                *((n, r, hardware.actuators[n].entry) for n, r in self.actuators.items()),
                *(
                    (name, register, watchdog_entries[name])
                    for name, register in self.watchdog.items()
                ),
            ]
        )
        for name, register in self.actuators.items():
            if self.single_writes and len(register.addresses) > 1:
                hardware.actuators[name].entry.fail("single writes would tear a value of two words")


def _read_watchdog_register(name: str, entry: Entry) -> Register:
    if isinstance(entry.value, dict):
        entry.mapping(PLACE_KEYS)
    register = read_place(entry, writable=name != "tripped")
    if name == "heartbeat" and register.is_one_bit:
        entry.fail("the heartbeat is a counter, and needs a register: a scan can miss a toggle")
    return register


def _refuse_overlaps(registers: list[tuple[str, Register, Entry]]) -> None:
    owners: dict[tuple[str, int, int], int] = {}
    for index, (_, register, entry) in enumerate(registers):
        for address in register.addresses:
            for bit in range(16) if register.bit is None else [register.bit]:
                if (owner := owners.setdefault((register.table, address, bit), index)) != index:
                    place = f"{register.table} register {address}".replace("coil register", "coil")
                    entry.fail(f"{place} already belongs to {registers[owner][0]}")


def spans(registers: Iterable[Register], gap: int = 0) -> Iterator[tuple[str, range]]:
    """Yields the table and the addresses of the fewest requests that cover these registers.

    No request splits a value, or crosses more than ``gap`` unused addresses.
    """
    table, span = "", range(0)
    for register in sorted(registers, key=lambda register: (register.table, register.address)):
        joined = range(span.start, max(span.stop, register.addresses.stop))
        is_near = register.table == table and register.address <= span.stop + gap
        if is_near and len(joined) <= _MAX_REQUEST_LENGTH:
            span = joined
        else:
            if span:
                yield table, span
            table, span = register.table, register.addresses
    if span:
        yield table, span


def encode(registers: Mapping[str, Register], values: Mapping[str, float]) -> Words:
    """Returns the words that hold these values, given in SI. A bit of no channel is zero."""
    words = Words()
    for name, register in registers.items():
        for address, word in zip(register.addresses, register.encode(values[name]), strict=True):
            words[register.table, address] = words.get((register.table, address), 0) | word
    return words


def decode(register: Register, words: Words) -> tuple[float, str]:
    """Returns a register's value in SI and an empty text, or NaN and what is wrong."""
    return register.decode([words[register.table, address] for address in register.addresses])
