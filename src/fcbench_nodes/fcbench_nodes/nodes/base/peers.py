"""Tells the user when another host of the bench does not appear."""

import time
from typing import Any

from fcbench_nodes.nodes.base.parameters import declare_fixed

_WARNING_DELAY = 10.0  # s without a sign of another host, after which the user is warned
_TIMEOUT = 120.0  # s after which the node ends; the other host may compile for a minute first


class PeerWatch:
    """Waits for a node of each other host to appear, and ends its own node if none does.

    The parameter ``peers`` lists those hosts, such as ``desk at 192.0.2.2=observer,controller;…``.
    """

    def __init__(self, node: Any) -> None:
        text = declare_fixed(node, "peers", "", "The other hosts and their nodes")
        hosts = (each.rpartition("=") for each in text.split(";") if each)
        self._missing_hosts = {host: set(nodes.split(",")) for host, _, nodes in hosts}
        self._node = node
        self._started_at = time.monotonic()
        self._has_warned = False
        if self._missing_hosts:
            self._timer = node.create_steady_timer(1.0, self._check)

    def _check(self) -> None:
        node, waited = self._node, time.monotonic() - self._started_at
        discovered = node.get_node_names_and_namespaces()
        present = {name for name, namespace in discovered if namespace == node.get_namespace()}
        self._missing_hosts = {
            host: nodes for host, nodes in self._missing_hosts.items() if not nodes & present
        }
        hosts = " or ".join(self._missing_hosts)
        if not self._missing_hosts:
            self._timer.cancel()
        elif waited > _TIMEOUT:
            node.exit_with_error(f"nothing was heard from the host {hosts} in {_TIMEOUT:.0f} s")
        elif waited > _WARNING_DELAY and not self._has_warned:
            self._has_warned = True
            node.get_logger().warning(
                f"nothing is heard from the host {hosts} yet. It may still be compiling. If not, "
                "is it started, with the same namespace and ROS_DOMAIN_ID, another "
                "/etc/machine-id, and UDP open between the two?"
            )
