"""Independent PID loops on measurements, alone or on top of the flatness feedforward."""

from collections.abc import Mapping
from typing import NamedTuple

import casadi as ca

from fcbench.control.feedforward import reference_input
from fcbench.control.gains import gains_of
from fcbench.control.loops import pi_control, read_limits
from fcbench.core.block import Cycle, SymbolicBlock
from fcbench.core.phases import Phase
from fcbench.core.roles import APPLIED, COMMAND, MEASURED
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import known_or
from fcbench.physics.flatness import read_reference
from fcbench.physics.lie import NormalForm


class PidSettings(Settings):
    derivative_filter: float = setting(0.5, "s", "Lag on the derivative terms", gt=0)


class Loop(NamedTuple):
    input: str
    sign: int  # +1 if more input raises the output
    shuts: bool = False  # whether a reference of zero means no input, whatever the sensor says


class PidLoops(SymbolicBlock):
    """One loop for each output. With a normal form, its feedforward is added."""

    def __init__(
        self,
        loops: Mapping[str, Loop],
        initial: Mapping[str, float],
        settings: Settings,
        form: NormalForm | None = None,
    ) -> None:
        self._loops, self._start, self._form = loops, initial, form
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: PidSettings) -> None:
        feedforward = reference_input(cycle, self._form, self._start) if self._form else {}
        for output, (name, sign, shuts) in self._loops.items():
            gains, model_input = gains_of(settings, output), feedforward.get(name, 0)
            error = cycle.memory()
            deviation = read_reference(cycle, output, 0) - cycle.read(MEASURED.of(output))
            error.next = known_or(sign * deviation, error.value)
            smooth = error.next
            if hasattr(settings, f"{output}_filter"):
                smooth = cycle.lag(smooth, getattr(settings, f"{output}_filter"))
            lag = settings.derivative_filter
            rate = (smooth - cycle.lag(smooth, lag)) / lag

            # The loop takes over from wherever the actuator stands.
            applied = known_or(cycle.read(APPLIED.of(name)), self._start[name])
            bias = cycle.memory()
            taken = applied - model_input
            if self._form:  # where a vented bench's actuators stand is no error of the model
                taken *= cycle.read("phase") != int(Phase.WARM_UP)
            bias.next = ca.if_else(cycle.first(), taken, bias.value)
            base = model_input + bias.next + gains.kd * rate
            limits = read_limits(cycle, name, self._start[name])
            active = read_reference(cycle, output, 0) > 0 if shuts else 1
            command = pi_control(cycle, smooth, base, (gains.kp, gains.ki), limits, active)
            cycle.write(COMMAND.of(name), ca.if_else(active, command, limits[0]))
