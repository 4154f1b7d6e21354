"""Brings the managed nodes to the active state of the ROS 2 lifecycle."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.node import Node

_NEXT_TRANSITION = {
    State.PRIMARY_STATE_UNCONFIGURED: Transition.TRANSITION_CONFIGURE,
    State.PRIMARY_STATE_INACTIVE: Transition.TRANSITION_ACTIVATE,
}
# s after which a request is sent again. A server cannot answer a client that it has not found yet.
_REPLY_TIMEOUT = 2.0


class _ManagedNode:
    """Asks one node for its state, and requests the next transition until it is active.

    Its clients are never destroyed, since that can deadlock a peer: see ``exit_process``.
    """

    def __init__(self, manager: Node, name: str) -> None:
        self.is_active = False
        self._get_state = manager.create_client(GetState, f"{name}/get_state")
        self._change_state = manager.create_client(ChangeState, f"{name}/change_state")
        self._pending: Any = None  # the future of the request that is under way
        self._requested_at = 0.0

    def poll(self) -> None:
        """Asks for the node's state, unless a request is under way and has not timed out."""
        if self._pending is not None and time.monotonic() > self._requested_at + _REPLY_TIMEOUT:
            for client in (self._get_state, self._change_state):
                client.remove_pending_request(self._pending)
            self._pending = None
        is_found = self._get_state.service_is_ready() and self._change_state.service_is_ready()
        if is_found and self._pending is None:
            self._ask_for_state()

    def _ask_for_state(self) -> None:
        self._ask(self._get_state, GetState.Request(), self._on_state)

    def _ask(self, client: Any, request: Any, on_response: Callable[[Any], None]) -> None:
        def on_done(answer: Any) -> None:
            if answer is self._pending:
                self._pending = None
                on_response(answer.result())

        self._pending, self._requested_at = client.call_async(request), time.monotonic()
        self._pending.add_done_callback(on_done)

    def _on_state(self, response: Any) -> None:
        state = response.current_state.id
        self.is_active = state == State.PRIMARY_STATE_ACTIVE
        if state in _NEXT_TRANSITION:
            request = ChangeState.Request(transition=Transition(id=_NEXT_TRANSITION[state]))
            self._ask(self._change_state, request, self._on_transition)

    def _on_transition(self, response: Any) -> None:
        if response.success:
            self._ask_for_state()


class LifecycleManager:
    """Takes nodes through configure and activate, and never waits for them."""

    def __init__(self, node: Node, names: Iterable[str]) -> None:
        self._managed = [_ManagedNode(node, name) for name in names]

    def ask_again(self) -> None:
        """Forgets which nodes are active, since someone may have deactivated one."""
        for managed in self._managed:
            managed.is_active = False

    def poll(self) -> bool:
        """Asks the nodes that are not known to be active. Returns whether all are."""
        inactive = [managed for managed in self._managed if not managed.is_active]
        for managed in inactive:
            managed.poll()
        return not inactive
