"""Holds the sequencer node, with its set-point service, scenario action and progress topic."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

from fcbench_msgs.action import RunScenario
from fcbench_msgs.msg import Progress
from fcbench_msgs.srv import SetPoint
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from fcbench.control.interlocks import SupervisorSettings
from fcbench.core.errors import InputError
from fcbench.core.phases import PAUSED, Phase, SupervisorCommand
from fcbench.core.roles import ESTIMATE
from fcbench.planning.procedure_sequencer import ProcedureSequencer
from fcbench.planning.sequencer import Sequencer
from fcbench.studies.replanning import Programme, Situation, begin_scenario, change_set_point
from fcbench_nodes.nodes.base.bench_node import CycleWatchdog
from fcbench_nodes.nodes.base.block_node import BlockNode
from fcbench_nodes.nodes.base.parameters import declare_fixed
from fcbench_nodes.nodes.control.display import Display
from fcbench_nodes.nodes.control.worker import Worker
from fcbench_nodes.transport.codec import set_stamp

_PROGRESS_EVERY = 20  # cycles
_DISPLAY_EVERY = 10  # cycles
_SUPERVISOR_HEAD_START = 2.0  # s that the supervisor is given to end a stalled bench first


class SequencerNode(BlockNode):
    """Publishes the references, and has a second process plan an operator's requests."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._sequencer = cast(Sequencer, self.block)
        self._sequencer.stay = declare_fixed(self, "stay", False, "Hold the last set point")
        self._programme = Programme.of(self.scenario, self._sequencer.schedule)
        self._worker, self._display = Worker(), Display(self, self.scenario.plant)
        self._goal: Any = None
        self._goal_outcome: Future | None = None
        self._progress_publisher = self.advertise(Progress, "progress", [self.graph.nodes[0].name])
        # The supervisor ends a bench whose cycle has stopped, unless its own process hangs.
        supervision = cast(SupervisorSettings, self.graph.node("supervisor").tuning["supervisor"])
        self._watchdog = CycleWatchdog(
            self, end_after=lambda: supervision.reset_time + _SUPERVISOR_HEAD_START
        )
        # These callbacks wait for the planner, and the cycle must go on meanwhile.
        waiting = ReentrantCallbackGroup()
        self.create_service(SetPoint, "set_point", self._set_point, callback_group=waiting)
        self.create_service(Trigger, "skip", self._skip)
        self._action = ActionServer(
            self,
            RunScenario,
            "run_scenario",
            self._run_scenario,
            callback_group=waiting,
            goal_callback=lambda _: (
                GoalResponse.REJECT if self._reason_to_refuse() else GoalResponse.ACCEPT
            ),
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def close(self) -> None:
        self._worker.close()

    def step(self, cycle: int) -> None:
        self._worker.poll()
        was_idle = self._sequencer.phase == Phase.IDLE
        super().step(cycle)
        if was_idle and self._sequencer.phase != Phase.IDLE:
            self._release_on_a_new_start()
        if cycle % _DISPLAY_EVERY == 0:
            self._display.show(self._sequencer.reference, self._estimates())
        if cycle % _PROGRESS_EVERY == 0 or self._sequencer.phase == Phase.FINISHED:
            self._report_progress(cycle)
            self._follow_goal()

    def _release_on_a_new_start(self) -> None:
        """Drops the operator's set points after ``start``, but keeps them after ``continue``."""
        if self.inbox.values[self._sequencer.inputs.index("order")] == SupervisorCommand.RUN:
            if held := self._programme.held(self.scenario.plant):
                self.note_change(f"the new start released {', '.join(held)}")
            self._programme, self._sequencer.is_overridden = self._programme.as_written(), False

    def _estimates(self) -> dict[str, float]:
        slot = self._sequencer.inputs.index
        return {n: self.inbox.values[slot(ESTIMATE.of(n))] for n in self.scenario.plant.outputs}

    def _report_progress(self, cycle: int) -> None:
        sequencer, outputs = self._sequencer, self.scenario.plant.outputs
        reference = sequencer.reference
        state = self.inbox.values[sequencer.inputs.index("state")]
        is_latched = state == Phase.FAULT and sequencer.phase == Phase.IDLE
        phase = (Phase.FAULT if is_latched else sequencer.phase).name.lower()
        message = Progress(
            phase=PAUSED if sequencer.is_paused else phase,
            scenario_time=sequencer.scenario_time,
            duration=float(sequencer.schedule.duration),
            names=outputs,
            references=[reference[name] for name in outputs],
            estimates=list(self._estimates().values()),
        )
        set_stamp(message.header.stamp, cycle)
        self._progress_publisher.publish(message)

    def _reason_to_refuse(self, *, during_goal: bool = False) -> str:
        """Returns why an operator's request cannot be taken at present, or an empty text."""
        if self.cycle < 0:
            return "the bench has not begun yet"
        if self._sequencer.phase != Phase.RUNNING:
            return f"the bench is not running, but in {self._sequencer.phase.name.lower()}"
        if self._worker.is_busy:
            return "the last request is still being planned"
        if self._sequencer.is_paused and not during_goal:
            return "the bench is paused"
        return "a scenario is running" if self._goal and not during_goal else ""

    def _plan(self, job: Callable[..., Any], *arguments: Any) -> Future:
        """Hands a job to the planning process, and returns the future of its result and error."""
        sequencer = self._sequencer
        situation = Situation(
            self.scenario_file,
            not self.scenario.on_hardware,
            sequencer.scenario_time,
            sequencer.reference,
            not sequencer.is_moving,
        )
        planned = Future(executor=self.executor)
        self._worker.submit(partial(job, situation, *arguments), lambda *a: planned.set_result(a))
        return planned

    def _skip(self, request: Any, response: Any) -> Any:
        try:
            if not isinstance(self._sequencer, ProcedureSequencer):
                raise InputError("this scenario has no procedure")
            if refusal := self._reason_to_refuse(during_goal=True):
                raise InputError(refusal)
            response.message, response.success = self._sequencer.skip_stage(), True
            self.note_change(response.message)
        except InputError as error:
            response.message = str(error)
        return response

    async def _set_point(self, request: Any, response: Any) -> Any:
        if not (refusal := self._reason_to_refuse(during_goal=True)):
            arguments = (self._programme, list(request.values), request.over)
            result, refusal = await self._plan(change_set_point, *arguments)
        if not refusal and self._sequencer.phase != Phase.RUNNING:
            refusal = "the run has ended"
        if refusal:
            response.message = refusal
            return response
        self._programme, transitions = result
        self._sequencer.replace(transitions)
        self.note_change(f"the set point was changed: {', '.join(request.values)}")
        response.accepted, response.message = True, f"moving over {transitions[0].takes:.3g} s"
        if held := self._programme.held(self.scenario.plant):
            response.message += f"; held until released: {', '.join(held)}"
        self._sequencer.is_overridden = bool(held)
        return response

    async def _run_scenario(self, goal: Any) -> Any:
        if self._goal is not None:
            goal.abort()
            return RunScenario.Result(message="a scenario is running")
        self._goal = goal
        was_holding = self._sequencer.holding
        self._sequencer.holding = True
        result, outcome = await self._plan(begin_scenario, goal.request.scenario)
        if result is None or self._sequencer.phase != Phase.RUNNING:
            self._sequencer.holding, outcome = was_holding, outcome or "the bench stopped"
        else:
            self._programme, schedule, approach = result
            self._sequencer.begin(schedule, approach)
            self.note_change(f"another scenario was begun: {goal.request.scenario}")
            self._goal_outcome = Future(executor=self.executor)
            outcome = await self._goal_outcome
        self._goal = None
        if outcome == "completed":
            goal.succeed()
        elif outcome == "cancelled":
            goal.canceled()
        else:
            goal.abort()
        return RunScenario.Result(completed=outcome == "completed", message=outcome)

    def _follow_goal(self) -> None:
        """Sends the running goal's feedback, and ends the goal once it has an outcome."""
        if self._goal_outcome is None:
            return
        sequencer = self._sequencer
        progress = min(1.0, sequencer.scenario_time / sequencer.schedule.duration)
        feedback = RunScenario.Feedback(scenario_time=sequencer.scenario_time, progress=progress)
        self._goal.publish_feedback(feedback)
        if sequencer.phase not in (Phase.WARM_UP, Phase.RUNNING):
            outcome = "the bench stopped"
        elif self._goal.is_cancel_requested:
            self._programme, outcome = Programme(sequencer.reference), "cancelled"
            sequencer.halt()
        elif progress == 1:
            outcome = "completed"
        else:
            return
        future, self._goal_outcome = self._goal_outcome, None
        future.set_result(outcome)
