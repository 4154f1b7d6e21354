"""Serves a simulated device's registers, over TCP on 127.0.0.1 or on a pseudo-terminal."""

import asyncio
import os
import tty
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException, NoSuchIdException
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice

from fcbench.core.errors import InputError
from fcbench_nodes.hardware.channels import Device
from fcbench_nodes.hardware.register_map import RegisterMap, decode, encode, spans

HOST = "127.0.0.1"
_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}  # by function
_TABLES |= {5: "coil", 6: "holding", 15: "coil", 16: "holding"}
_BITS_PER_CHARACTER = 11  # on a serial line
_END_OF_FRAME = 0.002  # s


class Registers:
    """Holds a simulated Modbus device's process image, as words by table and address."""

    def __init__(self, device: Device) -> None:
        self.layout = layout = RegisterMap(device)
        self._readable = layout.sensors | {
            n: r for n, r in layout.watchdog.items() if n == "tripped"
        }
        gaps = spans(self._readable.values(), layout.read_gap)
        self.words = {(table, address): 0 for table, span in gaps for address in span}
        self.words |= encode(layout.written, device.safe_values | {"enable": 0, "heartbeat": 0})
        self._readable_bits = encode(
            {name: r for name, r in self._readable.items() if r.bit is not None},
            dict.fromkeys(self._readable, 1.0),
        )
        self.writes = 0

    def show(self, sensors: Mapping[str, float], *, is_tripped: bool) -> None:
        """Stores the sensors' values, given in SI, and whether the watchdog has tripped."""
        for place, word in encode(self._readable, {**sensors, "tripped": is_tripped}).items():
            self.words[place] = self.words[place] & ~self._readable_bits.get(place, 0xFFFF) | word

    def orders(self) -> dict[str, float]:
        """Returns what the master has written: each output in SI, and the watchdog's signals."""
        return {name: decode(each, self.words)[0] for name, each in self.layout.written.items()}


class _Store:
    """Gives pymodbus access to the devices at one port, by their unit number."""

    def __init__(self, images: list[Registers]) -> None:
        self.images = {image.layout.device: image for image in images}

    async def async_getValues(self, device: int, code: int, address: int, count: int = 1) -> Any:  # noqa: N802
        words, places = self._find(device, code, address, count)
        if not all(place in words for place in places):
            return ExcCodes.ILLEGAL_ADDRESS
        return [bool(words[p]) if p[0] in ("coil", "discrete") else words[p] for p in places]

    async def async_setValues(self, device: int, code: int, address: int, values: Any) -> Any:  # noqa: N802
        words, places = self._find(device, code, address, len(values))
        if not all(place in words for place in places):
            return ExcCodes.ILLEGAL_ADDRESS
        words.update(zip(places, map(int, values), strict=True))
        self._image(device).writes += 1
        return None

    def _find(self, device: int, code: int, address: int, count: int) -> tuple[Any, list[Any]]:
        return self._image(device).words, [(_TABLES[code], address + i) for i in range(count)]

    def _image(self, device: int) -> Registers:
        if (image := self.images.get(device, self.images.get(0))) is None:
            raise NoSuchIdException(str(device))
        return image


class _Refusal(ExceptionResponse):
    """Takes the place of a request that is refused, and is its own answer."""

    async def datastore_update(self, context: Any, device_id: int) -> ModbusPDU:
        return self


class _Decoder(DecodePDU):
    """Answers an unsupported function with exception 01, and a malformed request with 03."""

    def decode(self, frame: bytes) -> ModbusPDU:
        if frame[0] not in _TABLES:
            return _Refusal(frame[0], ExcCodes.ILLEGAL_FUNCTION)
        try:
            return super().decode(frame)
        except ModbusException:
            return _Refusal(frame[0], ExcCodes.ILLEGAL_VALUE)


@asynccontextmanager
async def on_tcp(images: list[Registers], port: int) -> AsyncIterator[str]:
    """Serves these devices over Modbus TCP while the context lasts, and gives the address."""
    server: Any = ModbusTcpServer(SimDevice(0, SimData(0)), address=(HOST, port))
    server.context, server.decoder = _Store(images), _Decoder(True)
    try:
        await server.serve_forever(background=True)
    except RuntimeError:
        raise InputError(f"cannot listen on {HOST}:{port}; is another PLC running?") from None
    try:
        yield f"{HOST}:{server.transport.sockets[0].getsockname()[1]}"
    finally:
        await server.shutdown()


@asynccontextmanager
async def on_a_terminal(images: list[Registers], path: Path, baud: int) -> AsyncIterator[str]:
    """Serves these devices over Modbus RTU on a pseudo-terminal, to which ``path`` is linked.

    Replies take as long as they would at this baud rate.
    """
    is_left_over = path.is_symlink() and path.readlink().match("/dev/pts/*") and not path.exists()
    if path.is_relative_to("/dev") or (os.path.lexists(path) and not is_left_over):
        raise InputError(f"{path}: a simulated serial port needs a free name outside /dev")
    server_end, client_end = os.openpty()
    tty.setraw(client_end)
    os.set_blocking(server_end, False)
    path.unlink(missing_ok=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.symlink_to(os.ttyname(client_end))
    answering = asyncio.create_task(_answer(server_end, _Store(images), baud))
    try:
        yield str(path)
    finally:
        answering.cancel()
        path.unlink(missing_ok=True)


async def _answer(terminal: int, store: _Store, baud: int) -> None:
    framer, has_data = FramerRTU(decoder := _Decoder(True)), asyncio.Event()
    asyncio.get_running_loop().add_reader(terminal, has_data.set)
    while True:
        await has_data.wait()
        await asyncio.sleep(_END_OF_FRAME)
        has_data.clear()
        with suppress(BlockingIOError):
            frame = os.read(terminal, 4096)
            checksum = FramerRTU.compute_CRC(frame[:-2]).to_bytes(2)
            if len(frame) >= 4 and frame[-2:] == checksum and frame[0] in store.images:
                context: Any = store
                reply = await decoder.decode(frame[1:-2]).datastore_update(context, frame[0])
                reply.dev_id = frame[0]
                data = framer.buildFrame(reply)
                await asyncio.sleep((len(frame) + len(data)) * _BITS_PER_CHARACTER / baud)
                os.write(terminal, data)
