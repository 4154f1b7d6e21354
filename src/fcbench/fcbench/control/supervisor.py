"""Keeps the bench's state, latches faults, and tells the sequencer what to do."""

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

_OBSERVER_SETTLING_CYCLES = CYCLES_PER_SECOND  # of idling before a cold start
_WARM_UP, _FAULT = int(Phase.WARM_UP), int(Phase.FAULT)


class Supervisor(Block):
    """Evaluates the interlocks, and commands the sequencer to run, pause, shut down or stop.

    It writes two signals. ``state`` is the sequencer's ``Phase``, or ``Phase.FAULT`` while a fault
    is latched. ``order`` is the ``SupervisorCommand``.

    Resetting a fault leads to idle. Only ``start`` moves anything again, unless the fault was
    transient and the scenario allows a ``restart``.

    Args:
        protection: The plant's interlocks and sensor checks.
        settings: Their thresholds, and the supervisor's own times.
        watch: Detects a warm-up that makes no progress.
        cold: Whether to begin idle, and start a warm-up after one second. If not, it begins
            running.
        armed: Whether an interlock may latch a fault. Warnings are given either way.
        can_stop: Whether the plant has an orderly stop. If not, a fault that calls for one trips.
        first_command: The command that ends the idling of a cold start.
        restart: The limits of automatic restarts after transient faults, or None to allow none.
        first_cycle: The number of the first cycle.
        timeouts: Watches the waits of a procedure, if there is one.

    Attributes:
        stay: Whether the bench stays up. If not, a fault that is not reset in time ends the run.
        faults: Every fault since the run began.
        notices: Every warning since the run began.
        latched: The fault that is latched, or None.
        active_warnings: The warnings whose conditions hold now.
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
        self._interlocks = Interlocks(protection, settings)
        self._settings = settings
        self._progress_watch = watch
        self._timeouts = timeouts
        self._restarts = Restarts(restart) if restart else None
        self._armed = armed
        self._can_stop = can_stop
        self._first_command = first_command
        self._first_cycle = first_cycle

        # The interlocks' inputs come first, and those of the timeouts last.
        timeout_signals = timeouts.inputs if timeouts else ()
        self.inputs = tuple(
            dict.fromkeys([*self._interlocks.inputs, "phase", *watch.signals, *timeout_signals])
        )
        self.outputs = ("state", "order")
        self._interlock_inputs = slice(len(self._interlocks.inputs))
        self._phase_slot = self.inputs.index("phase")
        self._progress_inputs = np.array([self.inputs.index(name) for name in watch.signals])
        self._timeout_inputs = slice(len(self.inputs) - len(timeout_signals), None)

        self.stay = False
        self.faults: list[Fault] = []
        self.notices: list[Notice] = []
        self.latched: Fault | None = None
        self.active_warnings: tuple[Interlock, ...] = ()
        self._raised_faults: list[Interlock] = []
        self._worst_fault: Interlock | None = None
        self._interlock_flags = b""  # the interlocks' last outputs, as bytes, which compare quickly
        self._procedure_flags = 0.0
        self._command = SupervisorCommand.OFF if cold else SupervisorCommand.RUN
        self._phase: float = Phase.IDLE if cold else Phase.RUNNING
        self._will_auto_start = cold
        self._cycle = first_cycle
        self._warm_up_cycles = 0
        self._has_stalled = False
        self._safe_since = 0.0  # s, from which the time to reset a fault is counted
        self._result = np.zeros(2)

    @property
    def state(self) -> Phase:
        """Returns the sequencer's phase, or ``Phase.FAULT`` while a fault is latched."""
        return Phase.FAULT if self.latched else Phase(int(self._phase))

    @property
    def is_stopping(self) -> bool:
        """Returns whether the orderly stop after a fault is under way."""
        return self._command == SupervisorCommand.STOP

    @property
    def is_paused(self) -> bool:
        """Returns whether a running scenario is paused."""
        return self._command == SupervisorCommand.PAUSE and self.state == Phase.RUNNING

    @property
    def warnings(self) -> tuple[str, ...]:
        """Returns the causes of the warnings that hold now."""
        return tuple(warning.cause for warning in self.active_warnings)

    @property
    def checks(self) -> list[Interlock]:
        """Returns every interlock that the supervisor evaluates."""
        return self._interlocks.checks

    @property
    def settings(self) -> SupervisorSettings:
        """Returns the settings that are in force."""
        return self._settings

    def step(self, values: Array) -> Array:
        flags = self._interlocks.step(values[self._interlock_inputs])
        if flags.tobytes() != self._interlock_flags:
            self._update_alarms(flags)
        phase = values.item(self._phase_slot)
        if phase >= 0:  # it is NaN until the sequencer has been heard
            self._phase = phase
        if phase == _WARM_UP:
            progress_inputs = np.append(
                values[self._progress_inputs], [self._warm_up_cycles == 0, self._stall_time]
            )
            self._has_stalled = bool(self._progress_watch.step(progress_inputs)[0])
            self._warm_up_cycles += 1
        else:
            self._warm_up_cycles = 0
        if self._timeouts:
            self._watch_procedure(self._timeouts, values[self._timeout_inputs])
        if self._restarts and self._restarts.is_pending(self._time):
            self._await_restart(self._restarts)
        elif self.latched:
            self._step_while_latched()
        elif self._worst_fault and self._armed:
            self._trip_on(self._worst_fault)
        elif self._warm_up_cycles and (failure := self._warm_up_failure()):
            reasons = self._progress_watch.reasons()
            cause = failure.message.format(reasons=f": {reasons}" if reasons else "")
            self.trip(cause, failure.level, code=failure.code)
        elif self._will_auto_start and self._cycle >= self._first_cycle + _OBSERVER_SETTLING_CYCLES:
            self._command = self._first_command
            self._will_auto_start = False
        self._cycle += 1
        self._result[0] = _FAULT if self.latched else self._phase
        self._result[1] = self._command
        return self._result

    def tape_key(self) -> Hashable:
        is_restarting = self._restarts and self._restarts.is_pending(self._time)
        if self.latched or self._will_auto_start or is_restarting or self._procedure_flags:
            return None
        return (self._interlock_flags, self._phase, self._settings.warm_up_time)

    def trace(self, tape: Tape, places: Places) -> Places:
        tape.expect(places[self._phase_slot :][:1], self._phase)
        if self._warm_up_cycles:
            progress_inputs = np.append(
                places[self._progress_inputs], tape.constant([False, self._stall_time])
            )
            tape.expect(self._progress_watch.trace(tape, progress_inputs), False)
            tape.end_within(self._settings.warm_up_time * CYCLES_PER_SECOND - self._warm_up_cycles)
        tape.expect(
            self._interlocks.trace(tape, places[self._interlock_inputs]),
            np.frombuffer(self._interlock_flags),
        )
        if self._timeouts:
            tape.expect(places[self._timeout_inputs][:1], 0.0)
        return places_of(self._result)

    def skip(self, cycles: int, outputs: Array) -> None:
        self._cycle += cycles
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
            level: Whether to make an orderly stop, or to trip.
            may_pass: Whether the fault is transient, so that a restart may follow.
            code: The alarm's code.
        """
        is_restarting = bool(self._restarts and self._restarts.is_pending(self._time))
        if self._restarts and (not may_pass or self.is_paused):
            self._restarts.cancel()
        elif self._restarts and (is_restarting or self.state in (Phase.WARM_UP, Phase.RUNNING)):
            self._restarts.ask(self._time)
        escalates = (self.is_stopping and level == Level.TRIP) or (is_restarting and not may_pass)
        if self.latched and not escalates:
            return
        is_orderly = level == Level.STOP and self._can_stop and self.state in ACTIVE
        self.faults.append(Fault(self._time, cause, code))
        self.latched = self.latched or self.faults[-1]
        self._command = SupervisorCommand.STOP if is_orderly else SupervisorCommand.OFF
        self._will_auto_start = False
        self._safe_since = self._time

    def start(self, order: SupervisorCommand = SupervisorCommand.RUN) -> None:
        """Starts an idle bench, or ends a pause.

        Args:
            order: ``RUN`` to run the scenario from its beginning, or ``CONTINUE`` to go on from
                where it was left. Only ``CONTINUE`` ends a pause.

        Raises:
            InputError: The bench is in another state.
        """
        ends_pause = self.is_paused and order == SupervisorCommand.CONTINUE
        if self.state != Phase.IDLE and not ends_pause:
            raise InputError(
                f"the bench starts from idle only, and is in {self.state.name.lower()}"
            )
        self._command = order
        self._cancel_automatic_start()

    def pause(self) -> None:
        """Holds the scenario where it is, with the plant under control, until it is continued.

        Raises:
            InputError: The bench is not running, or is paused already.
        """
        if self.is_paused:
            raise InputError("the bench is paused already")
        if self.state != Phase.RUNNING or self._command == SupervisorCommand.SHUT_DOWN:
            raise InputError(f"the bench is not running, but in {self.state.name.lower()}")
        self._command = SupervisorCommand.PAUSE

    def stop(self) -> None:
        """Begins the normal shutdown, if the bench is warming up or running.

        In any other state, such as at a second stop, the actuators go to their safe values at once.
        The run then ends, unless ``stay`` is set.
        """
        self._cancel_automatic_start()
        if self.state in ACTIVE and self.state != Phase.SHUTDOWN:
            self._command = SupervisorCommand.SHUT_DOWN
        else:
            self._command = SupervisorCommand.OFF if self.stay else SupervisorCommand.END

    def clear(self) -> None:
        """Resets the latched fault, which leaves the bench idle.

        Raises:
            InputError: No fault is latched, a fault's condition holds, or the orderly stop is not
                over.
        """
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
            cause, level = alarm
            code = run_alarms.PROCEDURE_TIMEOUT.code
            if level == Level.WARNING:
                self._warn(cause, code)
            else:
                self.trip(cause, level, code=code)

    def _warn(self, cause: str, code: str) -> None:
        self.notices.append(Notice(self._time, cause, code=code))

    def _trip_on(self, interlock: Interlock) -> None:
        self.trip(interlock.cause, interlock.level, code=interlock.code)

    def _unlatch(self) -> None:
        self.latched = None
        self._command = SupervisorCommand.OFF
        self._phase = Phase.IDLE

    def _cancel_automatic_start(self) -> None:
        self._will_auto_start = False
        if self._restarts:
            self._restarts.cancel()

    def _await_restart(self, restarts: Restarts) -> None:
        """Resets the fault after one quiet time, and continues the run after a second."""
        self._safe_since = self._time
        if self._worst_fault:
            # Any fault other than a loss of signal rules the restart out.
            lasting = (check for check in self._raised_faults if not check.is_signal_loss)
            alarm = next(lasting, self._worst_fault)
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

    def _update_alarms(self, flags: Array) -> None:
        """Takes in the interlocks' changed outputs, and records any new warning."""
        self._interlock_flags = flags.tobytes()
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

    def _step_while_latched(self) -> None:
        """Sees an orderly stop through, and ends the run if no reset comes in time."""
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
        """Returns for how many seconds a warm-up may make no progress."""
        return max(
            run_alarms.STALL_SHARE * self._settings.warm_up_time, run_alarms.LEAST_STALL_TIME
        )

    @property
    def _time(self) -> float:
        return self._cycle / CYCLES_PER_SECOND
