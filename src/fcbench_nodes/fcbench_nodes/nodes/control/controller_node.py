"""Holds the controller node, whose controller can be changed while the bench runs."""

from typing import Any, cast

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn

from fcbench.control.switch import ControllerSwitch
from fcbench.core.errors import InputError, unknown
from fcbench_nodes.nodes import alarms
from fcbench_nodes.nodes.base.block_node import BlockNode


class ControllerNode(LifecycleNodeMixin, BlockNode):
    """Runs the controller that the parameter ``controller`` selects.

    It commands the plant only while its lifecycle state is active. Deactivating it trips the bench.
    """

    def __init__(self, name: str, **options: Any) -> None:
        BlockNode.__init__(self, name, **options)
        LifecycleNodeMixin.__init__(self)
        self._switch = cast(ControllerSwitch, self.block)
        self._switch.enabled = False
        descriptor = ParameterDescriptor(
            description="The controller in use. A change is bumpless",
            additional_constraints=", ".join(self._switch.names),
        )
        chosen = self.declare_parameter("controller", self._switch.selected, descriptor)
        if not (result := self._select([chosen])).successful:
            raise InputError(f"{name}: {result.reason}")
        self.add_on_set_parameters_callback(self._select)

    @property
    def is_off(self) -> bool:
        return self._switch.is_off

    def on_activate(self, state: Any) -> Any:
        """Lets the controller command the plant."""
        self._switch.enabled = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        """Switches the controller off, and raises an alarm if the cycle has begun."""
        if self._switch.enabled and self.cycle >= 0:
            self.raise_alarm(alarms.NODE_DEACTIVATED, role="controller")
        self._switch.enabled = False
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        """Resets the controllers."""
        # The controllers stay built, since building them again would stall the cycle for seconds.
        self._switch.reset()
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        """Deactivates the node."""
        return self.on_deactivate(state)

    def _select(self, parameters: list[Any]) -> SetParametersResult:
        for parameter in parameters:
            if parameter.name == "controller":
                if parameter.value not in self._switch.names:
                    reason = unknown("controller", parameter.value, self._switch.names)
                    return SetParametersResult(successful=False, reason=reason)
                if (before := self._switch.selected) != parameter.value:
                    if self.spec.name in self.scenario.without:
                        reason = "a node of your own is the controller"
                        return SetParametersResult(successful=False, reason=reason)
                    self.note_change(f"the controller went from {before} to {parameter.value}")
                self._switch.select(parameter.value)
        return SetParametersResult(successful=True)
