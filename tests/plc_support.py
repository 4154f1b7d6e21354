"""A real PLC process, its log, and a relay that can spoil the link to it."""

import csv
import select
import socket
import threading
import time
from contextlib import contextmanager, suppress

from ros_support import started, wait_for
from support import ROOT


class Plc:
    def __init__(self, process, log):
        self.process, self._log = process, log
        self.port = int(process.stdout.readline().rpartition(":")[2])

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
def running_plc(folder, *arguments, prefix=()):
    log = folder / "plc.csv"
    with started("plc", "--port", 0, "--log", log, *arguments, prefix=prefix) as process:
        yield Plc(process, log)


def hardware_file(folder, port, name="hardware.yaml"):
    path = folder / f"{port}-{name}"
    path.write_text((ROOT / "config" / name).read_text().replace("port: 5020", f"port: {port}"))
    return path


class Relay:
    """Forwards TCP on loopback. It can drop every connection, or hold one reply back."""

    def __init__(self, port):
        self._target = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.is_cut, self.delay_once, self._is_open = False, 0, True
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
        with (
            suppress(OSError),
            client,
            socket.create_connection(("127.0.0.1", self._target)) as plc,
        ):
            while self._is_open and not self.is_cut:
                for source in select.select([client, plc], [], [], 0.01)[0]:
                    if not (data := source.recv(4096)):
                        return
                    if source is plc:
                        delay, self.delay_once = self.delay_once, 0
                        time.sleep(delay)
                    (client if source is plc else plc).sendall(data)
