"""The Modbus TCP driver."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from fcbench_nodes.hardware import registers
from fcbench_nodes.hardware.config import Hardware
from fcbench_nodes.hardware.driver import Driver, LinkError, Reading
from fcbench_nodes.hardware.register_map import RegisterMap, spans

Words = dict[tuple[str, int], int]  # by table and address

# Every failure is reported once, as a LinkError.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class ModbusDriver(Driver):
    keys = ("connection", "watchdog")
    channel_keys = registers.KEYS

    def __init__(self, hardware: Hardware) -> None:
        self._map = layout = RegisterMap(hardware)
        self._client = ModbusTcpClient(
            layout.host, port=layout.port, timeout=layout.timeout, retries=0
        )
        self._reads = list(spans([*layout.sensors.values(), layout.tripped]))
        written = spans([*layout.actuators.values(), layout.enable, layout.heartbeat])
        # The heartbeat goes last: it vouches for what was written before it.
        self._writes = sorted((s for _, s in written), key=lambda s: layout.heartbeat.address in s)
        self._beats = 0

    def read(self) -> Reading:
        words = self._fetch(self._reads)
        reading = Reading({}, watchdog_tripped=bool(words["input", self._map.tripped.address]))
        for name, register in self._map.sensors.items():
            reading.sensors[name], problem = _decode(register, words)
            if problem:
                reading.problems[name] = problem
        return reading

    def write(self, drives: Mapping[str, float], *, enabled: bool) -> None:
        layout = self._map
        self._beats = self._beats % 65535 + 1
        words = {layout.enable.address: int(enabled), layout.heartbeat.address: self._beats}
        for name, register in layout.actuators.items():
            words.update(zip(register.addresses, register.encode(drives[name]), strict=True))
        for span in self._writes:
            self._request(self._client.write_registers, span, values=[words[at] for at in span])

    def close(self) -> None:
        self._client.close()

    def read_outputs(self) -> dict[str, float]:
        words = self._fetch(spans(self._map.actuators.values()))
        return {name: _decode(register, words)[0] for name, register in self._map.actuators.items()}

    def is_driven_by_another(self) -> bool:
        before = self._fetch(spans([self._map.heartbeat]))
        time.sleep(0.1)
        return self._fetch(spans([self._map.heartbeat])) != before

    def _fetch(self, wanted: Iterable[tuple[str, range]]) -> Words:
        client, words = self._client, Words()
        for table, span in wanted:
            read = (
                client.read_input_registers if table == "input" else client.read_holding_registers
            )
            values = self._request(read, span, count=len(span)).registers
            if len(values) != len(span):
                raise self._failure(
                    f"it sent {len(values)} registers where {len(span)} were asked for"
                )
            words.update(zip(((table, address) for address in span), values, strict=True))
        return words

    def _request(self, function: Callable[..., Any], span: range, **arguments: Any) -> Any:
        try:
            response = function(span.start, device_id=self._map.device, **arguments)
        except (ModbusException, OSError):
            silence = f"no answer within {self._map.timeout * 1000:.0f} ms"
            raise self._failure(silence if self._client.connected else "no connection") from None
        if response.isError():
            code = response.exception_code
            raise self._failure(
                f"it refused registers {span.start} to {span[-1]} with exception {code}"
            )
        return response

    def _failure(self, cause: str) -> LinkError:
        # A late reply dies with its connection, and so can never pass for the next answer.
        self._client.close()
        return LinkError(f"the PLC at {self._map.host}:{self._map.port}: {cause}")


def _decode(register: registers.Register, words: Words) -> tuple[float, str]:
    return register.decode([words[register.table, address] for address in register.addresses])
