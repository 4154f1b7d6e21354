"""Confines DDS to this machine, unless a network file names other hosts."""

import ipaddress
import os
import socket
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import psutil

from fcbench.core.errors import InputError, unknown
from fcbench.documents.document import check_version, read_document

VERSION = 1
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_CARRIER_MESSAGE_DELAY = 2.0  # s without a carrier, after which the user is told
_CARRIER_TIMEOUT = 120.0  # s without a carrier, after which the start fails
_LOOPBACK = Path(__file__).with_name("loopback.xml")
# A reader asks for a lost sample only when a heartbeat tells it of that sample, by default every
# 3 s. At 20 ms, several attempts fit into the time after which the driver takes its data as stale.
_QUICK_HEARTBEAT = """
  <data_writer profile_name="fcbench_writer" is_default_profile="true">
    <times><{period}><sec>0</sec><nanosec>20000000</nanosec></{period}></times>
  </data_writer>
"""


@dataclass(frozen=True)
class Placement:
    """Describes this host's part in a bench that spans several hosts."""

    nodes: frozenset[str]  # the names of those that run on this host
    address: str  # this host's
    peers: tuple[str, ...]  # the addresses of the other hosts
    awaited: str = ""  # the other hosts and their nodes, as the nodes' parameter ``peers`` has them

    def wait_for_the_link(self) -> None:
        """Waits until the network interface with this host's address has a carrier.

        Fast DDS lists the interfaces only once, and leaves out those that have no carrier yet.
        """
        began, has_told = time.monotonic(), False
        while not _has_carrier(self.address):
            waited = time.monotonic() - began
            if waited > _CARRIER_TIMEOUT:
                raise InputError(f"the link of {self.address} has no carrier; check its cable")
            if waited > _CARRIER_MESSAGE_DELAY and not has_told:
                has_told = True
                print(f"Waiting for a carrier on the link of {self.address}.", flush=True)
            time.sleep(0.1)

    def environment(self, folder: Path) -> dict[str, str]:
        """Writes a DDS profile into ``folder``, and returns the variables that select it.

        It is the loopback profile, opened to this host's address and looking for its peers.
        """
        own = "<address>{}</address>"
        peer = "<locator><udpv4><address>{}</address></udpv4></locator>"
        text = _LOOPBACK.read_text(encoding="utf-8")
        text = text.replace(
            "</interfaceWhiteList>", own.format(self.address) + "</interfaceWhiteList>"
        )
        text = text.replace(
            "</initialPeersList>", "".join(map(peer.format, self.peers)) + "</initialPeersList>"
        )
        period = "heartbeat_period" if _has_fast_dds_3() else "heartbeatPeriod"
        text = text.replace("</profiles>", _QUICK_HEARTBEAT.format(period=period) + "</profiles>")
        (folder / "dds.xml").write_text(text, encoding="utf-8")
        return _use_profile(folder / "dds.xml")


def loopback_environment() -> dict[str, str]:
    """Returns the variables that bind DDS to 127.0.0.1, unless the user has a profile.

    ``ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST`` alone would still listen on every interface.
    """
    if any(os.environ.get(name) for name in _PROFILE_VARIABLES):
        return {}
    if "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps"):
        return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    return _use_profile(_LOOPBACK)


def read_placement(
    path: Path, host: str, roles: Mapping[str, str], known_roles: Sequence[str]
) -> Placement:
    """Reads a network file, and returns one host's part in it.

    Args:
        path: The network file.
        host: This host's name in the file.
        roles: The role of each node of the bench, by the node's name.
        known_roles: Every role that the file may name, whether or not this bench has it.
    """
    keys = read_document(path).mapping(["version", "hosts"], required=["hosts"])
    check_version(keys, VERSION)
    addresses, host_of = {}, dict[str, str]()
    for name, entry in keys["hosts"].mapping().items():
        described = entry.mapping(["address", "nodes"], required=["address", "nodes"])
        text = described["address"].text()
        with described["address"].error_context():
            addresses[name] = str(ipaddress.IPv4Address(text))
        for item in described["nodes"].items():
            chosen = item.choice("node or role", [*roles, *known_roles])
            for node in (node for node, role in roles.items() if chosen in (node, role)):
                if host_of.setdefault(node, name) != name:
                    item.fail(f"{node} is already on the host {host_of[node]}")
    if unplaced := roles.keys() - host_of.keys():
        keys["hosts"].fail(f"no host runs {', '.join(sorted(unplaced))}")
    if host not in addresses:
        raise InputError(f"{path}: {unknown('host', host, addresses)}")
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.bind((addresses[host], 0))
        except OSError:
            raise InputError(
                f"{path}: {addresses[host]}, of '{host}', is no address of this machine"
            ) from None
    nodes = frozenset(node for node, place in host_of.items() if place == host)
    own_address = addresses.pop(host)
    nodes_by_host = {
        name: [node for node in host_of if host_of[node] == name] for name in addresses
    }
    awaited = (
        f"{n.replace(';', ',')} at {addresses[n]}={','.join(v)}"
        for n, v in nodes_by_host.items()
        if v
    )
    return Placement(nodes, own_address, tuple(addresses.values()), ";".join(awaited))


def _has_carrier(address: str) -> bool:
    states = psutil.net_if_stats()
    interfaces = (
        interface
        for interface, addresses in psutil.net_if_addrs().items()
        if any(a.address == address for a in addresses)
    )
    return all(states[name].isup for name in interfaces if name in states)


def _has_fast_dds_3() -> bool:
    """Returns whether this is Fast DDS 3, which came with rclpy 8 and renamed profile elements."""
    try:
        return int(version("rclpy").partition(".")[0]) >= 8
    except PackageNotFoundError:
        return False


def _use_profile(path: Path) -> dict[str, str]:
    # Fast DDS 3 warns about the variable's old name.
    names = _PROFILE_VARIABLES[:1] if _has_fast_dds_3() else _PROFILE_VARIABLES
    return dict.fromkeys(names, str(path)) | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}
