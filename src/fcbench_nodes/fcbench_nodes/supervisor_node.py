"""The supervisor, with its services, its watch on the other nodes and its diagnostics."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

from fcbench_msgs.msg import Fault
from std_srvs.srv import Trigger

from fcbench.control.supervisor import Supervisor
from fcbench.core.block import PERIOD
from fcbench.core.errors import Exit, InputError
from fcbench.core.graph import CYCLE
from fcbench_nodes import diagnostics
from fcbench_nodes.bench_node import StallWatch
from fcbench_nodes.block_node import BlockNode
from fcbench_nodes.lifecycle import LifecycleManager
from fcbench_nodes.parameters import declare_fixed


class SupervisorNode(BlockNode):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._supervisor = supervisor = cast(Supervisor, self.block)
        supervisor.stay = declare_fixed(
            self, "stay", False, "Wait for good after a fault or a stop"
        )
        managed = [node.name for node in self.graph.nodes if node.role in ("driver", "controller")]
        self._lifecycle = LifecycleManager(self, managed)
        self._reported = 0  # faults that the other nodes know of
        self._watch = StallWatch(self, self._on_stall)
        self._diagnostics = diagnostics.Diagnostics(self, "state")
        self.listen(Fault, "fault", self._on_fault)
        self.repeat(diagnostics.INTERVAL, self._keep_house)
        services = {
            "start": (self._start, "warming up"),
            "stop": (supervisor.stop, "stopping"),
            "reset": (self._reset, "the fault is cleared; the bench is idle until it is started"),
        }
        for service, (action, answer) in services.items():
            self.create_service(Trigger, service, partial(self._serve, action, answer))

    def is_ready(self) -> bool:
        # A supervisor that was refused must not manage the nodes of the bench that is running.
        return self.exit_code is None and self._lifecycle.poll()

    def on_arrival(self) -> None:
        if (beat := self.inbox.lanes[CYCLE.name]).went_back and self.cycle >= 0:
            beat.went_back = False
            self._trip("the clock was rewound")
        super().on_arrival()

    def step(self, cycle: int) -> None:
        super().step(cycle)
        self._report()

    def _trip(self, cause: str) -> None:
        self._supervisor.trip(cause)
        self._report()

    def _report(self) -> None:
        while self._reported < len(self._supervisor.faults):
            self.report_fault(self._supervisor.faults[self._reported].cause)
            self._reported += 1

    def _on_fault(self, message: Fault) -> None:
        if message.node != self.get_name():
            self._supervisor.trip(message.cause)
            self._reported = len(self._supervisor.faults)

    def _on_stall(self) -> None:
        if self._watch.is_expected:
            return
        if self.scenario.on_hardware:
            self._trip(f"stale data: nothing on {self.inbox.laggard()} for {self.stall_time} s")
        else:
            self._trip(f"the clock has stood still for {self.stall_time:g} s")

    def _start(self) -> None:
        if self._supervisor.latched is None and not self._lifecycle.poll():
            raise InputError("the driver or the controller is not active yet")
        self._supervisor.start()

    def _reset(self) -> None:
        self._supervisor.clear()
        self._lifecycle.doubt()
        self._lifecycle.poll()

    def _serve(self, action: Callable[[], None], answer: str, request: Any, response: Any) -> Any:
        try:
            action()
            response.success, response.message = True, answer
        except InputError as error:
            response.message = str(error)
        return response

    def _keep_house(self) -> None:
        supervisor, lanes = self._supervisor, self.inbox.lanes
        if self.cycle < 0:
            return
        self._lifecycle.poll()
        idle = self._watch.idle_time
        if idle > self.stall_time + supervisor.settings.reset_time:
            self.give_up("the cycle does not resume", Exit.FAULT)
        newest = max(lane.newest for lane in lanes.values())
        waited = idle if idle > self.stall_time else 0
        ages = {
            f"age of {n} [ms]": round(1000 * ((newest - lane.newest) * PERIOD + waited))
            for n, lane in lanes.items()
        }
        values = {"state": supervisor.state.name.lower(), "faults": len(supervisor.faults), **ages}
        if supervisor.latched:
            self._diagnostics.publish(diagnostics.ERROR, supervisor.latched.cause, values)
        else:
            self._diagnostics.publish(diagnostics.OK, supervisor.state.name.lower(), values)
