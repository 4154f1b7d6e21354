"""Holds where a panel listens, and the token that lets a browser command the bench."""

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
_HANDOVER_VARIABLE = "FCBENCH_PANEL"  # in the environment, since every user can read arguments


@dataclass(frozen=True)
class Address:
    """Holds a panel's listening socket and its secret token."""

    listener: socket.socket
    token: str

    @classmethod
    def open(cls, port: int | None = None) -> "Address":
        """Listens on this port with a new token. By default it tries 8470, and then any port."""
        try:
            listener = socket.create_server((HOST, USUAL_PORT if port is None else port))
        except OSError as error:
            if port is not None:
                raise InputError(f"port {port}: {os.strerror(error.errno or 0)}") from None
            listener = socket.create_server((HOST, 0))
        return cls(listener, secrets.token_urlsafe(24))

    @classmethod
    def handed_over(cls) -> "Address | None":
        """Returns the address that the parent process has opened for this one, if it has."""
        descriptor, _, token = os.environ.pop(_HANDOVER_VARIABLE, "").partition(" ")
        return cls(socket.socket(fileno=int(descriptor)), token) if token else None

    @property
    def port(self) -> int:
        """Returns the port that it listens on."""
        return int(self.listener.getsockname()[1])

    def announce(self) -> None:
        """Prints the panel's URL, with the token."""
        print(f"Panel: http://{HOST}:{self.port}/?token={self.token}", flush=True)


@contextmanager
def beside(namespace: str, environment: Mapping[str, str]) -> Iterator[None]:
    """Runs a panel's process while the context lasts. If that process ends, the bench goes on."""
    address = Address.open()
    with address.listener as listener:
        process = subprocess.Popen(
            [sys.executable, "-m", "fcbench_nodes.panel", namespace, str(os.getpid())],
            env={
                **os.environ,
                **environment,
                _HANDOVER_VARIABLE: f"{listener.fileno()} {address.token}",
            },
            pass_fds=[listener.fileno()],
            process_group=0,  # Ctrl-C is for the bench, and the panel shows its end
        )
        address.announce()
    try:
        yield
    finally:
        process.kill()
        process.wait()
