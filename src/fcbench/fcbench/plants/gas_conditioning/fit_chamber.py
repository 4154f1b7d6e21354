"""Fitting areas, lags and the chamber at once, by simulating it with the recorded drives.

Steady stretches pin the areas down, steps the lags and the volume, and changes of temperature the
thermal parameters. Fitting them together gives intervals that allow for one another.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from fcbench.control.table import ValveTable
from fcbench.core.block import PERIOD
from fcbench.core.model import Equations, Model
from fcbench.core.native import compiled
from fcbench.core.signals import ZERO_CELSIUS
from fcbench.core.symbolic import Array, Named
from fcbench.estimation.fitting import Fit, Unknown, Values, fit
from fcbench.estimation.records import Stretch, after_drive, after_signal
from fcbench.physics.integration import advance
from fcbench.physics.orifice import mass_flux
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning import chamber
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import BANDS, OUTPUTS

CHAMBER_SIGNALS = (
    *(f"{name}.measured" for name in (*OUTPUTS, "upstream_pressure", "mixed_temperature")),
    *("steam_stroke.drive", "valve_stroke.drive"),
)
_CONSTANTS = (
    "orifice_area",
    "volume",
    "steam_temperature",
    "gamma_gas",
    "gamma_steam",
    "stack_resistance",
)
_RECORDED = (
    "upstream_pressure",
    "mixed_temperature",
    "superheat_temperature",
    "steam_area",
    "valve_area",
)
_VALVES = {
    "steam_table": ("steam_stroke", "steam_flow_lag"),
    "valve_table": ("valve_stroke", "valve_area_lag"),
}
_LAGS = (
    "steam_flow_lag",
    "valve_area_lag",
    *(f"{name}_sensor_lag" for name in OUTPUTS),
    "mass_flow_sensor_dead_time",
)
_KNOTS = 5  # at which a table's shape may be corrected
_WORTHWHILE = 0.02  # share of the cost that a new shape must save, or the old one is only scaled


def fit_chamber(
    p: GasParameters, stretches: Sequence[Stretch], *, stack: bool
) -> tuple[Fit, dict[str, Any]]:
    problem = _Problem(p, stretches, stack=stack)
    unknowns = [
        Unknown("orifice_area", p.orifice_area, tolerance=0.03, unit="m^2"),
        *(Unknown(f"{table} scale", 1.0, tolerance=0.03) for table in _VALVES),
        *(Unknown(name, getattr(p, name), unit="s") for name in _LAGS),
        Unknown("volume", p.volume, tolerance=0.05, unit="m^3"),
        Unknown(
            "steam_temperature",
            p.steam_temperature,
            0.5,
            0.1,
            p.steam_temperature - ZERO_CELSIUS,
            "K",
        ),
        *(Unknown(name, getattr(p, name)) for name in ("gamma_gas", "gamma_steam")),
        *(
            [Unknown("stack_resistance", p.stack_resistance or 1e6, 2.0, unit="Pa*s/kg")]
            if stack
            else []
        ),
        *(
            Unknown(f"start {index}", 0.0, tolerance=None, step=1.0)
            for index in range(len(stretches))
        ),
    ]
    found = fit(problem.predict, problem.traces, unknowns)
    # The middle knot has no correction of its own: the scale is that.
    bends = [
        Unknown(f"{table} at {knots[index]:.1%}", 1.0, 0.5, tolerance=0.05)
        for table, knots in problem.knots.items()
        for index in range(_KNOTS)
        if index != _KNOTS // 2 and knots[-1] - knots[0] > 0.02
    ]
    if bends:
        shaped = fit(problem.predict, problem.traces, unknowns + bends, found.values)
        found = shaped if shaped.cost < (1 - _WORTHWHILE) * found.cost else found

    changes: dict[str, Any] = {
        n: found.values[n] for n in (*_CONSTANTS, *_LAGS) if n in found.values
    }
    for name in _VALVES:
        table: ValveTable = getattr(p, name)
        areas = np.maximum.accumulate(problem.areas(name, np.array(table.stroke), found.values))
        changes[name] = table.replace(value=tuple(float(f"{area:.6g}") for area in areas))
    for name in OUTPUTS:
        changes[f"{name}_sensor_noise"] = float(
            np.median([t.noise for t in problem.traces if t.name == name])
        )
    return found, changes


class _Problem:
    def __init__(self, p: GasParameters, stretches: Sequence[Stretch], *, stack: bool) -> None:
        self._p, self._stretches = p, stretches
        self.traces = [s.trace(name, BANDS[name] / 100) for s in stretches for name in OUTPUTS]
        self._strokes = {
            t: [s.held(f"{drive}.drive") for s in stretches] for t, (drive, _) in _VALVES.items()
        }
        self.knots = {
            table: np.interp(
                np.linspace(0, 1, _KNOTS), [0, 1], np.percentile(np.concatenate(strokes), [2, 98])
            )
            for table, strokes in self._strokes.items()
        }
        self._measured = [self._measured_inputs(stretch) for stretch in stretches]
        cycle = _cycle(p, stack=stack or p.stack_resistance > 0)
        self._runs = [cycle.mapaccum(len(stretch.grid)) for stretch in stretches]
        # Most unknowns leave most stretches, or the whole chamber, as they were.
        self._simulate = lru_cache(maxsize=4 * len(stretches))(self._simulate_afresh)

    def areas(self, name: str, strokes: Array, values: Values) -> Array:
        """A valve is nearer a square law than a straight line, so roots are interpolated."""
        table, knots = getattr(self._p, name), self.knots[name]
        bend = np.interp(
            strokes, knots, [values.get(f"{name} at {knot:.1%}", 1.0) for knot in knots]
        )
        areas: Array = np.interp(strokes, table.stroke, np.sqrt(table.value)) ** 2
        return areas * values[f"{name} scale"] * bend

    def predict(self, values: Values) -> list[Array]:
        models, traces = [], iter(self.traces)
        shared = tuple(
            (n, v) for n, v in values.items() if "sensor" not in n and not n.startswith("start")
        )
        for index, stretch in enumerate(self._stretches):
            outputs = self._simulate(index, values[f"start {index}"], shared)
            for name, signal in zip(OUTPUTS, outputs, strict=True):
                lagged = after_signal(signal, values[f"{name}_sensor_lag"])
                models.append(
                    stretch.at(next(traces), lagged, values.get(f"{name}_sensor_dead_time", 0.0))
                )
        return models

    def _measured_inputs(self, stretch: Stretch) -> list[Array]:
        names = [f"{name}.measured" for name in _RECORDED[:3]]
        usual = np.full(len(stretch.grid), ZERO_CELSIUS + 160)
        return [stretch.interpolated(name) if name in stretch.table else usual for name in names]

    def _simulate_afresh(
        self, index: int, warmer: float, shared: tuple[tuple[str, float], ...]
    ) -> Array:
        values, stretch = dict(shared), self._stretches[index]
        areas = [
            self.areas(table, after_drive(self._strokes[table][index], values[lag]), values)
            for table, (_, lag) in _VALVES.items()
        ]
        inputs = np.array([*self._measured[index], *areas])
        inputs[:, :-1] = (inputs[:, :-1] + inputs[:, 1:]) / 2
        constants = [values.get(name, getattr(self._p, name)) for name in _CONSTANTS]

        temperature, pressure, humidity = (
            stretch.interpolated(f"{n}.measured")[:50].mean() for n in OUTPUTS[:3]
        )
        vapour = max(humidity, 0) * SATURATION_LINES[self._p.saturation].pressure(temperature)
        per_pressure = values["volume"] / temperature
        masses = [
            (pressure - vapour) * per_pressure / AIR.gas_constant,
            vapour * per_pressure / STEAM.gas_constant,
        ]

        outputs = np.empty((inputs.shape[1], len(OUTPUTS)))
        buffer, run = self._runs[index].buffer()
        rows = np.hstack([inputs.T, np.tile(constants, (inputs.shape[1], 1))])
        arguments = [np.array([*masses, temperature + warmer]), np.ascontiguousarray(rows).ravel()]
        for position, argument in enumerate(arguments):
            buffer.set_arg(position, argument.data)
        buffer.set_res(1, outputs.ravel().data)
        run()
        return outputs.T


def _cycle(p: GasParameters, *, stack: bool) -> ca.Function:
    """From a state, the recorded inputs and the constants to the next state and the outputs."""

    def equations(x: Named, u: Named) -> Equations:
        free = p.model_copy(
            update={n: u[n] for n in _CONSTANTS if stack or n != "stack_resistance"}
        )
        pressure = chamber.pressure_of(free, x)
        steam_flux = mass_flux(STEAM, u["superheat_temperature"], p.boiler_pressure, pressure)
        inflow = {
            "gas_flow": u["orifice_area"]
            * mass_flux(AIR, p.ambient_temperature, u["upstream_pressure"], pressure),
            "gas_temperature": u["mixed_temperature"],
            "steam_flow": u["steam_area"] * steam_flux,
            "valve_area": u["valve_area"],
        }
        return chamber.chamber(free, x, inflow)

    model = Model(chamber.STATES, dict.fromkeys((*_RECORDED, *_CONSTANTS), 1.0), equations)
    results = [advance(model, model.x, model.u, PERIOD), model.select(OUTPUTS)]
    return compiled(ca.Function("chamber", [model.x, model.u], results, {"cse": True}))
