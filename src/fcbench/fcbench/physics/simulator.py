"""The simulated plant as a block: drive signals in, raw sensor signals out."""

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

_DIVERGED = 1e10  # in SI, which no signal of a bench reaches
SIMULATION_DIVERGED = Alarm(
    code="SIMULATION_DIVERGED",
    message="the simulation diverged: {signal} has left its model's range",
    level=Level.TRIP,
    residual="A signal of the simulated plant is not a number, or is absurdly large.",
    remedy="Check the parameters and the `mismatch` of the scenario. With `interlocks: false`, an "
    "unstable controller can cause this too.",
)
_DRAWN_AT_ONCE = 1000  # cycles of noise


@dataclass(frozen=True)
class SteppedModel:
    """A plant with parts that no differential equation describes, such as stiction."""

    # From the cycle and the inputs, as delivered: every variable at the end of that cycle.
    step: Callable[[Cycle, Named], Named]


@dataclass(frozen=True)
class Simulation:
    """Everything that is true of a simulated plant. No controller sees it."""

    model: Model | SteppedModel
    initial: Mapping[str, float]  # every state, input and measured output at time zero
    drives: Mapping[str, str]  # the signal that feeds each model input
    sensors: Mapping[str, Sensor]  # by the signal they produce, such as "pressure.raw"
    truth: Sequence[str]  # variables recorded as they are
    backlash: Mapping[str, float] = field(default_factory=dict)  # total width, by input
    # What each supply feeds: the inputs, and what is left of them when it is lost.
    supplies: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


def _coloured(simulation: Simulation) -> list[str]:
    return [name for name, sensor in simulation.sensors.items() if sensor.slow_share]


def _colour(cycle: Cycle, sensor: Sensor, white: Expression, fresh: Expression) -> Expression:
    """Noise of unit variance, from two independent white draws."""
    if not sensor.slow_share:
        return white
    slow, kept = cycle.memory(), math.exp(-1 / SLOW_SAMPLES)
    drawn = kept * slow.value + math.sqrt(1 - kept**2) * fresh
    slow.next = ca.if_else(cycle.every(sensor.every), drawn, slow.value)
    return math.sqrt(1 - sensor.slow_share) * white + math.sqrt(sensor.slow_share) * slow.next


class _Plant(SymbolicBlock):
    """The deterministic part: noise comes in as an input."""

    def __init__(
        self, simulation: Simulation, faults: Sequence[InjectedFault], zeros: Sequence[str]
    ) -> None:
        self._simulation, self._faults, self._zeros = simulation, faults, zeros
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        simulation = self._simulation
        # Noise is read first, so that it forms the head of the inputs.
        noise = {name: cycle.read(Role.NOISE.of(name)) for name in simulation.sensors}
        slow = {name: cycle.read(Role.SLOW_NOISE.of(name)) for name in _coloured(simulation)}
        if isinstance(simulation.model, Model):
            values = self._integrate(cycle, simulation.model)
        else:
            values = self._step(cycle, simulation.model)
        for name in simulation.truth:
            cycle.write(name, values[name])
        for name, sensor in simulation.sensors.items():
            lagged = values.get(Role.LAGGED.of(name), values[base_name(name)])
            sensed = self._delay(cycle, name, lagged) + sensor.offset
            held = cycle.memory(simulation.initial[base_name(name)])
            sample = sensed + sensor.noise * _colour(cycle, sensor, noise[name], slow.get(name))
            if sensor.step:
                sample = sensor.step * ca.floor(sample / sensor.step + 0.5)
            for fault in self._faults:
                if fault.kind in SENSOR_FAULTS and fault.target == base_name(name):
                    sample = fault.distort(cycle, sample, held.value)
            held.next = ca.if_else(cycle.every(sensor.every), sample, held.value)
            cycle.write(name, held.next)
        for name in self._zeros:
            cycle.write(name, 0)
        sizes = column(ca.fabs(values[name]) < _DIVERGED for name in simulation.truth)
        cycle.write("is_sound", ca.mmin(sizes))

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
        u = column(self._drive(cycle, name) for name in model.inputs)
        state.next = ca.if_else(cycle.first(), state.value, advance(model, state.value, u, PERIOD))
        return named(model.variables, model.at(model.select(model.variables), state.next, u))

    def _step(self, cycle: Cycle, plant: SteppedModel) -> Named:
        simulation = self._simulation
        values = plant.step(cycle, {name: self._drive(cycle, name) for name in simulation.drives})
        for name, sensor in simulation.sensors.items():
            if sensor.lag > 0:
                lagged = cycle.memory(simulation.initial[base_name(name)])
                gap = values[base_name(name)] - lagged.value
                lags = (sensor.lag, sensor.falling_lag or sensor.lag)
                share = ca.if_else(gap >= 0, *(-math.expm1(-PERIOD / lag) for lag in lags))
                values[Role.LAGGED.of(name)] = lagged.next = lagged.value + share * gap
        return values

    def _drive(self, cycle: Cycle, name: str) -> Expression:
        position = cycle.memory(self._simulation.initial[name])
        drive = known_or(cycle.read(self._simulation.drives[name]), position.value)
        backlash = self._simulation.backlash.get(name, 0.0) / 2
        position.next = clip(position.value, drive - backlash, drive + backlash)
        for fault in self._faults:
            if (fault.kind, fault.target) == ("stuck", name):
                position.next = ca.if_else(fault.is_active(cycle), position.value, position.next)
        delivered = position.next
        for fault in self._faults:
            if fault.kind == "lost_supply" and name in (
                fed := self._simulation.supplies[fault.target]
            ):
                delivered = ca.if_else(fault.is_active(cycle), fed[name], delivered)
        return delivered

    def _delay(self, cycle: Cycle, name: str, value: Expression) -> Expression:
        cycles = round(self._simulation.sensors[name].dead_time * CYCLES_PER_SECOND)
        if cycles == 0:
            return value
        line = cycle.memory(np.full(cycles, self._simulation.initial[base_name(name)]))
        line.next = ca.vertcat(value, line.value)[:cycles]
        return line.value[-1]


class Simulator(Block):
    """Steps a simulation with seeded noise that does not depend on what the controller does.

    One that diverges says so through ``on_divergence``, and gives NaN from then on.
    """

    def __init__(
        self,
        simulation: Simulation,
        seed: int,
        faults: Sequence[InjectedFault] = (),
        zeros: Sequence[str] = (),
    ) -> None:
        """``zeros`` are further outputs, for what only hardware has."""
        self._plant = _Plant(simulation, faults, zeros)
        self._draws = len(simulation.sensors) + len(_coloured(simulation))
        self.inputs, self.outputs = self._plant.inputs[self._draws :], self._plant.outputs[:-1]
        self.on_divergence: Callable[[str], None] = lambda cause: None
        self._has_diverged = False
        self._values = np.zeros(len(self._plant.inputs))
        self._generator = np.random.default_rng(seed)
        self._noise, self._steps = np.empty((0, self._draws)), 0

    def step(self, values: Array) -> Array:
        if (row := self._steps % _DRAWN_AT_ONCE) == 0:
            self._noise = self._generator.standard_normal((_DRAWN_AT_ONCE, self._draws))
        self._steps += 1
        self._values[: self._draws] = self._noise[row]
        self._values[self._draws :] = values
        results = self._plant.step(self._values)
        if not results[-1] and not self._has_diverged:
            self._has_diverged = True
            name = self.outputs[int((np.abs(results) < _DIVERGED).argmin())]
            self.on_divergence(SIMULATION_DIVERGED.message.format(signal=label(name)))
        return np.full(len(self.outputs), np.nan) if self._has_diverged else results[:-1]

    def tape_key(self) -> Hashable:
        return None if self._has_diverged else (self._steps - 1) // _DRAWN_AT_ONCE

    def trace(self, tape: Tape, places: Places) -> Places:
        noise = tape.feed(self._noise[(self._steps - 1) % _DRAWN_AT_ONCE + 1 :])
        results = self._plant.trace(tape, np.concatenate([noise, places]))
        tape.expect(results[-1:], 1.0)
        return results[:-1]

    def skip(self, cycles: int, outputs: Array) -> None:
        self._steps += cycles
