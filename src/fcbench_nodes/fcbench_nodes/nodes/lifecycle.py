"""Bringing managed nodes to the active state."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.node import Node

_NEXT = {
    State.PRIMARY_STATE_UNCONFIGURED: Transition.TRANSITION_CONFIGURE,
    State.PRIMARY_STATE_INACTIVE: Transition.TRANSITION_ACTIVATE,
}
_PATIENCE = 20  # calls of poll, after which an unanswered request is sent again


class LifecycleManager:
    """Never waits: each ``poll`` takes every node at most one transition further."""

    def __init__(self, node: Node, names: Iterable[str]) -> None:
        self._node = node
        self._clients = {name: self._connect(name) for name in names}
        self._inactive = set(self._clients)
        self._asked: dict[str, int] = {}

    def ask_again(self) -> None:
        """Someone may have deactivated a node, so ask them all again."""
        self._inactive = set(self._clients)

    def poll(self) -> bool:
        """Whether all are active."""
        for name in (name for name, age in self._asked.items() if age >= _PATIENCE):
            # Under load, a server may never discover a client, and then cannot answer it.
            for client in self._clients[name]:
                self._node.destroy_client(client)
            self._clients[name] = self._connect(name)
        self._asked = {name: age + 1 for name, age in self._asked.items() if age < _PATIENCE}
        for name in self._inactive - self._asked.keys():
            if all(client.service_is_ready() for client in self._clients[name]):
                self._asked[name] = 0
                answer = self._clients[name][0].call_async(GetState.Request())
                answer.add_done_callback(partial(self._on_state, name))
        return not self._inactive

    def _connect(self, name: str) -> tuple[Any, Any]:
        return (
            self._node.create_client(GetState, f"{name}/get_state"),
            self._node.create_client(ChangeState, f"{name}/change_state"),
        )

    def _on_state(self, name: str, answer: Any) -> None:
        state = answer.result().current_state.id
        if state in _NEXT:
            request = ChangeState.Request(transition=Transition(id=_NEXT[state]))
            self._clients[name][1].call_async(request).add_done_callback(
                lambda _: self._asked.pop(name, 0)
            )
            return
        self._asked.pop(name, None)
        if state == State.PRIMARY_STATE_ACTIVE:
            self._inactive.discard(name)
