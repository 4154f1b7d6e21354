"""The Modbus part of a hardware file, shared by the driver and the simulated PLC."""

from collections.abc import Iterable, Iterator

from fcbench.files.document import Entry
from fcbench_nodes.hardware.config import Hardware
from fcbench_nodes.hardware.registers import Register, read_register

WATCHDOG_TIME = 0.3  # s without a new heartbeat, after which a PLC must go safe
_LONGEST_TIMEOUT = 0.2  # s
_MOST_IN_A_REQUEST = 120  # registers


class RegisterMap:
    def __init__(self, hardware: Hardware) -> None:
        keys = hardware.document.mapping(required=["connection", "watchdog"])
        connection = keys["connection"].mapping(["host", "port", "device", "timeout"], ["host"])
        self.host = connection["host"].text()
        self.port = connection["port"].integer(1, 65535) if "port" in connection else 502
        self.device = connection["device"].integer(0, 255) if "device" in connection else 1
        self.timeout = connection["timeout"].positive("s") if "timeout" in connection else 0.15
        if self.timeout > _LONGEST_TIMEOUT:
            connection["timeout"].fail(
                f"more than {_LONGEST_TIMEOUT} s is too long for a control cycle"
            )

        self.sensors = {n: read_register(c, writable=False) for n, c in hardware.sensors.items()}
        self.actuators = {n: read_register(c, writable=True) for n, c in hardware.actuators.items()}
        tables = {"enable": "holding", "heartbeat": "holding", "tripped": "input"}
        entries = keys["watchdog"].mapping(tables, required=tables)
        own = {
            name: Register(entries[name].integer(0, 65535), table) for name, table in tables.items()
        }
        self.enable, self.heartbeat, self.tripped = own.values()
        entries = entries | {
            n: c.entry for n, c in {**hardware.sensors, **hardware.actuators}.items()
        }
        _refuse_overlaps({**self.sensors, **self.actuators, **own}, entries)


def _refuse_overlaps(registers: dict[str, Register], entries: dict[str, Entry]) -> None:
    owners: dict[tuple[str, int], str] = {}
    for name, register in registers.items():
        for address in register.addresses:
            if (owner := owners.setdefault((register.table, address), name)) != name:
                entries[name].fail(
                    f"{register.table} register {address} already belongs to {owner}"
                )


def spans(registers: Iterable[Register]) -> Iterator[tuple[str, range]]:
    """The fewest requests that cover these registers and no others, and split no value."""
    table, span = "", range(0)
    for register in sorted(registers, key=lambda register: (register.table, register.address)):
        if (register.table, register.address) == (table, span.stop) and len(
            span
        ) < _MOST_IN_A_REQUEST:
            span = range(span.start, register.addresses.stop)
        else:
            if span:
                yield table, span
            table, span = register.table, register.addresses
    yield table, span
