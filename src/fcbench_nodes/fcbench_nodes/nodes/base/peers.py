"""Telling the user when another host of the bench stays away."""

import time
from typing import Any

from fcbench_nodes.nodes.base.parameters import declare_fixed

_PATIENCE, _HOPELESS = 10.0, 120.0  # s


class PeerWatch:
    """The parameter ``peers`` is a list such as ``desk at 192.0.2.2=observer,controller;…``."""

    def __init__(self, node: Any) -> None:
        text = declare_fixed(node, "peers", "", "The other hosts and their nodes")
        hosts = (each.rpartition("=") for each in text.split(";") if each)
        self._away = {host: set(nodes.split(",")) for host, _, nodes in hosts}
        self._node, self._since, self._has_warned = node, time.monotonic(), False
        if self._away:
            self._timer = node.repeat(1.0, self._look)

    def _look(self) -> None:
        node, waited = self._node, time.monotonic() - self._since
        known = node.get_node_names_and_namespaces()
        seen = {name for name, namespace in known if namespace == node.get_namespace()}
        self._away = {host: nodes for host, nodes in self._away.items() if not nodes & seen}
        hosts = " or ".join(self._away)
        if not self._away:
            self._timer.cancel()
        elif waited > _HOPELESS:
            node.give_up(f"nothing was heard from the host {hosts} in {_HOPELESS:.0f} s")
        elif waited > _PATIENCE and not self._has_warned:
            self._has_warned = True
            node.get_logger().warning(
                f"nothing is heard from the host {hosts} yet. It may still be compiling. If not, "
                "is it started, with the same namespace and ROS_DOMAIN_ID, another "
                "/etc/machine-id, and UDP open between the two?"
            )
