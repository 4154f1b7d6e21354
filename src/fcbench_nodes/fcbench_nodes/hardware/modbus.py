"""Holds what the Modbus drivers share, and the driver for Modbus TCP."""

import logging
import math
import socket
import time
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU, bit_message, register_message

from fcbench_nodes.hardware import registers
from fcbench_nodes.hardware.channels import Channels
from fcbench_nodes.hardware.driver import Driver, LinkError, LinkTraits, Reading
from fcbench_nodes.hardware.register_map import (
    COMMON_KEYS,
    RegisterMap,
    Words,
    decode,
    encode,
    spans,
)

READS: dict[str, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
_WRITES: dict[tuple[str, bool], type[ModbusPDU]] = {  # by table, and whether one at a time
    ("coil", False): bit_message.WriteMultipleCoilsRequest,
    ("coil", True): bit_message.WriteSingleCoilRequest,
    ("holding", False): register_message.WriteMultipleRegistersRequest,
    ("holding", True): register_message.WriteSingleRegisterRequest,
}
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
    5: "acknowledge, still working",
    6: "device busy",
    7: "negative acknowledge",
    8: "memory parity error",
    10: "gateway path unavailable",
    11: "gateway's target does not answer",
}
_PLURALS = {"coil": "coils", "discrete": "discrete inputs"}
_MAX_STEP_SHARE = (
    0.005  # of an output's range; ``fcbench check`` warns if one count is more than this
)
_MAX_HEARTBEAT = 32767  # so that it also fits a PLC's signed word

# Every failure is reported once, as a LinkError.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class RefusalError(LinkError):
    """Says that the device answered with a Modbus exception."""


class Modbus(Driver):
    """Reads and writes a register map in as few requests as possible. A subclass sends them."""

    keys = ("connection", "watchdog")
    channel_keys = registers.KEYS

    def __init__(self, hardware: Channels) -> None:
        self.layout = layout = RegisterMap(hardware)
        self._channels = hardware
        self._tripped, self._heartbeat = map(layout.watchdog.get, ("tripped", "heartbeat"))
        read = [*layout.sensors.values(), *filter(None, [self._tripped])]
        self._reads = list(spans(read, layout.read_gap))
        self._writes = list(spans(layout.written.values()))
        if layout.single_writes:
            self._writes = [(t, range(at, at + 1)) for t, span in self._writes for at in span]
        # The heartbeat goes last: it vouches for what was written before it.
        if beat := self._heartbeat:
            self._writes.sort(key=lambda each: each[0] == beat.table and beat.address in each[1])
        self._heartbeat_count = 0

    def describe(self, address: str, usual_period: float) -> None:
        """Sets ``link_traits``, given the device's address and its default period in s."""
        layout, longest = self.layout, max(len(self._reads), len(self._writes))
        self.link_traits = LinkTraits(
            address, layout.timeout, layout.watchdog_time, usual_period, longest
        )

    @abstractmethod
    def exchange(self, request: ModbusPDU) -> ModbusPDU:
        """Sends a request, and returns the reply to that very request or raises ``LinkError``."""

    def read(self) -> Reading:
        words = self._fetch(self._reads)
        is_tripped = self._tripped is not None and decode(self._tripped, words)[0] != 0
        reading = Reading({}, watchdog_tripped=is_tripped)
        for name, register in self.layout.sensors.items():
            reading.sensors[name], problem = decode(register, words)
            if problem:
                reading.problems[name] = problem
        return reading

    def write(self, drives: Mapping[str, float], *, enabled: bool) -> None:
        self._heartbeat_count = self._heartbeat_count % _MAX_HEARTBEAT + 1
        watchdog_values = {"enable": float(enabled), "heartbeat": self._heartbeat_count}
        words = encode(self.layout.written, {**drives, **watchdog_values})
        for table, span in self._writes:
            values = [words[table, address] for address in span]
            content: dict[str, Any] = (
                {"bits": list(map(bool, values))} if table == "coil" else {"registers": values}
            )
            kind = _WRITES[table, self.layout.single_writes]
            self._send_request(
                kind(address=span.start, dev_id=self.layout.device, **content), table, span
            )

    def read_outputs(self) -> dict[str, float]:
        words = self._fetch(spans(self.layout.actuators.values()))
        return {
            name: decode(register, words)[0] for name, register in self.layout.actuators.items()
        }

    def rehearse_write(self) -> None:
        for each in self._writes:
            with suppress(RefusalError):  # some registers can only be written
                self._fetch([each])

    def remarks(self) -> list[str]:
        return [*self._coarse_outputs(), *self._unassigned_bits()]

    def is_driven_by_another(self) -> bool:
        if self._heartbeat is None:
            return False
        with suppress(RefusalError):
            before = self._fetch(spans([self._heartbeat]))
            time.sleep(self.layout.watchdog_time or 0)
            return self._fetch(spans([self._heartbeat])) != before
        return False

    def _coarse_outputs(self) -> Iterator[str]:
        for name, register in self.layout.actuators.items():
            channel = self._channels.actuators[name]
            (lower, upper), unit = channel.limits, channel.unit
            if not all(map(register.holds, filter(math.isfinite, channel.limits))):
                yield f"the limits of {name} do not fit its register, which cuts it off"
            is_stepped = register.format not in "fd" and not channel.is_switch
            if is_stepped and abs(register.scale) > _MAX_STEP_SHARE * (upper - lower):
                yield f"{name} moves in steps of {unit.difference.format(abs(register.scale))}"

    def _unassigned_bits(self) -> Iterator[str]:
        bits = {name: r for name, r in self.layout.written.items() if r.bit is not None}
        with suppress(RefusalError):
            words = self._fetch(spans(bits.values()))
            for (table, address), assigned in encode(bits, dict.fromkeys(bits, 1.0)).items():
                if words[table, address] & ~assigned:
                    yield f"other bits of holding register {address} are set, and a run clears them"

    def _fetch(self, wanted: Iterable[tuple[str, range]]) -> Words:
        words = Words()
        for table, span in wanted:
            request = READS[table](address=span.start, count=len(span), dev_id=self.layout.device)
            reply = self._send_request(request, table, span)
            is_bits = table in registers.BIT_TABLES
            values = list(map(int, reply.bits[: len(span)])) if is_bits else reply.registers
            if len(values) != len(span):
                raise self.failure(f"it sent {len(values)} values where {len(span)} were asked for")
            words.update(zip(((table, address) for address in span), values, strict=True))
        return words

    def _send_request(self, request: ModbusPDU, table: str, span: range) -> ModbusPDU:
        reply = self.exchange(request)
        if reply.function_code & 0x7F != request.function_code:
            raise self.failure(f"it answered function {request.function_code} with another one")
        if not reply.isError():
            return reply
        code, hint = reply.exception_code, ""
        if code == 2 and span.start > 10000:  # probably a manual's address, such as 40001
            hint = f"; if the manual says {span.start}, write 'address: {span.start}'"
        elif code == 1 and request.function_code in (15, 16):  # the writes of several values
            hint = "; try 'single_writes: true'"
        asked = f"{_PLURALS.get(table, f'{table} registers')} {span.start} to {span[-1]}"
        answer = f"exception {code:02X}, {_EXCEPTIONS.get(code, 'unknown')}{hint}"
        raise RefusalError(f"{self.link_traits.address}: it refused {asked} with {answer}")

    def failure(self, cause: str) -> LinkError:
        """Returns the error to raise for this cause, with the device's address in it."""
        return LinkError(f"{self.link_traits.address}: {cause}")

    @property
    def silence(self) -> str:
        """Returns the words for a reply that did not come in time."""
        return f"no answer within {self.layout.timeout * 1000:.0f} ms"


class ModbusDriver(Modbus):
    """Speaks Modbus TCP. A late reply has an earlier transaction's number, and is ignored."""

    def __init__(self, hardware: Channels) -> None:
        super().__init__(hardware)
        keys = self.layout.connection.mapping(["host", "port", *COMMON_KEYS], ["host"])
        self.host = keys["host"].text()
        self.port = keys["port"].integer(1, 65535) if "port" in keys else 502
        unit = "" if self.layout.device == 1 else f", unit {self.layout.device}"
        self.describe(f"{self.host}:{self.port}{unit}", usual_period=0.01)
        self._client = ModbusTcpClient(
            self.host, port=self.port, timeout=self.layout.timeout, retries=0
        )
        self._has_missed_reply = False

    def exchange(self, request: ModbusPDU) -> ModbusPDU:
        client = self._client
        if not client.connected:
            try:
                client.socket = socket.create_connection(
                    (self.host, self.port), self.layout.timeout
                )
                client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            except (OSError, UnicodeError) as error:
                cause = getattr(error, "strerror", None) or error
                raise self.failure(f"no connection ({cause})") from None
        began = time.monotonic()
        try:
            reply: ModbusPDU = client.execute(False, request)
        except (ModbusException, OSError):
            is_silent = time.monotonic() - began >= 0.9 * self.layout.timeout
            cause = "its reply makes no sense" if client.connected else "it closed the connection"
            # Many PLCs are slow to accept a new connection, so it is kept after one lost reply.
            if self._has_missed_reply or not is_silent:
                client.close()
            self._has_missed_reply = client.connected
            raise self.failure(self.silence if is_silent else cause) from None
        self._has_missed_reply = False
        return reply

    def close(self) -> None:
        self._client.close()
