"""Fits valves, lags and the chamber at once, by simulating it with the recorded drives.

Steady stretches pin the areas down, steps the lags and the volume, reversals the valves' backlash,
and changes of temperature the wall. One fit of them all gives intervals that allow for one another.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fcbench.core.roles import DRIVE, MEASURED
from fcbench.core.signals import ZERO_CELSIUS
from fcbench.core.symbolic import Array
from fcbench.estimation.fitting import Fit, Unknown, Values, fit, misfit
from fcbench.estimation.records import Recurrence, Stretch, after_signal
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning.fitting import fit_structures
from fcbench.plants.gas_conditioning.fitting.fit_structures import RECORDED, Structure
from fcbench.plants.gas_conditioning.fitting.fit_valves import Valve
from fcbench.plants.gas_conditioning.models import bounds, wall
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import OUTPUTS

CHAMBER_SIGNALS = (
    *(MEASURED.of(name) for name in (*OUTPUTS, "upstream_pressure", "mixed_temperature")),
    *(DRIVE.of("steam_stroke"), DRIVE.of("valve_stroke")),
)
_VALVES = {
    "steam_table": ("steam_flow_lag", "steam_stroke"),
    "valve_table": ("valve_area_lag", "valve_stroke"),
}
_LAGS = (
    "steam_flow_lag",
    "valve_area_lag",
    *(f"{name}_sensor_lag" for name in OUTPUTS),
    "mass_flow_sensor_dead_time",
)
# These act on the simulated outputs, and so need no new simulation.
_OUTPUT_UNKNOWNS = {
    *(f"{name}_sensor_lag" for name in OUTPUTS if name != "humidity"),
    *("mass_flow_sensor_dead_time", "humidity offset"),
}
_SIZES = ("orifice_area", "volume", *(f"{name} scale" for name in _VALVES))
_LEAST_SAVING = 0.02  # share of the cost that a new shape must save, or the old one is only scaled
_MISFIT = 1.5  # times the noise, beyond which the temperature calls for another structure
_REQUIRED_MISFIT_RATIO = 0.8  # share of that misfit to which the other structure must bring it
_NO_LEAD = 3.0  # times the default conductance, which hints at the published structure
POOR_FIT = 3.0  # times the noise, beyond which a fit counts as poor
_FITTED_UNCERTAINTY = 0.3  # of the data sheets' uncertainty, which is left after a good fit


def fit_chamber(
    p: GasParameters, stretches: Sequence[Stretch], *, stack: bool
) -> tuple[Fit, dict[str, Any]]:
    """Returns the fit of the chamber, and the parameters that it changes.

    It begins with the model with a wall. If that misses the temperature, it tries the model with
    flanges and the published one too.
    """
    valves = {n: Valve(n, getattr(p, n), *names, stretches) for n, names in _VALVES.items()}
    structure = fit_structures.with_wall(p)
    best = _Problem(p, stretches, valves, structure, stack=stack).solve()
    alternatives = [fit_structures.with_wall(p, flanges=True), fit_structures.published(p)]
    default_conductance = wall.conductance_of(p.replace(wall_conductance=None))
    if best.values["wall_conductance"] > _NO_LEAD * default_conductance:
        alternatives.reverse()
    for alternative in alternatives:
        if (temperature_misfit := misfit(best.comparisons, "temperature")) > _MISFIT:
            other = _Problem(p, stretches, valves, alternative, stack=stack).refit(best)
            if (
                misfit(other.comparisons, "temperature")
                < _REQUIRED_MISFIT_RATIO * temperature_misfit
            ):
                structure, best = alternative, other

    determined = {estimate.name for estimate in best.estimates if estimate.is_determined}
    changes: dict[str, Any] = dict(structure.fixed)
    changes |= {n: value for n, value in best.values.items() if n in type(p).model_fields}
    for lag, _ in _VALVES.values():
        # A limited speed may have taken a lag's place, and a loop that expects none overshoots.
        if lag not in determined:
            changes[lag] = max(changes[lag], getattr(p, lag))
    if "gamma_gas" in changes:
        changes |= fit_structures.wall_like_published(p.model_copy(update=changes))
    for name, valve in valves.items():
        changes[name] = valve.fitted(best.values, knows_backlash=f"{name} hysteresis" in determined)
    for name in OUTPUTS:
        noises = [c.trace.noise for c in best.comparisons if c.trace.name == name]
        changes[f"{name}_sensor_noise"] = float(np.median(noises))
    has_sizes = {"orifice_area", "volume", *(f"{name} scale" for name in valves)} <= determined
    if all(misfit(best.comparisons, name) < POOR_FIT for name in OUTPUTS):
        changes["uncertainty"] = (
            min(p.uncertainty, _FITTED_UNCERTAINTY) if has_sizes else p.uncertainty
        )
    else:
        changes["uncertainty"] = max(p.uncertainty, 1.0)
    return best, changes


class _Problem:
    """Fits one structure of the chamber to the stretches of the recordings."""

    def __init__(
        self,
        p: GasParameters,
        stretches: Sequence[Stretch],
        valves: dict[str, Valve],
        structure: Structure,
        *,
        stack: bool,
    ) -> None:
        self._p, self._stretches, self._valves = p, stretches, valves
        self._structure, self._fits_stack = structure, stack
        tolerances = bounds.tolerances(p)
        self._traces = [
            s.trace(name, tolerances[name] / 100) for s in stretches for name in OUTPUTS
        ]
        self._measured = [self._measured_inputs(stretch) for stretch in stretches]
        cycle = structure.cycle(p, stack=stack or p.stack_resistance > 0)
        self._runs = [Recurrence(cycle, len(stretch.grid)) for stretch in stretches]
        # Some unknowns leave most stretches, or the whole chamber, as they were.
        self._simulate = lru_cache(maxsize=4 * len(stretches))(self._simulate_uncached)

    def refit(self, other: Fit) -> Fit:
        """Fits from another structure's result, and reshapes the valves if that did."""
        bends = [bend for bend in self._bends() if bend.name in other.values]
        return fit(self._predict, self._traces, self._unknowns() + bends, other.values)

    def _bends(self) -> list[Unknown]:
        return [bend for valve in self._valves.values() for bend in valve.bends]

    def solve(self) -> Fit:
        """Fits the sizes first, since while an area is far off a lag would make up for it."""
        unknowns, bends = self._unknowns(), self._bends()
        sizes = [unknown for unknown in unknowns if unknown.name in _SIZES]
        guesses = {unknown.name: unknown.guess for unknown in unknowns}
        sized = guesses | self._fit_some(sizes + bends, guesses).values
        shaped = fit(self._predict, self._traces, unknowns + bends, sized)
        unbent = {name: shaped.values[name] for name in guesses}
        if bends and (1 - _LEAST_SAVING) * self._fit_some(sizes, unbent).cost < shaped.cost:
            return fit(self._predict, self._traces, unknowns, unbent)
        return shaped

    def _fit_some(self, unknowns: Sequence[Unknown], others: Values) -> Fit:
        return fit(lambda v: self._predict({**others, **v}), self._traces, unknowns, others)

    def _unknowns(self) -> list[Unknown]:
        p = self._p
        celsius = p.steam_temperature - ZERO_CELSIUS
        resistance = p.stack_resistance or 1e6 / p.size
        stack = [Unknown("stack_resistance", resistance, 2.0, unit="Pa*s/kg")]
        return [
            Unknown("orifice_area", p.orifice_area, tolerance=0.03, unit="m^2"),
            *(unknown for valve in self._valves.values() for unknown in valve.unknowns),
            *(Unknown(name, getattr(p, name), unit="s") for name in _LAGS),
            Unknown("volume", p.volume, tolerance=0.05, unit="m^3"),
            Unknown("steam_temperature", p.steam_temperature, 0.5, 0.1, celsius, "K"),
            *self._structure.unknowns,
            *(stack if self._fits_stack else []),
            # Sensors' offsets and initial states, which would otherwise bend what is wanted.
            Unknown("humidity offset", 0.0, tolerance=None, step=0.01),
            Unknown("mix offset", 0.0, tolerance=None, step=1.0),
            *(Unknown(f"start {i}", 0.0, tolerance=None, step=1.0) for i in range(len(self._runs))),
        ]

    def _predict(self, values: Values) -> list[Array]:
        predictions, traces = [], iter(self._traces)
        shared = tuple(
            (n, v)
            for n, v in values.items()
            if n not in _OUTPUT_UNKNOWNS and not n.startswith("start")
        )
        for index, stretch in enumerate(self._stretches):
            outputs = self._simulate(index, values[f"start {index}"], shared)
            for name, signal in zip(OUTPUTS, outputs, strict=True):
                if name == "humidity":  # the probe is part of the simulation
                    reading = signal + values["humidity offset"]
                else:
                    reading = after_signal(signal, values[f"{name}_sensor_lag"])
                delay = values.get(f"{name}_sensor_dead_time", 0.0)
                predictions.append(stretch.at(next(traces), reading, delay))
        return predictions

    def _measured_inputs(self, stretch: Stretch) -> list[Array]:
        names = [MEASURED.of(name) for name in RECORDED[:3]]
        default_superheat = np.full(len(stretch.grid), ZERO_CELSIUS + 160)
        return [
            stretch.interpolated(name) if name in stretch.table else default_superheat
            for name in names
        ]

    def _simulate_uncached(
        self, index: int, temperature_offset: float, shared: tuple[tuple[str, float], ...]
    ) -> Array:
        values, stretch = dict(shared), self._stretches[index]
        areas = [valve.areas(index, values) for valve in self._valves.values()]
        inputs = np.array([*self._measured[index], *areas])
        inputs[RECORDED.index("mixed_temperature")] += values["mix offset"]
        inputs[:, :-1] = (inputs[:, :-1] + inputs[:, 1:]) / 2
        constants = [values.get(n, getattr(self._p, n)) for n in self._structure.constants]

        temperature, pressure, humidity = (
            stretch.interpolated(MEASURED.of(n))[:50].mean() for n in OUTPUTS[:3]
        )
        vapour_pressure = max(humidity, 0) * SATURATION_LINES[self._p.saturation].pressure(
            temperature
        )
        volume_per_kelvin = values["volume"] / temperature
        air_mass = (pressure - vapour_pressure) * volume_per_kelvin / AIR.gas_constant
        masses = [air_mass, vapour_pressure * volume_per_kelvin / STEAM.gas_constant]
        state = [*masses, *[temperature + temperature_offset] * 3, humidity]
        return self._runs[index](state, [*inputs, *constants])
