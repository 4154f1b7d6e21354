"""Servers made of libmodbus, which shares nothing with pymodbus or with fcbench's own PLC.

As a program, it puts the foreign bench behind the register map of the first release.
"""

import ctypes
import ctypes.util
import select
import socket
import struct
import sys
import threading
import time
from pathlib import Path

from foreign_bench import DT, ICE, KG_H, ForeignBench

LIBRARY = ctypes.util.find_library("modbus")
SIZE = 200  # of each table
SAFE = {"regulator_pressure": 101325, "heater_stroke": 0, "heater_element": 0}
SAFE |= {"steam_stroke": 0, "superheater": 0, "valve_stroke": 1}


class Tables(ctypes.Structure):
    _fields_ = (
        ("sizes_and_starts", ctypes.c_int * 8),
        ("coil", ctypes.POINTER(ctypes.c_uint8)),
        ("discrete", ctypes.POINTER(ctypes.c_uint8)),
        ("input", ctypes.POINTER(ctypes.c_uint16)),
        ("holding", ctypes.POINTER(ctypes.c_uint16)),
    )


class Server:
    """On a TCP port of its own, or as unit 3 on a terminal. ``delays`` hold up the next replies."""

    def __init__(self, terminal=None):
        self._library = library = ctypes.CDLL(LIBRARY)
        library.modbus_new_tcp.restype = library.modbus_new_rtu.restype = ctypes.c_void_p
        library.modbus_mapping_new.restype = ctypes.POINTER(Tables)
        self._tables = library.modbus_mapping_new(*[SIZE] * 4)
        self.tables, self.delays, self.functions = self._tables.contents, [], []
        self._peers, self._is_open = {terminal: None} if terminal else {}, True
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        if terminal:
            self._context = ctypes.c_void_p(library.modbus_new_rtu(b"-", 115200, ord("E"), 8, 1))
            library.modbus_set_slave(self._context, 3)
        else:
            self._context = ctypes.c_void_p(library.modbus_new_tcp(b"127.0.0.1", self.port))
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_open = False
        self._thread.join()
        for each in (self._listener, *filter(None, self._peers.values())):
            each.close()

    def _serve(self):
        library, context, request = self._library, self._context, ctypes.create_string_buffer(260)
        while self._is_open:
            for ready in select.select([self._listener, *self._peers], [], [], 0.05)[0]:
                if ready is self._listener:
                    peer = self._listener.accept()[0]
                    self._peers[peer.fileno()] = peer
                    continue
                library.modbus_set_socket(context, ready)
                if (length := library.modbus_receive(context, request)) > 0:
                    self.functions.append(request.raw[library.modbus_get_header_length(context)])
                    time.sleep(self.delays.pop(0) if self.delays else 0)
                    library.modbus_reply(context, request, length, self._tables)
                elif length < 0 and self._peers[ready]:
                    self._peers.pop(ready).close()


def words_of(number):
    return struct.unpack(">2H", struct.pack(">f", number))


def number_in(high, low):
    return struct.unpack(">f", struct.pack(">2H", high, low))[0]


def input_words(read):
    def microamperes(name, bar):
        return round(4000 + 16000 * read[f"{name}pressure"] / (bar * 1e5))

    return [
        *words_of(read["temperature"] - ICE),
        microamperes("", 5),
        *words_of(100 * read["humidity"]),
        *words_of(read["mass_flow"] / KG_H)[::-1],
        microamperes("upstream_", 16),
        microamperes("downstream_", 5),
        *(
            w
            for n in ("hot", "mixed", "superheat")
            for w in words_of(read[f"{n}_temperature"] - ICE)
        ),
    ]


def run_the_plc(server, log):
    bench, holding = ForeignBench(wall_temperature=ICE + 58), server.tables.holding
    beat, beaten, is_tripped, began = 0, 0.0, False, time.monotonic()
    names = ["time", "safe", "temperature", "pressure", "humidity", "mass_flow", "condensate"]
    print(*names, *(f"{n}.drive" for n in SAFE), "unix_seconds", "unix_fraction", sep=",", file=log)
    scanned = began
    for scan in range(10**7):
        time.sleep(max(0, began + scan * DT - time.monotonic()))
        pause, scanned = time.monotonic() - scanned, time.monotonic()
        if pause > 0.1 and scan > 1:
            print(f"The computer held up the simulated PLC for {pause:.2f} s.", flush=True)
        if holding[108] != beat:
            beat, beaten, is_tripped = holding[108], time.monotonic(), is_tripped and holding[107]
        is_tripped = is_tripped or (holding[107] and time.monotonic() > beaten + 0.3)
        is_safe = is_tripped or not holding[107]
        ordered = [101325 + 1e5 * number_in(holding[100], holding[101]), holding[102] / 27648]
        ordered += [holding[103], holding[104] / 27648, holding[105], holding[106] / 27648]
        drives = SAFE if is_safe else dict(zip(SAFE, ordered, strict=True))
        for address, word in enumerate([*input_words(bench(drives)), bool(is_tripped)]):
            server.tables.input[address] = word
        row = [scan * DT, int(is_safe), *bench.log.pop(), bench.condensate, *drives.values()]
        print(*row, *divmod(time.time(), 1), sep=",", file=log, flush=True)
        if scan == 0:
            print(f"Simulated by libmodbus on 127.0.0.1:{server.port}", flush=True)


if __name__ == "__main__":
    sys.setswitchinterval(0.0005)
    with Server() as own, Path(sys.argv[1]).open("w") as stream:
        run_the_plc(own, stream)
