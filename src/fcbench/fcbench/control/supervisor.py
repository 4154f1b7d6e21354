"""The bench's state, with a fault that latches."""

from collections.abc import Hashable

import numpy as np

from fcbench.control.interlocks import Interlock, Interlocks, Protection, SupervisorSettings
from fcbench.control.restart import Restarts, RestartSettings
from fcbench.control.timeouts import Timeouts
from fcbench.core.block import CYCLES_PER_SECOND, PERIOD, Block
from fcbench.core.errors import InputError
from fcbench.core.phases import ACTIVE, Caution, Fault, Level, Order, Phase
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Array
from fcbench.core.tape import Places, Tape, places_of
from fcbench.planning.arrival import StallWatch

_LOOK_FIRST = CYCLES_PER_SECOND  # cycles of idling before a cold start, for the observer
_PATIENCE = 0.1  # of the warm-up time, for which no output may get nearer
_LEAST_STALL_TIME = 60.0  # s, twice the window in which the stall watch takes an error's peak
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
        watch: StallWatch,
        *,
        cold: bool,
        armed: bool = True,
        can_stop: bool = False,
        first_order: Order = Order.RUN,
        restart: RestartSettings | None = None,
        first_cycle: int = 0,
        timeouts: Timeouts | None = None,
    ) -> None:
        self._first_order, self._restarts = first_order, restart and Restarts(restart)
        self._interlocks = Interlocks(protection, settings)
        self._settings, self._armed, self._can_stop = settings, armed, can_stop
        timed = timeouts.inputs if timeouts else ()
        self.inputs = tuple(
            dict.fromkeys([*self._interlocks.inputs, "phase", *watch.signals, *timed])
        )
        self._timeouts, self._timed = timeouts, slice(len(self.inputs) - len(timed), None)
        self._procedure_flags = 0.0
        self._watch, self._watched = watch, np.array([self.inputs.index(n) for n in watch.signals])
        self._guarded = slice(len(self._interlocks.inputs))
        self._phase_slot = self.inputs.index("phase")
        self.outputs = ("state", "order")
        self.stay = False
        self.faults: list[Fault] = []  # every one since the run began
        self.cautions: list[Caution] = []  # likewise
        self.latched: Fault | None = None
        self.warnings: tuple[str, ...] = ()  # those that hold now
        self._alarm: Interlock | None = None
        self._grave: list[Interlock] = []
        self._flags = b""
        self._order = Order.OFF if cold else Order.RUN
        self._phase: float = Phase.IDLE if cold else Phase.RUNNING
        self._starts_itself = cold
        self._cycles, self._first_cycle, self._warming = first_cycle, first_cycle, 0
        self._has_stalled = False
        self._safe_since = 0.0
        self._result = np.zeros(2)

    @property
    def state(self) -> Phase:
        return Phase.FAULT if self.latched else Phase(int(self._phase))

    @property
    def is_stopping(self) -> bool:
        return self._order == Order.STOP

    @property
    def is_paused(self) -> bool:
        return self._order == Order.PAUSE and self.state == Phase.RUNNING

    @property
    def settings(self) -> SupervisorSettings:
        return self._settings

    def step(self, values: Array) -> Array:
        flags = self._interlocks.step(values[self._guarded])
        if flags.tobytes() != self._flags:
            self._take(flags)
        if (phase := values.item(self._phase_slot)) >= 0:
            self._phase = phase
        if phase == _WARM_UP:
            watched = np.append(values[self._watched], [self._warming == 0, self._stall_time])
            self._has_stalled = bool(self._watch.step(watched)[0])
            self._warming += 1
        else:
            self._warming = 0
        if self._timeouts:
            self._watch_procedure(self._timeouts, values[self._timed])
        if self._restarts and self._restarts.is_pending(self._time):
            self._await_restart(self._restarts)
        elif self.latched:
            self._see_out()
        elif self._alarm and self._armed:
            self.trip(self._alarm.cause, self._alarm.level)
        elif self._warming and (failure := self._failure_to_arrive()):
            self.trip(": ".join(filter(None, [failure, self._watch.reasons()])), Level.STOP)
        elif self._starts_itself and self._cycles >= self._first_cycle + _LOOK_FIRST:
            self._order, self._starts_itself = self._first_order, False
        self._cycles += 1
        self._result[0], self._result[1] = _FAULT if self.latched else self._phase, self._order
        return self._result

    def routine(self) -> Hashable:
        is_restarting = self._restarts and self._restarts.is_pending(self._time)
        if self.latched or self._starts_itself or is_restarting or self._procedure_flags:
            return None
        return (self._flags, self._phase, self._settings.warm_up_time)

    def trace(self, tape: Tape, places: Places) -> Places:
        tape.expect(places[self._phase_slot :][:1], self._phase)
        if self._warming:
            watched = np.append(places[self._watched], tape.constant([False, self._stall_time]))
            tape.expect(self._watch.trace(tape, watched), False)
            tape.end_within(self._settings.warm_up_time * CYCLES_PER_SECOND - self._warming)
        tape.expect(self._interlocks.trace(tape, places[self._guarded]), np.frombuffer(self._flags))
        if self._timeouts:
            tape.expect(places[self._timed][:1], 0.0)
        return places_of(self._result)

    def skip(self, cycles: int, outputs: Array) -> None:
        self._cycles += cycles
        if self._warming:
            self._warming += cycles

    def trip(self, cause: str, level: Level = Level.TRIP, *, may_pass: bool = False) -> None:
        """Latch a fault. While one is latched, others are only its consequences, unless they cut
        its orderly stop short or rule out its restart."""
        is_restarting = bool(self._restarts and self._restarts.is_pending(self._time))
        if self._restarts and (not may_pass or self.is_paused):
            self._restarts.cancel()
        elif self._restarts and (is_restarting or self.state in (Phase.WARM_UP, Phase.RUNNING)):
            self._restarts.ask(self._time)
        is_graver = (self.is_stopping and level == Level.TRIP) or (is_restarting and not may_pass)
        if self.latched and not is_graver:
            return
        in_order = level == Level.STOP and self._can_stop and self.state in ACTIVE
        self.faults.append(Fault(self._time, cause))
        self.latched = self.latched or self.faults[-1]
        self._order, self._starts_itself = Order.STOP if in_order else Order.OFF, False
        self._safe_since = self._time

    def start(self, order: Order = Order.RUN) -> None:
        if self.state != Phase.IDLE and not (self.is_paused and order == Order.CONTINUE):
            raise InputError(
                f"the bench starts from idle only, and is in {self.state.name.lower()}"
            )
        self._order = order
        self._leave_to_the_operator()

    def pause(self) -> None:
        """Hold the scenario where it is, with the plant under control, until told to continue."""
        if self.is_paused:
            raise InputError("the bench is paused already")
        if self.state != Phase.RUNNING or self._order == Order.SHUT_DOWN:
            raise InputError(f"the bench is not running, but in {self.state.name.lower()}")
        self._order = Order.PAUSE

    def stop(self) -> None:
        """Shut down in order. A second stop, or one with nothing to shut down, does not wait."""
        self._leave_to_the_operator()
        if self.state in ACTIVE and self.state != Phase.SHUTDOWN:
            self._order = Order.SHUT_DOWN
        else:
            self._order = Order.OFF if self.stay else Order.END

    def clear(self) -> None:
        if self.latched is None:
            raise InputError("there is no fault to reset")
        if self._alarm:
            raise InputError(f"still the case: {self._alarm.cause}")
        if self.is_stopping:
            raise InputError("the bench is still stopping in order; a stop makes it safe at once")
        self._leave_to_the_operator()
        self._unlatch()

    def retune(self, section: str, settings: Settings) -> None:
        assert isinstance(settings, SupervisorSettings)
        self._settings = settings
        self._interlocks.retune(section, settings)

    def _watch_procedure(self, timeouts: Timeouts, values: Array) -> None:
        self._procedure_flags = values.item(0)
        if alarm := timeouts.update(values):
            if alarm[1] == Level.WARNING:
                self.cautions.append(Caution(self._time, alarm[0]))
            else:
                self.trip(*alarm)

    def _unlatch(self) -> None:
        self.latched, self._order, self._phase = None, Order.OFF, Phase.IDLE

    def _leave_to_the_operator(self) -> None:
        self._starts_itself = False
        if self._restarts:
            self._restarts.cancel()

    def _await_restart(self, restarts: Restarts) -> None:
        self._safe_since = self._time
        if self._alarm:
            raised = (c for c in self._grave if not c.is_blindness)
            alarm = next(raised, self._alarm)
            self.trip(alarm.cause, may_pass=alarm.is_blindness)
        elif restarts.is_quiet(self._time) and self.latched:
            self._unlatch()
            restarts.disturb(self._time)
        elif restarts.is_quiet(self._time):
            self._order = Order.CONTINUE
            self.cautions.append(Caution(self._time, restarts.count()))
            return
        if not self.latched and not restarts.is_pending(self._time + PERIOD):
            self.trip("the bench could not restart in the time allowed")

    def _take(self, flags: Array) -> None:
        self._flags = flags.tobytes()
        raised = [check for check, flag in zip(self._interlocks.checks, flags, strict=True) if flag]
        self._grave = [check for check in raised if check.level > Level.WARNING]
        self._alarm = max(self._grave, key=lambda check: check.level, default=None)
        warnings = tuple(dict.fromkeys(c.cause for c in raised if c.level == Level.WARNING))
        # What comes with a fault, or after it, is only its consequence.
        if not self.latched and not (self._alarm and self._armed):
            self.cautions += [Caution(self._time, w) for w in warnings if w not in self.warnings]
        self.warnings = warnings

    def _see_out(self) -> None:
        if self.is_stopping:
            self._safe_since = self._time
            if self._alarm and self._armed:
                self.trip(self._alarm.cause, self._alarm.level)
            if self._phase in (Phase.IDLE, Phase.FINISHED):
                self._order = Order.OFF
        elif not self.stay and self._time - self._safe_since >= self._settings.reset_time:
            self._order = Order.END

    def _failure_to_arrive(self) -> str:
        if self._warming > self._settings.warm_up_time * CYCLES_PER_SECOND:
            return "the plant did not reach the start of the scenario in time"
        if self._has_stalled:
            return "the warm-up gets no nearer to the start of the scenario"
        return ""

    @property
    def _stall_time(self) -> float:
        """For so many seconds a warm-up may get no nearer."""
        return max(_PATIENCE * self._settings.warm_up_time, _LEAST_STALL_TIME)

    @property
    def _time(self) -> float:
        return self._cycles / CYCLES_PER_SECOND
