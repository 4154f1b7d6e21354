"""Modbus RTU, on a serial line that several devices may share."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import serial
from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU

from fcbench_nodes.hardware.channels import Channels
from fcbench_nodes.hardware.modbus import READS, Modbus
from fcbench_nodes.hardware.register_map import COMMON_KEYS

_PARITIES = {"even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD, "none": serial.PARITY_NONE}
_LEAST_PAUSE = 0.00175  # s between frames, above 19200 baud


class _Line:
    def __init__(self, path: Path, baud: int, parity: str, stop_bits: int) -> None:
        self.settings = (baud, parity, stop_bits)
        self.turn = threading.Lock()
        self._path, self._port = path, None
        self._pause, self._free_at = max(3.5 * 11 / baud, _LEAST_PAUSE), 0.0
        self._framer = FramerRTU(DecodePDU(False))

    def ask(self, request: ModbusPDU, fits: Callable[[ModbusPDU], bool], timeout: float) -> Any:
        """The first reply that fits, or None. The serial port's errors pass through."""
        port = self._port = self._port or self._open()
        time.sleep(max(0.0, self._free_at - time.monotonic()))
        port.reset_input_buffer()
        port.write(self._framer.buildFrame(request))
        deadline, heard = time.monotonic() + timeout, b""
        try:
            is_last = False
            while not is_last:
                # If it is this thread that was late, the reply is already waiting.
                is_last = time.monotonic() >= deadline
                heard += port.read(max(port.in_waiting, 1))
                while reply := self._next_frame(heard, request.dev_id):
                    heard = heard[reply[0] :]
                    if fits(reply[1]):
                        return reply[1]
            return None
        finally:
            self._free_at = time.monotonic() + self._pause

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            port.close()

    def _next_frame(self, heard: bytes, device: int) -> tuple[int, ModbusPDU] | None:
        try:
            used, reply = self._framer.handleFrame(heard, device, 0)
        except ModbusException:
            return None
        return (used, reply) if reply else None

    def _open(self) -> Any:
        baud, parity, stop_bits = self.settings
        # A pseudo-terminal has no parity, and refuses to be set to one a second time.
        parity = serial.PARITY_NONE if self._path.resolve().match("/dev/pts/*") else parity
        return serial.Serial(
            str(self._path), baud, 8, parity, stop_bits, 0.005, write_timeout=0.1, exclusive=True
        )


_LINES: WeakValueDictionary[Path, _Line] = WeakValueDictionary()


class ModbusRtuDriver(Modbus):
    def __init__(self, hardware: Channels) -> None:
        super().__init__(hardware)
        known = ["port", "baud", "parity", "stop_bits", *COMMON_KEYS]
        keys = self.layout.connection.mapping(known, ["port"])
        if "device" in keys:
            keys["device"].integer(1, 247)
        self.port = hardware.path(keys["port"])
        self.describe(f"{self.port}, unit {self.layout.device}", usual_period=0.02)
        self.baud = keys["baud"].integer(300, 4_000_000) if "baud" in keys else 19200
        parity = keys["parity"].choice("parity", _PARITIES) if "parity" in keys else "even"
        stop_bits = keys["stop_bits"].integer(1, 2) if "stop_bits" in keys else 1
        own = _Line(self.port, self.baud, _PARITIES[parity], stop_bits)
        self._line = _LINES.setdefault(self.port, own)
        if self._line.settings != own.settings:
            self.layout.connection.fail("another device on this line has other serial settings")
        self._is_in_doubt = False
        registers = (*self.layout.sensors.values(), *self.layout.written.values())
        used = {register.table for register in (*registers, *self.layout.watchdog.values())}
        self._marker = READS[min(reversed(READS), key=used.__contains__)]

    def exchange(self, request: ModbusPDU) -> ModbusPDU:
        with self._line.turn:
            # A reply has no number here, and a late one could pass for the next. A device answers
            # in order, so whatever it says to a request of another kind comes after all of them.
            if self._is_in_doubt:
                self._await(self._marker(address=0, count=1, dev_id=request.dev_id))
            return self._await(request)

    def close(self) -> None:
        with self._line.turn:
            self._line.close()

    def _await(self, request: ModbusPDU) -> ModbusPDU:
        def fits(reply: ModbusPDU) -> bool:
            return reply.function_code & 0x7F == request.function_code

        self._is_in_doubt = True
        try:
            reply: ModbusPDU | None = self._line.ask(request, fits, self.layout.timeout)
        except Exception as error:  # pyserial lets termios' own errors through
            self._line.close()
            raise self.failure(f"the port cannot be used ({error.args[-1]})") from None
        if reply is None:
            raise self.failure(self.silence)
        self._is_in_doubt = False
        return reply
