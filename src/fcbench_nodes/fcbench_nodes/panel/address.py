"""Where a panel listens, and the token that lets a browser command the bench."""

import os
import secrets
import socket
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from fcbench.core.errors import InputError

HOST, USUAL_PORT = "127.0.0.1", 8470
_HANDED_OVER = "FCBENCH_PANEL"  # not an argument, which every user of the machine could read


@dataclass(frozen=True)
class Address:
    listener: socket.socket
    token: str

    @classmethod
    def open(cls, port: int | None = None) -> "Address":
        """Without a port, on the usual one or else on any."""
        try:
            listener = socket.create_server((HOST, USUAL_PORT if port is None else port))
        except OSError as error:
            if port is not None:
                raise InputError(f"port {port}: {os.strerror(error.errno or 0)}") from None
            listener = socket.create_server((HOST, 0))
        return cls(listener, secrets.token_urlsafe(24))

    @classmethod
    def handed_over(cls) -> "Address | None":
        descriptor, _, token = os.environ.pop(_HANDED_OVER, "").partition(" ")
        return cls(socket.socket(fileno=int(descriptor)), token) if token else None

    @property
    def port(self) -> int:
        return int(self.listener.getsockname()[1])

    def announce(self) -> None:
        print(f"Panel: http://{HOST}:{self.port}/?token={self.token}", flush=True)


@contextmanager
def beside(namespace: str, environment: Mapping[str, str]) -> Iterator[None]:
    """A panel's process for as long as this lasts. Its end does nothing to the bench."""
    address = Address.open()
    with address.listener as listener:
        process = subprocess.Popen(
            [sys.executable, "-m", "fcbench_nodes.panel", namespace, str(os.getpid())],
            env={**os.environ, **environment, _HANDED_OVER: f"{listener.fileno()} {address.token}"},
            pass_fds=[listener.fileno()],
            process_group=0,  # Ctrl-C is for the bench, and the panel shows its end
        )
        address.announce()
    try:
        yield
    finally:
        process.kill()
        process.wait()
