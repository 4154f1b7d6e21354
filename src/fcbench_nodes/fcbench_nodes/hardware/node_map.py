"""Reads the OPC UA part of a hardware file, for the driver and for the simulated PLC."""

import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from asyncua import ua

from fcbench.documents.document import Entry
from fcbench_nodes.hardware.channels import Channel, Channels
from fcbench_nodes.hardware.credentials import SECRET_KEYS, CredentialSource
from fcbench_nodes.hardware.devices import read_watchdog_time, watchdog_keys
from fcbench_nodes.hardware.scaling import Scaling, read_scaling

POLICIES = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
_MODES = {"sign_and_encrypt": "SignAndEncrypt", "sign": "Sign", "none": ""}
_DEFAULT_MODE = "sign_and_encrypt"
_FILES = ("certificate", "private_key", "server_certificate")
_NODE = re.compile(r"(?:ns=(?P<index>\d{1,4});|nsu=(?P<uri>[^;]+);)?(?P<identifier>[isgb]=.+)")


@dataclass(frozen=True)
class Variable:
    """Describes the OPC UA variable that holds one channel, or one signal of the watchdog."""

    namespace: int | str  # an index, or a URI that the server turns into one
    identifier: str
    scaling: Scaling
    is_switch: bool

    def node_id(self, namespaces: list[str]) -> ua.NodeId:
        """Returns the variable's node ID on a server that has these namespaces."""
        name = self.namespace
        index = name if isinstance(name, int) else namespaces.index(name)
        return ua.NodeId.from_string(f"ns={index};{self.identifier}")


class NodeMap:
    """Holds an OPC UA device's connection, its security, and the variable of each channel."""

    def __init__(self, hardware: Channels) -> None:
        connection = hardware.document.mapping(required=["connection"])["connection"]
        for key in connection.mapping().keys() & SECRET_KEYS:
            connection.mapping()[key].fail(
                "this file is copied into each run folder, so name a file under 'credentials'"
            )
        known = ["url", "timeout", "security", "policy", "credentials", *_FILES]
        keys = connection.mapping(known, ["url"])
        self.url, self.port = _read_url(keys["url"])
        self.timeout = keys["timeout"].positive("s") if "timeout" in keys else 0.15
        security = (
            keys["security"].choice("security", _MODES) if "security" in keys else _DEFAULT_MODE
        )
        self.mode = _MODES[security]
        self.policy = keys["policy"].choice("policy", POLICIES) if "policy" in keys else POLICIES[0]
        connection.mapping(required=_FILES if self.mode else ())
        self.files = {key: hardware.path(keys[key]) for key in _FILES if self.mode}
        self.credentials = CredentialSource(hardware, keys.get("credentials"))
        if "credentials" in keys and not self.mode:
            keys["credentials"].fail(
                "a password is not sent to a server that has not proved itself"
            )

        self.sensors = {name: _read_channel(c) for name, c in hardware.sensors.items()}
        self.actuators = {name: _read_channel(c) for name, c in hardware.actuators.items()}
        entries = watchdog_keys(hardware, ("enable", "heartbeat", "tripped"))
        self.watchdog_time = read_watchdog_time(entries)
        watchdog_entries = {
            name: entry for name, entry in (entries or {}).items() if name != "time"
        }
        self.watchdog = {
            n: _read_node(e, Scaling(), n != "heartbeat") for n, e in watchdog_entries.items()
        }
        owners: dict[tuple[int | str, str], int] = {}
        channels = (*hardware.sensors.values(), *hardware.actuators.values())
        variable_entries = [*(channel.entry for channel in channels), *watchdog_entries.values()]
        variables = (*self.sensors.values(), *self.actuators.values(), *self.watchdog.values())
        for index, each in enumerate(variables):
            if (owner := owners.setdefault((each.namespace, each.identifier), index)) != index:
                variable_entries[index].fail(
                    f"this node already belongs to {variable_entries[owner].path}"
                )


def _read_url(entry: Entry) -> tuple[str, int]:
    if "@" in entry.text():
        entry.fail("this file is copied into each run folder, so keep the user out of the URL")
    with entry.error_context():
        parts = urlsplit(entry.text())
        if parts.scheme != "opc.tcp" or not parts.hostname or not parts.port:
            raise ValueError("a URL such as opc.tcp://192.0.2.10:4840 is needed")
        return entry.text(), parts.port


def _read_channel(channel: Channel) -> Variable:
    node = channel.entry.mapping(required=["node"])["node"]
    return _read_node(node, read_scaling(channel), channel.is_switch)


def _read_node(entry: Entry, scaling: Scaling, is_switch: bool) -> Variable:
    match = _NODE.fullmatch(entry.text())
    try:
        ua.NodeId.from_string(match["identifier"] if match else "")
    except (ua.UaError, ValueError):
        match = None
    if match is None:
        entry.fail("a node such as ns=3;s=Pressure or nsu=urn:plc;i=7 is needed")
    namespace = match["uri"] or int(match["index"] or 0)
    return Variable(namespace, match["identifier"], scaling, is_switch)
