"""Reads user names and passwords, which a hardware file only points to. No message shows one."""

import os
from dataclasses import dataclass, field

from fcbench.core.errors import InputError
from fcbench.documents.document import Entry, read_document
from fcbench_nodes.hardware.channels import Channels

SECRET_KEYS = frozenset({"user", "username", "password", "private_key_password"})
_FIELDS = ("user", "password", "private_key_password")


@dataclass(frozen=True)
class Credentials:
    """Holds the secrets for one OPC UA server. Those that are not given are empty."""

    user: str = field(default="", repr=False)
    password: str = field(default="", repr=False)
    private_key_password: str = field(default="", repr=False)


class CredentialSource:
    """Holds where the credentials are: ``{file: PATH}`` or ``{environment: PREFIX}``.

    With a prefix they are in the variables ``PREFIX_USER``, ``PREFIX_PASSWORD`` and
    ``PREFIX_PRIVATE_KEY_PASSWORD``.
    """

    def __init__(self, hardware: Channels, entry: Entry | None) -> None:
        self._file, self._prefix = None, ""
        if entry is None:
            return
        if not isinstance(entry.value, dict) or [*entry.value] not in (["file"], ["environment"]):
            entry.fail(
                "this file is copied into each run folder: give a 'file' or an 'environment'"
            )
        if "file" in entry.value:
            self._file = hardware.path(entry.value["file"])
        else:
            self._prefix = entry.value["environment"].text()

    def read(self) -> Credentials:
        """Reads the credentials from the file or from the environment."""
        if self._prefix:
            names = {key: f"{self._prefix}_{key.upper()}" for key in _FIELDS}
            if not (values := {key: os.environ[n] for key, n in names.items() if n in os.environ}):
                raise InputError(f"set {names['user']} and {names['password']} in the environment")
            return Credentials(**values)
        if self._file is None:
            return Credentials()
        if not self._file.is_file():
            raise InputError(f"{self._file}: no such file of credentials")
        try:
            entries = read_document(self._file).mapping(_FIELDS)
            return Credentials(**{key: e.text() and e.value for key, e in entries.items()})
        except InputError:
            needed = "lines such as user: 'name' and password: 'secret' are needed"
            raise InputError(f"{self._file}: {needed}") from None
