"""A real PLC process, its log, and a relay that can spoil the link to it."""

import csv
import os
import select
import socket
import threading
import time
import tty
from contextlib import contextmanager, suppress

import psutil

from ros_support import started, wait_for
from support import ROOT


class Plc:
    def __init__(self, process, log, servers=1):
        self.process, self._log = process, log
        lines = [process.stdout.readline() for _ in range(servers)]
        assert all(line.startswith("Simulated") for line in lines), lines
        self.ports = [int(line.rpartition(":")[2]) for line in lines if ":" in line]
        self.port = self.ports[0]
        # A real PLC does not slow down when another test loads this machine.
        with suppress(PermissionError):
            for thread in psutil.Process(process.pid).threads():
                os.sched_setscheduler(thread.id, os.SCHED_RR, os.sched_param(1))

    def rows(self, since=0):
        lines = self._log.read_text().rpartition("\n")[0].splitlines()
        names = [heading.partition(" ")[0] for heading in lines[0].split(",")]
        rows = [
            dict(zip(names, map(float, row), strict=True)) for row in csv.reader(lines[1:][since:])
        ]
        return [row | {"unix": row["unix_seconds"] + row["unix_fraction"]} for row in rows]

    def wait(self, condition, timeout=60):
        """Until the newest row satisfies the condition. Parsing all would slow the bench down."""
        return wait_for(
            lambda: condition(row := self.rows(-1)[0]) and row, timeout, lambda: time.sleep(0.2)
        )

    def wait_until_pressurised(self, unless=lambda: False):
        self.wait(lambda row: unless() or (not row["safe"] and row["pressure"] > 1.1e5))
        assert not unless(), "the bench has ended"

    def seconds_to_safe(self, since):
        """From a moment at which it was not safe, to outputs that are safe and stay so."""
        time.sleep(max(0, since + 1 - time.time()))
        rows = [row for row in self.rows() if row["unix"] > since - 0.1]
        first = next(index for index, row in enumerate(rows) if row["safe"])
        assert first > 0
        assert all(row["safe"] for row in rows[first:])
        drives = [value for name, value in rows[first].items() if name.endswith(".drive")]
        assert drives == [101325, 0, 0, 0, 0, 1]
        return rows[first]["unix"] - since


@contextmanager
def running_plc(folder, *arguments, prefix=(), servers=1):
    log = folder / "plc.csv"
    with started("plc", "--port", 0, "--log", log, *arguments, prefix=prefix) as process:
        yield Plc(process, log, servers)


@contextmanager
def libmodbus_plc(folder):
    log = folder / "plc.csv"
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    with started(log, module="libmodbus", env=environment) as process:
        yield Plc(process, log)


def hardware_file(folder, port, name="hardware.yaml", source="config"):
    path = folder / f"{port}-{name}"
    path.write_text((ROOT / source / name).read_text().replace("port: 5020", f"port: {port}"))
    return path


def three_devices(folder, plc_port=5020, io_port=5021):
    text = (ROOT / "config/hardware-three-devices.yaml").read_text()
    text = (
        text.replace("5020", "PLC").replace("5021", str(io_port)).replace(": PLC", f": {plc_port}")
    )
    (path := folder / f"three-{plc_port}.yaml").write_text(text.replace("~/.fcbench/", ""))
    return path


def opc_ua_file(folder, port=4840, secrets="user: bench\npassword: 'tr0ub4dor &3 '\n"):
    (folder / "plc-user.yaml").write_text(secrets)
    text = (ROOT / "config/hardware-opc-ua.yaml").read_text().replace("~/.fcbench/", "")
    text = text.replace("# credentials", "credentials").replace("4840", str(port))
    (path := folder / f"opc-ua-{port}.yaml").write_text(text)
    return path


class Relay:
    """Forwards TCP on loopback, with an ordinary PLC's habits.

    Each reply takes ``reply_time``. Whatever is put into ``mishaps`` befalls the next requests:
    "lose" (its reply), "busy", "close", or the seconds by which its reply is late.
    """

    def __init__(self, port, reply_time=0):
        self._target, self.reply_time = port, reply_time
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.is_cut, self.mishaps, self._is_open = False, [], True
        self.carried = b""  # the first megabyte
        self._thread = threading.Thread(target=self._accept)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_open = False
        self._thread.join()
        self._listener.close()

    def _accept(self):
        while self._is_open:
            if select.select([self._listener], [], [], 0.05)[0]:
                threading.Thread(target=self._forward, args=[self._listener.accept()[0]]).start()

    def _forward(self, client):
        mishap = 0
        with (
            suppress(OSError),
            client,
            socket.create_connection(("127.0.0.1", self._target)) as plc,
        ):
            for end in (client, plc):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self._is_open and not self.is_cut:
                for source in select.select([plc, client], [], [], 0.01)[0]:
                    if not (data := source.recv(65536)):
                        return
                    self.carried += data * (len(self.carried) < 10**6)
                    time.sleep(self.reply_time / 2)
                    if source is client:
                        mishap = self.mishaps.pop(0) if self.mishaps else 0
                        if mishap == "close":
                            return
                        if mishap == "busy":
                            client.sendall(data[:4] + bytes([0, 3, data[6], data[7] | 0x80, 6]))
                        else:
                            plc.sendall(data)
                    elif mishap != "lose":
                        time.sleep(mishap)
                        client.sendall(data)


class SerialRelay:
    """A cable from a terminal of its own, linked at ``name``, to another. It can be cut."""

    def __init__(self, target, name):
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        name.symlink_to(os.ttyname(self._theirs))
        self._target = os.open(target, os.O_RDWR | os.O_NOCTTY)
        self.is_cut, self._is_open = False, True
        self._thread = threading.Thread(target=self._forward)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_open = False
        self._thread.join()
        for end in (self._ours, self._theirs, self._target):
            os.close(end)

    def _forward(self):
        other = {self._ours: self._target, self._target: self._ours}
        while self._is_open:
            for source in select.select(other, [], [], 0.05)[0]:
                if (data := os.read(source, 4096)) and not self.is_cut:
                    os.write(other[source], data)
