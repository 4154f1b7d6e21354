"""Holds the driver for Modbus RTU, on a serial line that several devices may share."""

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
_MIN_FRAME_GAP = 0.00175  # s between frames, above 19200 baud


class _SerialLine:
    """Sends requests on one serial port. A caller holds ``lock`` while it uses the line."""

    def __init__(self, path: Path, baud: int, parity: str, stop_bits: int) -> None:
        self.settings = (baud, parity, stop_bits)
        self.lock = threading.Lock()
        self._path, self._port = path, None
        self._frame_gap = max(3.5 * 11 / baud, _MIN_FRAME_GAP)  # s: 3.5 characters of 11 bits each
        self._free_at = 0.0
        self._framer = FramerRTU(DecodePDU(False))

    def ask(self, request: ModbusPDU, fits: Callable[[ModbusPDU], bool], timeout: float) -> Any:
        """Returns the first reply that fits, or None after the timeout. Port errors are raised."""
        port = self._port = self._port or self._open()
        time.sleep(max(0.0, self._free_at - time.monotonic()))
        port.reset_input_buffer()
        port.write(self._framer.buildFrame(request))
        deadline, received = time.monotonic() + timeout, b""
        try:
            is_last = False
            while not is_last:
                # If it is this thread that was late, the reply is already waiting.
                is_last = time.monotonic() >= deadline
                received += port.read(max(port.in_waiting, 1))
                while reply := self._next_frame(received, request.dev_id):
                    received = received[reply[0] :]
                    if fits(reply[1]):
                        return reply[1]
            return None
        finally:
            self._free_at = time.monotonic() + self._frame_gap

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            port.close()

    def _next_frame(self, received: bytes, device: int) -> tuple[int, ModbusPDU] | None:
        try:
            used, reply = self._framer.handleFrame(received, device, 0)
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


_LINES: WeakValueDictionary[Path, _SerialLine] = WeakValueDictionary()


class ModbusRtuDriver(Modbus):
    """Speaks Modbus RTU, and takes turns with the other devices on its serial line."""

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
        line = _SerialLine(self.port, self.baud, _PARITIES[parity], stop_bits)
        self._line = _LINES.setdefault(self.port, line)
        if self._line.settings != line.settings:
            self.layout.connection.fail("another device on this line has other serial settings")
        self._may_have_late_reply = False
        registers = (*self.layout.sensors.values(), *self.layout.written.values())
        used = {register.table for register in (*registers, *self.layout.watchdog.values())}
        # This reads a table that the device's channels do not use, if there is one.
        self._resync_request = READS[min(reversed(READS), key=used.__contains__)]

    def exchange(self, request: ModbusPDU) -> ModbusPDU:
        with self._line.lock:
            # An RTU reply has no transaction number, so a late one could pass for the next. A
            # device answers in order, so once it has answered a request of another kind, no late
            # reply is left.
            if self._may_have_late_reply:
                self._transact(self._resync_request(address=0, count=1, dev_id=request.dev_id))
            return self._transact(request)

    def close(self) -> None:
        with self._line.lock:
            self._line.close()

    def _transact(self, request: ModbusPDU) -> ModbusPDU:
        def fits(reply: ModbusPDU) -> bool:
            return reply.function_code & 0x7F == request.function_code

        self._may_have_late_reply = True
        try:
            reply: ModbusPDU | None = self._line.ask(request, fits, self.layout.timeout)
        except Exception as error:  # pyserial lets termios' own errors through
            self._line.close()
            raise self.failure(f"the port cannot be used ({error.args[-1]})") from None
        if reply is None:
            raise self.failure(self.silence)
        self._may_have_late_reply = False
        return reply
