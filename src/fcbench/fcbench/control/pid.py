"""Provides independent PID loops on measurements, with or without flatness-based feedforward."""

from collections.abc import Mapping
from typing import NamedTuple

import casadi as ca

from fcbench.control.feedforward import reference_input
from fcbench.control.gains import gains_of
from fcbench.control.logic import zero_unless
from fcbench.control.loops import pi_control, read_limits
from fcbench.core.block import Cycle, SymbolicBlock
from fcbench.core.phases import Phase
from fcbench.core.roles import APPLIED, COMMAND, MEASURED
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import known_or
from fcbench.physics.flatness import read_reference
from fcbench.physics.lie import NormalForm


class PidSettings(Settings):
    """Holds the settings that all PID loops share. ``gain_settings`` adds the gains."""

    derivative_filter: float = setting(
        0.5, "s", "Time constant of the low-pass filter on the derivative terms", gt=0
    )


class Loop(NamedTuple):
    """Pairs an output with the input that controls it.

    Attributes:
        input: The name of the input.
        sign: +1 if more input raises the output, and -1 if it lowers it.
        shuts: Whether a reference of zero or less puts the input at its lower limit, whatever the
            sensor reads.
    """

    input: str
    sign: int
    shuts: bool = False


class PidLoops(SymbolicBlock):
    """Controls each output by a PID loop of its own (decentralised control).

    Each loop compares the output's reference with its measurement, and commands one input within
    the limits that the actuator reports. It starts from the input that is applied (bumpless
    transfer), and holds its last error while the measurement is missing.

    Args:
        loops: The ``Loop`` of each output, by the output's name.
        initial: The value in SI of each input until its actuator has reported one. With a ``form``,
            it must give every state too.
        settings: What ``gain_settings`` returns for the base ``PidSettings``. A field
            ``<output>_filter``, if there is one, is the time constant in seconds of a low-pass
            filter on that output's error.
        form: The normal form of a model, whose feedforward is then added to each command.

    Example:
        One loop that controls a temperature by a heater's power::

            settings = gain_settings({"temperature": Gains(50.0, 2.0, 0.0)}, PidSettings)
            block = PidLoops({"temperature": Loop("power", +1)}, {"power": 0.0}, settings)
    """

    def __init__(
        self,
        loops: Mapping[str, Loop],
        initial: Mapping[str, float],
        settings: Settings,
        form: NormalForm | None = None,
    ) -> None:
        self._loops = loops
        self._initial_values = initial
        self._form = form
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: PidSettings) -> None:
        feedforward = reference_input(cycle, self._form, self._initial_values) if self._form else {}
        for output, (name, sign, shuts) in self._loops.items():
            gains = gains_of(settings, output)
            model_input = feedforward.get(name, 0)
            error = cycle.memory()
            deviation = read_reference(cycle, output, 0) - cycle.read(MEASURED.of(output))
            error.next = known_or(sign * deviation, error.value)
            filtered_error = error.next
            if hasattr(settings, f"{output}_filter"):
                filtered_error = cycle.lag(filtered_error, getattr(settings, f"{output}_filter"))
            lag = settings.derivative_filter
            error_rate = (filtered_error - cycle.lag(filtered_error, lag)) / lag

            # The loop takes over from wherever the actuator stands.
            applied = known_or(cycle.read(APPLIED.of(name)), self._initial_values[name])
            bias = cycle.memory()
            initial_bias = applied - model_input
            if self._form:  # where a vented bench's actuators stand is no error of the model
                initial_bias = zero_unless(cycle.read("phase") != int(Phase.WARM_UP), initial_bias)
            bias.next = ca.if_else(cycle.first(), initial_bias, bias.value)
            base = model_input + bias.next + gains.kd * error_rate
            limits = read_limits(cycle, name, self._initial_values[name])
            active = read_reference(cycle, output, 0) > 0 if shuts else 1
            command = pi_control(cycle, filtered_error, base, (gains.kp, gains.ki), limits, active)
            cycle.write(COMMAND.of(name), ca.if_else(active, command, limits[0]))
