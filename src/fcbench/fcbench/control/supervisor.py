"""The bench's state, with a fault that latches."""

from collections.abc import Hashable

import numpy as np

from fcbench.control import run_alarms
from fcbench.control.interlock_block import Interlocks
from fcbench.control.interlocks import Interlock, Protection, SupervisorSettings
from fcbench.control.restart import Restarts, RestartSettings
from fcbench.control.timeouts import Timeouts
from fcbench.core.alarms import Alarm, with_code
from fcbench.core.block import CYCLES_PER_SECOND, PERIOD, Block
from fcbench.core.errors import InputError
from fcbench.core.phases import ACTIVE, Fault, Level, Notice, Phase, SupervisorCommand
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Array
from fcbench.core.tape import Places, Tape, places_of
from fcbench.planning.arrival import ProgressWatch

_OBSERVER_SETTLING = CYCLES_PER_SECOND  # cycles of idling before a cold start, for the observer
_WARM_UP, _FAULT = int(Phase.WARM_UP), int(Phase.FAULT)


class Supervisor(Block):
    """Orders the sequencer to run, shut down, stop in order or stay off. Its state is the
    sequencer's phase, unless a fault is latched.

    A reset leads to idle, and only ``start`` moves anything again, unless there is a ``restart``
    for faults that pass. Without ``stay``, a fault that is not reset in time ends the run. A plant
    that ``can_stop`` has an orderly stop; any other goes safe at once in its place.
    """

    def __init__(
        self,
        protection: Protection,
        settings: SupervisorSettings,
        watch: ProgressWatch,
        *,
        cold: bool,
        armed: bool = True,
        can_stop: bool = False,
        first_command: SupervisorCommand = SupervisorCommand.RUN,
        restart: RestartSettings | None = None,
        first_cycle: int = 0,
        timeouts: Timeouts | None = None,
    ) -> None:
        self._first_command, self._restarts = first_command, restart and Restarts(restart)
        self._interlocks = Interlocks(protection, settings)
        self._settings, self._armed, self._can_stop = settings, armed, can_stop
        timed = timeouts.inputs if timeouts else ()
        self.inputs = tuple(
            dict.fromkeys([*self._interlocks.inputs, "phase", *watch.signals, *timed])
        )
        self._timeouts, self._timeout_inputs = timeouts, slice(len(self.inputs) - len(timed), None)
        self._procedure_flags = 0.0
        self._watch, self._progress_inputs = (
            watch,
            np.array([self.inputs.index(n) for n in watch.signals]),
        )
        self._interlock_inputs = slice(len(self._interlocks.inputs))
        self._phase_slot = self.inputs.index("phase")
        self.outputs = ("state", "order")
        self.stay = False
        self.faults: list[Fault] = []  # every one since the run began
        self.notices: list[Notice] = []  # likewise
        self.latched: Fault | None = None
        self.active_warnings: tuple[Interlock, ...] = ()  # those that hold now
        self._worst_fault: Interlock | None = None
        self._raised_faults: list[Interlock] = []
        self._flags = b""
        self._command = SupervisorCommand.OFF if cold else SupervisorCommand.RUN
        self._phase: float = Phase.IDLE if cold else Phase.RUNNING
        self._starts_itself = cold
        self._cycles, self._first_cycle, self._warm_up_cycles = first_cycle, first_cycle, 0
        self._has_stalled = False
        self._safe_since = 0.0
        self._result = np.zeros(2)

    @property
    def state(self) -> Phase:
        return Phase.FAULT if self.latched else Phase(int(self._phase))

    @property
    def is_stopping(self) -> bool:
        return self._command == SupervisorCommand.STOP

    @property
    def is_paused(self) -> bool:
        return self._command == SupervisorCommand.PAUSE and self.state == Phase.RUNNING

    @property
    def warnings(self) -> tuple[str, ...]:
        """Returns the causes of the warnings that hold now."""
        return tuple(warning.cause for warning in self.active_warnings)

    @property
    def checks(self) -> list[Interlock]:
        return self._interlocks.checks

    @property
    def settings(self) -> SupervisorSettings:
        return self._settings

    def step(self, values: Array) -> Array:
        flags = self._interlocks.step(values[self._interlock_inputs])
        if flags.tobytes() != self._flags:
            self._note_raised(flags)
        if (phase := values.item(self._phase_slot)) >= 0:
            self._phase = phase
        if phase == _WARM_UP:
            watched = np.append(
                values[self._progress_inputs], [self._warm_up_cycles == 0, self._stall_time]
            )
            self._has_stalled = bool(self._watch.step(watched)[0])
            self._warm_up_cycles += 1
        else:
            self._warm_up_cycles = 0
        if self._timeouts:
            self._watch_procedure(self._timeouts, values[self._timeout_inputs])
        if self._restarts and self._restarts.is_pending(self._time):
            self._await_restart(self._restarts)
        elif self.latched:
            self._follow_fault()
        elif self._worst_fault and self._armed:
            self._trip_on(self._worst_fault)
        elif self._warm_up_cycles and (failure := self._warm_up_failure()):
            reasons = self._watch.reasons()
            cause = failure.message.format(reasons=f": {reasons}" if reasons else "")
            self.trip(cause, failure.level, code=failure.code)
        elif self._starts_itself and self._cycles >= self._first_cycle + _OBSERVER_SETTLING:
            self._command, self._starts_itself = self._first_command, False
        self._cycles += 1
        self._result[0], self._result[1] = _FAULT if self.latched else self._phase, self._command
        return self._result

    def tape_key(self) -> Hashable:
        is_restarting = self._restarts and self._restarts.is_pending(self._time)
        if self.latched or self._starts_itself or is_restarting or self._procedure_flags:
            return None
        return (self._flags, self._phase, self._settings.warm_up_time)

    def trace(self, tape: Tape, places: Places) -> Places:
        tape.expect(places[self._phase_slot :][:1], self._phase)
        if self._warm_up_cycles:
            watched = np.append(
                places[self._progress_inputs], tape.constant([False, self._stall_time])
            )
            tape.expect(self._watch.trace(tape, watched), False)
            tape.end_within(self._settings.warm_up_time * CYCLES_PER_SECOND - self._warm_up_cycles)
        tape.expect(
            self._interlocks.trace(tape, places[self._interlock_inputs]), np.frombuffer(self._flags)
        )
        if self._timeouts:
            tape.expect(places[self._timeout_inputs][:1], 0.0)
        return places_of(self._result)

    def skip(self, cycles: int, outputs: Array) -> None:
        self._cycles += cycles
        if self._warm_up_cycles:
            self._warm_up_cycles += cycles

    def trip(
        self, cause: str, level: Level = Level.TRIP, *, may_pass: bool = False, code: str = ""
    ) -> None:
        """Latches a fault.

        While one is latched, others are only its consequences and are not recorded, unless they
        cut its orderly stop short or rule out its restart.

        Args:
            cause: What the operator reads.
            level: Whether to stop in order, or to go safe at once.
            may_pass: Whether the fault is transient, so that a restart may follow.
            code: The alarm's code.
        """
        is_restarting = bool(self._restarts and self._restarts.is_pending(self._time))
        if self._restarts and (not may_pass or self.is_paused):
            self._restarts.cancel()
        elif self._restarts and (is_restarting or self.state in (Phase.WARM_UP, Phase.RUNNING)):
            self._restarts.ask(self._time)
        is_graver = (self.is_stopping and level == Level.TRIP) or (is_restarting and not may_pass)
        if self.latched and not is_graver:
            return
        in_order = level == Level.STOP and self._can_stop and self.state in ACTIVE
        self.faults.append(Fault(self._time, cause, code))
        self.latched = self.latched or self.faults[-1]
        self._command, self._starts_itself = (
            SupervisorCommand.STOP if in_order else SupervisorCommand.OFF,
            False,
        )
        self._safe_since = self._time

    def start(self, order: SupervisorCommand = SupervisorCommand.RUN) -> None:
        if self.state != Phase.IDLE and not (
            self.is_paused and order == SupervisorCommand.CONTINUE
        ):
            raise InputError(
                f"the bench starts from idle only, and is in {self.state.name.lower()}"
            )
        self._command = order
        self._cancel_automatic_start()

    def pause(self) -> None:
        """Hold the scenario where it is, with the plant under control, until told to continue."""
        if self.is_paused:
            raise InputError("the bench is paused already")
        if self.state != Phase.RUNNING or self._command == SupervisorCommand.SHUT_DOWN:
            raise InputError(f"the bench is not running, but in {self.state.name.lower()}")
        self._command = SupervisorCommand.PAUSE

    def stop(self) -> None:
        """Shut down in order. A second stop, or one with nothing to shut down, does not wait."""
        self._cancel_automatic_start()
        if self.state in ACTIVE and self.state != Phase.SHUTDOWN:
            self._command = SupervisorCommand.SHUT_DOWN
        else:
            self._command = SupervisorCommand.OFF if self.stay else SupervisorCommand.END

    def clear(self) -> None:
        if self.latched is None:
            raise InputError("there is no fault to reset")
        if self._worst_fault:
            raise InputError(
                f"still the case: {with_code(self._worst_fault.cause, self._worst_fault.code)}"
            )
        if self.is_stopping:
            raise InputError("the bench is still stopping in order; a stop makes it safe at once")
        self._cancel_automatic_start()
        self._unlatch()

    def retune(self, section: str, settings: Settings) -> None:
        assert isinstance(settings, SupervisorSettings)
        self._settings = settings
        self._interlocks.retune(section, settings)

    def _watch_procedure(self, timeouts: Timeouts, values: Array) -> None:
        self._procedure_flags = values.item(0)
        if alarm := timeouts.update(values):
            (cause, level), code = alarm, run_alarms.PROCEDURE_TIMEOUT.code
            if level == Level.WARNING:
                self._warn(cause, code)
            else:
                self.trip(cause, level, code=code)

    def _warn(self, cause: str, code: str) -> None:
        self.notices.append(Notice(self._time, cause, code=code))

    def _trip_on(self, interlock: Interlock) -> None:
        self.trip(interlock.cause, interlock.level, code=interlock.code)

    def _unlatch(self) -> None:
        self.latched, self._command, self._phase = None, SupervisorCommand.OFF, Phase.IDLE

    def _cancel_automatic_start(self) -> None:
        self._starts_itself = False
        if self._restarts:
            self._restarts.cancel()

    def _await_restart(self, restarts: Restarts) -> None:
        self._safe_since = self._time
        if self._worst_fault:
            raised = (c for c in self._raised_faults if not c.is_signal_loss)
            alarm = next(raised, self._worst_fault)
            self.trip(alarm.cause, may_pass=alarm.is_signal_loss, code=alarm.code)
        elif restarts.is_quiet(self._time) and self.latched:
            self._unlatch()
            restarts.disturb(self._time)
        elif restarts.is_quiet(self._time):
            self._command = SupervisorCommand.CONTINUE
            self._warn(restarts.count(), run_alarms.AUTOMATIC_RESTART.code)
            return
        if not self.latched and not restarts.is_pending(self._time + PERIOD):
            self.trip(run_alarms.RESTART_FAILED.message, code=run_alarms.RESTART_FAILED.code)

    def _note_raised(self, flags: Array) -> None:
        self._flags = flags.tobytes()
        raised = [check for check, flag in zip(self._interlocks.checks, flags, strict=True) if flag]
        self._raised_faults = [check for check in raised if check.level > Level.WARNING]
        self._worst_fault = max(self._raised_faults, key=lambda check: check.level, default=None)
        warnings = {check.cause: check for check in raised if check.level == Level.WARNING}
        # What comes with a fault, or after it, is only its consequence.
        if not self.latched and not (self._worst_fault and self._armed):
            for cause, warning in warnings.items():
                if cause not in self.warnings:
                    self._warn(cause, warning.code)
        self.active_warnings = tuple(warnings.values())

    def _follow_fault(self) -> None:
        if self.is_stopping:
            self._safe_since = self._time
            if self._worst_fault and self._armed:
                self._trip_on(self._worst_fault)
            if self._phase in (Phase.IDLE, Phase.FINISHED):
                self._command = SupervisorCommand.OFF
        elif not self.stay and self._time - self._safe_since >= self._settings.reset_time:
            self._command = SupervisorCommand.END

    def _warm_up_failure(self) -> Alarm | None:
        if self._warm_up_cycles > self._settings.warm_up_time * CYCLES_PER_SECOND:
            return run_alarms.WARM_UP_TIMEOUT
        if self._has_stalled:
            return run_alarms.WARM_UP_STALLED
        return None

    @property
    def _stall_time(self) -> float:
        """For so many seconds a warm-up may get no nearer."""
        return max(
            run_alarms.STALL_SHARE * self._settings.warm_up_time, run_alarms.LEAST_STALL_TIME
        )

    @property
    def _time(self) -> float:
        return self._cycles / CYCLES_PER_SECOND
