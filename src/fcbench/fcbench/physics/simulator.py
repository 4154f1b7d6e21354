"""Simulates a plant as a block that reads drive signals and writes raw sensor signals."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from fcbench.core.alarms import Alarm
from fcbench.core.block import CYCLES_PER_SECOND, PERIOD, Block, Cycle, SymbolicBlock
from fcbench.core.model import Model
from fcbench.core.phases import Level
from fcbench.core.roles import Role
from fcbench.core.settings import Settings
from fcbench.core.signals import base_name, label
from fcbench.core.symbolic import Array, Expression, Named, clip, column, known_or, named
from fcbench.core.tape import Places, Tape
from fcbench.physics.faults import SENSOR_FAULTS, InjectedFault
from fcbench.physics.integration import advance
from fcbench.physics.sensor import SLOW_SAMPLES, Sensor, with_lags

_DIVERGENCE_LIMIT = 1e10  # in SI, which no signal of a bench reaches
SIMULATION_DIVERGED = Alarm(
    code="SIMULATION_DIVERGED",
    message="the simulation diverged: {signal} has left its model's range",
    level=Level.TRIP,
    residual="A signal of the simulated plant is not a number, or is absurdly large.",
    remedy="Check the parameters and the `mismatch` of the scenario. With `interlocks: false`, an "
    "unstable controller can cause this too.",
)
_NOISE_BATCH = 1000  # cycles for which noise is drawn at once


@dataclass(frozen=True)
class SteppedModel:
    """Describes a plant with parts that no differential equation covers, such as stiction.

    Attributes:
        step: Takes the ``Cycle`` and the inputs as the actuators deliver them, and returns every
            variable at the end of that cycle. It keeps its state in the cycle's memories.
    """

    step: Callable[[Cycle, Named], Named]


@dataclass(frozen=True)
class Simulation:
    """Describes a simulated plant as it truly is. No controller sees this.

    Attributes:
        model: The plant's equations.
        initial: The value of every state, input and measured output at time zero, in SI.
        drives: The signal that feeds each input of the model. While that signal is NaN, the input
            keeps its last value.
        sensors: Each sensor, by the signal that it produces, such as ``"pressure.raw"``. It
            measures the model's variable of that name.
        truth: The variables whose true values are published.
        backlash: The total width of the backlash of any input, in that input's SI unit.
        supplies: For each supply that a fault can take away, the inputs that it feeds and the
            values that they have without it.
    """

    model: Model | SteppedModel
    initial: Mapping[str, float]
    drives: Mapping[str, str]
    sensors: Mapping[str, Sensor]
    truth: Sequence[str]
    backlash: Mapping[str, float] = field(default_factory=dict)
    supplies: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


def _sensors_with_slow_noise(simulation: Simulation) -> list[str]:
    return [name for name, sensor in simulation.sensors.items() if sensor.slow_share]


def _coloured_noise(
    cycle: Cycle, sensor: Sensor, white: Expression, slow_draw: Expression
) -> Expression:
    """Returns noise of unit variance: white noise plus a first-order Gauss-Markov process."""
    if not sensor.slow_share:
        return white
    slow = cycle.memory()
    correlation = math.exp(-1 / SLOW_SAMPLES)
    drawn = correlation * slow.value + math.sqrt(1 - correlation**2) * slow_draw
    slow.next = ca.if_else(cycle.every(sensor.every), drawn, slow.value)
    return math.sqrt(1 - sensor.slow_share) * white + math.sqrt(sensor.slow_share) * slow.next


class _Plant(SymbolicBlock):
    """Holds the deterministic part of the simulator, which reads its noise as inputs."""

    def __init__(
        self, simulation: Simulation, faults: Sequence[InjectedFault], zeros: Sequence[str]
    ) -> None:
        self._simulation, self._faults, self._zeros = simulation, faults, zeros
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        simulation = self._simulation
        # Noise is read first, so that it forms the head of the inputs.
        noise = {name: cycle.read(Role.NOISE.of(name)) for name in simulation.sensors}
        slow = {
            name: cycle.read(Role.SLOW_NOISE.of(name))
            for name in _sensors_with_slow_noise(simulation)
        }
        if isinstance(simulation.model, Model):
            values = self._integrate(cycle, simulation.model)
        else:
            values = self._step_model(cycle, simulation.model)
        for name in simulation.truth:
            cycle.write(name, values[name])
        for name, sensor in simulation.sensors.items():
            lagged = values.get(Role.LAGGED.of(name), values[base_name(name)])
            sensed = self._after_dead_time(cycle, name, lagged) + sensor.offset
            held = cycle.memory(simulation.initial[base_name(name)])
            sample = sensed + sensor.noise * _coloured_noise(
                cycle, sensor, noise[name], slow.get(name)
            )
            if sensor.step:
                sample = sensor.step * ca.floor(sample / sensor.step + 0.5)
            for fault in self._faults:
                if fault.kind in SENSOR_FAULTS and fault.target == base_name(name):
                    sample = fault.distort(cycle, sample, held.value)
            held.next = ca.if_else(cycle.every(sensor.every), sample, held.value)
            cycle.write(name, held.next)
        for name in self._zeros:
            cycle.write(name, 0)
        are_in_range = column(
            ca.fabs(values[name]) < _DIVERGENCE_LIMIT for name in simulation.truth
        )
        cycle.write("is_sound", ca.mmin(are_in_range))

    def _integrate(self, cycle: Cycle, plant: Model) -> Named:
        simulation = self._simulation
        lags: dict[str, tuple[str, float]] = {
            Role.LAGGED.of(name): (base_name(name), sensor.lag)
            for name, sensor in simulation.sensors.items()
            if sensor.lag > 0
        }
        model = with_lags(plant, lags, dict.fromkeys(lags, 1.0))
        initial = {name: simulation.initial[source] for name, (source, _) in lags.items()}
        state = cycle.memory([{**simulation.initial, **initial}[name] for name in model.states])
        u = column(self._delivered_input(cycle, name) for name in model.inputs)
        state.next = ca.if_else(cycle.first(), state.value, advance(model, state.value, u, PERIOD))
        return named(model.variables, model.at(model.select(model.variables), state.next, u))

    def _step_model(self, cycle: Cycle, plant: SteppedModel) -> Named:
        simulation = self._simulation
        values = plant.step(
            cycle, {name: self._delivered_input(cycle, name) for name in simulation.drives}
        )
        for name, sensor in simulation.sensors.items():
            if sensor.lag > 0:
                lagged = cycle.memory(simulation.initial[base_name(name)])
                gap = values[base_name(name)] - lagged.value
                lags = (sensor.lag, sensor.falling_lag or sensor.lag)
                share = ca.if_else(gap >= 0, *(-math.expm1(-PERIOD / lag) for lag in lags))
                values[Role.LAGGED.of(name)] = lagged.next = lagged.value + share * gap
        return values

    def _delivered_input(self, cycle: Cycle, name: str) -> Expression:
        position = cycle.memory(self._simulation.initial[name])
        drive = known_or(cycle.read(self._simulation.drives[name]), position.value)
        half_backlash = self._simulation.backlash.get(name, 0.0) / 2
        position.next = clip(position.value, drive - half_backlash, drive + half_backlash)
        for fault in self._faults:
            if (fault.kind, fault.target) == ("stuck", name):
                position.next = ca.if_else(fault.is_active(cycle), position.value, position.next)
        delivered = position.next
        for fault in self._faults:
            if fault.kind == "lost_supply":
                without_supply = self._simulation.supplies[fault.target]
                if name in without_supply:
                    delivered = ca.if_else(fault.is_active(cycle), without_supply[name], delivered)
        return delivered

    def _after_dead_time(self, cycle: Cycle, name: str, value: Expression) -> Expression:
        cycles = round(self._simulation.sensors[name].dead_time * CYCLES_PER_SECOND)
        if cycles == 0:
            return value
        delay_line = cycle.memory(np.full(cycles, self._simulation.initial[base_name(name)]))
        delay_line.next = ca.vertcat(value, delay_line.value)[:cycles]
        return delay_line.value[-1]


class Simulator(Block):
    """Steps a simulation, with seeded noise that does not depend on what the controller does.

    Args:
        simulation: The plant and its sensors.
        seed: The seed of the noise.
        faults: The faults to inject.
        zeros: Outputs that are always zero, for signals that only hardware has.

    Attributes:
        on_divergence: Is called once, with the alarm's message, if the simulation diverges. Every
            output is NaN from then on.
    """

    def __init__(
        self,
        simulation: Simulation,
        seed: int,
        faults: Sequence[InjectedFault] = (),
        zeros: Sequence[str] = (),
    ) -> None:
        self._plant = _Plant(simulation, faults, zeros)
        self._draws_per_cycle = len(simulation.sensors) + len(_sensors_with_slow_noise(simulation))
        self.inputs = self._plant.inputs[self._draws_per_cycle :]
        self.outputs = self._plant.outputs[:-1]  # the last is the flag "is_sound"
        self.on_divergence: Callable[[str], None] = lambda cause: None
        self._has_diverged = False
        self._values = np.zeros(len(self._plant.inputs))
        self._generator = np.random.default_rng(seed)
        self._noise = np.empty((0, self._draws_per_cycle))
        self._steps = 0

    def step(self, values: Array) -> Array:
        if (row := self._steps % _NOISE_BATCH) == 0:
            self._noise = self._generator.standard_normal((_NOISE_BATCH, self._draws_per_cycle))
        self._steps += 1
        self._values[: self._draws_per_cycle] = self._noise[row]
        self._values[self._draws_per_cycle :] = values
        results = self._plant.step(self._values)
        if not results[-1] and not self._has_diverged:
            self._has_diverged = True
            name = self.outputs[int((np.abs(results) < _DIVERGENCE_LIMIT).argmin())]
            self.on_divergence(SIMULATION_DIVERGED.message.format(signal=label(name)))
        return np.full(len(self.outputs), np.nan) if self._has_diverged else results[:-1]

    def tape_key(self) -> Hashable:
        return None if self._has_diverged else (self._steps - 1) // _NOISE_BATCH

    def trace(self, tape: Tape, places: Places) -> Places:
        noise = tape.feed(self._noise[(self._steps - 1) % _NOISE_BATCH + 1 :])
        results = self._plant.trace(tape, np.concatenate([noise, places]))
        tape.expect(results[-1:], 1.0)
        return results[:-1]

    def skip(self, cycles: int, outputs: Array) -> None:
        self._steps += cycles
