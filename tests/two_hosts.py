"""Two network namespaces on one cable, with the addresses of the shipped network file."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

from ros_support import started
from support import ROOT


class NoNamespacesError(Exception):
    """Making network namespaces needs root and iproute2."""


def ip(command):
    return subprocess.run(["ip", *command.split()], capture_output=True).returncode == 0


class Hosts:
    def __init__(self, names, folder):
        self._names = names
        self.prefixes = {host: ["ip", "netns", "exec", name] for host, name in names.items()}
        # Fast DDS tells hosts apart by this file. The mount is private to the namespace's process.
        if Path("/etc/machine-id").exists():
            (identity := folder / "machine-id").write_text(32 * "1")
            script = 'mount --bind "$0" /etc/machine-id && exec "$@"'
            self.prefixes["desk"] += ["sh", "-c", script, str(identity)]

    def set_link(self, state):
        assert ip(f"-n {self._names['desk']} link set cable {state}")

    def lose_packets(self, percent):
        """Drops this share of the packets on the cable, in each direction."""
        rules = (
            "add table inet lossy; add chain inet lossy in { type filter hook input priority 0; };"
            f"add rule inet lossy in iifname cable numgen random mod 100 < {percent} counter drop"
        )
        for prefix in self.prefixes.values():
            subprocess.run([*prefix, "nft", rules], check=True)

    def lost_packets(self):
        lists = (
            subprocess.check_output([*p, "nft", "list ruleset"]) for p in self.prefixes.values()
        )
        return sum(int(each.partition(b"counter packets")[2].split()[0]) for each in lists)

    def up(self, stack, scenario, out, *flags, hosts=("bench", "desk")):
        shared = ["up", scenario, "--network", ROOT / "config/network.yaml", "--out", out, *flags]
        return [
            stack.enter_context(started(*shared, "--host", host, prefix=self.prefixes[host]))
            for host in hosts
        ]


@contextmanager
def two_hosts(folder):
    names = {host: f"fcbench-{host}-{os.getpid()}" for host in ("bench", "desk")}
    if not shutil.which("ip") or not ip(f"netns add {names['bench']}"):
        raise NoNamespacesError
    try:
        assert ip(f"netns add {names['desk']}")
        assert ip(f"-n {names['bench']} link add cable type veth peer cable netns {names['desk']}")
        for number, name in enumerate(names.values(), start=1):
            assert ip(f"-n {name} address add 192.0.2.{number}/24 dev cable")
            assert all(ip(f"-n {name} link set {link} up") for link in ("lo", "cable"))
        yield Hosts(names, folder)
    finally:
        for name in names.values():
            ip(f"netns delete {name}")
