"""Fits a model's parameters to recordings, by simulating it under the recorded drives.

This is the output-error method.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from fcbench.core.block import PERIOD
from fcbench.core.errors import InputError
from fcbench.core.model import Equations, Model
from fcbench.core.native import compiled
from fcbench.core.phases import Phase
from fcbench.core.roles import APPLIED, MEASURED
from fcbench.core.settings import Settings, bounds_of, unit_of
from fcbench.core.symbolic import Array, Named
from fcbench.core.table import Table
from fcbench.estimation.fitting import Calibration, Fit, Trace, Unknown, Values, fit, misfit
from fcbench.estimation.records import Recurrence, Stretch
from fcbench.physics.equilibrium import Trimmer
from fcbench.physics.integration import advance_stiff

_AS_INPUT = "parameter "  # the prefix of a parameter's name while it is an input of the model
_MIN_ROWS = 30  # a shorter stretch says too little to be worth its unknown initial state
_GAP_STEPS = 10.0  # median time steps; across a longer gap, the drives count as unknown
_MAX_STEPS = 3  # in a cycle; they are implicit, so more would only refine the fastest modes
_MAX_STRETCHES = 6  # each adds a whole initial state to the unknowns
_POOR_FIT = 3.0  # times the noise; an RMS residual above this gets a note
_INITIAL_STATE_DEVIATION = 3.0  # typical magnitudes; the prior hardly constrains an initial state


@dataclass(frozen=True)
class Subject:
    """Describes the model whose parameters are to be fitted.

    Attributes:
        build: Returns the model for a set of parameters. Those being fitted are CasADi symbols.
        parameters: The parameters to start from.
        nominal: Every state and input in SI, near some equilibrium.
        assumed: The value in SI of any input that a recording may lack.
        ignored: The sensors that the model does not describe.
    """

    build: Callable[[Settings], Model]
    parameters: Settings
    nominal: Values
    assumed: Values
    ignored: Sequence[str] = ()


def identify(subject: Subject, names: Sequence[str], tables: Sequence[Table]) -> Calibration:
    """Fits the named parameters to every measured signal that the model has.

    Gaps cut the recordings into stretches. The initial state of each stretch is fitted too.

    Args:
        subject: The model and its parameters.
        names: The parameters to fit.
        tables: The recordings, with the columns of a run.

    Raises:
        InputError: The recordings lack an input or are too short, or the parameters cannot be
            fitted.
    """
    model = subject.build(subject.parameters)
    notes: list[str] = []
    tables = [_with_inputs(subject, model, table, notes) for table in tables]
    measured = [
        name
        for name in model.variables
        if name not in (*model.inputs, *subject.ignored)
        and any(MEASURED.of(name) in table for table in tables)
    ]
    stretches = _stretches(tables, notes)
    traces = [[t for name in measured if (t := _trace(each, name))] for each in stretches]
    if not any(traces):
        raise InputError(
            f"nothing to fit to: it takes {_MIN_ROWS} rows in a row with the drives, and with "
            "a measurement of one of the model's signals"
        )
    measured = list(dict.fromkeys(trace.name for of_stretch in traces for trace in of_stretch))
    names = _influential(_with_parameters(subject, model, names), names, measured, notes)
    cycle = _cycle_function(_with_parameters(subject, model, names), model, measured)
    fields = type(subject.parameters).model_fields
    limits = {name: bounds_of(fields[name]) for name in names}
    runs = [
        _StretchSimulation(subject, model, cycle, *pair)
        for pair in zip(stretches, traces, strict=True)
    ]

    def predict(values: Values) -> list[Array]:
        parameter_values = [float(np.clip(values[name], *limits[name])) for name in names]
        return [each for run in runs for each in run.predict(values, parameter_values, measured)]

    unknowns = [_unknown(subject.parameters, name) for name in names]
    unknowns += [unknown for run in runs for unknown in run.unknowns]
    result = fit(predict, [trace for of_stretch in traces for trace in of_stretch], unknowns)
    values = {name: float(np.clip(result.values[name], *limits[name])) for name in names}
    notes += [
        f"{name} would be beyond its bound, and is written as {value:.4g}."
        for name, value in values.items()
        if value != result.values[name]
    ]
    notes += _poor_fit_notes(result, measured)
    return Calibration(
        subject.parameters.replace(**values), result.estimates, result.comparisons, notes
    )


class _StretchSimulation:
    """Simulates one stretch, from an initial state near the equilibrium under its first drives."""

    def __init__(
        self,
        subject: Subject,
        model: Model,
        cycle: ca.Function,
        stretch: Stretch,
        traces: Sequence[Trace],
    ) -> None:
        self._stretch, self._traces = stretch, traces
        self._drives = [stretch.held(APPLIED.of(name)) for name in model.inputs]
        first_drives = {
            n: float(drive[0]) for n, drive in zip(model.inputs, self._drives, strict=True)
        }
        equilibrium = Trimmer(model, list(first_drives), subject.nominal).solve(first_drives)
        start = {**(equilibrium.values if equilibrium else subject.nominal)}
        start |= {trace.name: float(trace.values[0]) for trace in traces}
        self.unknowns = [
            Unknown(
                f"{name} at {stretch.offset}",
                start[name],
                _INITIAL_STATE_DEVIATION,
                None,
                step=scale,
            )
            for name, scale in model.states.items()
        ]
        self._recurrence = Recurrence(cycle, len(stretch.grid))

    def predict(
        self, values: Values, parameter_values: Sequence[float], measured: list[str]
    ) -> list[Array]:
        """Returns the simulated readings at the samples of each of the stretch's traces."""
        state = [values[unknown.name] for unknown in self.unknowns]
        # A row's sensors were read before its drives took effect.
        previous_drives = [np.append(drive[0], drive[:-1]) for drive in self._drives]
        outputs = self._recurrence(state, [*previous_drives, *self._drives, *parameter_values])
        return [self._stretch.at(t, outputs[measured.index(t.name)]) for t in self._traces]


def _with_inputs(subject: Subject, model: Model, table: Table, notes: list[str]) -> Table:
    """Returns the rows that can be fitted, with a column for every input of the model."""
    added: dict[str, Array] = {}
    for name in (name for name in model.inputs if APPLIED.of(name) not in table):
        if MEASURED.of(name) in table:
            added[APPLIED.of(name)] = table[MEASURED.of(name)]
        elif name in subject.assumed:
            added[APPLIED.of(name)] = np.full(len(table), subject.assumed[name])
            notes.append(
                f"{name} is not recorded, and is taken as {subject.assumed[name]:g} in SI."
            )
        else:
            raise InputError(f"the fit needs {name}, and a recording lacks it; see --map")
    table = table.extend(added) if added else table
    known = np.isfinite(table.select([APPLIED.of(name) for name in model.inputs]).rows).all(axis=1)
    if "phase" in table:
        known &= np.isin(table["phase"], [Phase.WARM_UP, Phase.RUNNING])
    return Table(table.names, table.rows[known])


def _stretches(tables: Sequence[Table], notes: list[str]) -> list[Stretch]:
    """Cuts the tables at their gaps, and lays the longest parts end to end in time."""
    parts = []
    for table in (table for table in tables if len(table) >= _MIN_ROWS):
        steps = np.diff(table["time"])
        cuts = np.flatnonzero(steps > _GAP_STEPS * max(float(np.median(steps)), PERIOD)) + 1
        parts += [Table(table.names, rows) for rows in np.split(table.rows, cuts)]
    used = sorted((p for p in parts if len(p) >= _MIN_ROWS), key=len)[-_MAX_STRETCHES:]
    if len(used) < len(parts):
        notes.append(
            f"Gaps cut the data into {len(parts)} parts; the {len(used)} longest are used."
        )
    stretches = []
    end = 0.0
    for part in (part for part in parts if any(part is each for each in used)):
        stretches.append(Stretch(part, end - part["time"][0]))
        end += part["time"][-1] - part["time"][0] + PERIOD
    return stretches


def _trace(stretch: Stretch, name: str) -> Trace | None:
    if (signal := MEASURED.of(name)) not in stretch.table:
        return None
    values = stretch.table[signal][np.isfinite(stretch.table[signal])]
    if values.size < _MIN_ROWS:
        return None
    # Residuals are divided by the noise, so a noise-free signal needs a floor.
    least_noise = max(1e-3 * float(np.ptp(values)), 1e-6 * float(np.abs(values).max()), 1e-12)
    return stretch.trace(name, least_noise, settling=0.0)


def _with_parameters(subject: Subject, model: Model, names: Sequence[str]) -> Model:
    """Returns the model with these parameters as additional inputs."""

    def equations(x: Named, u: Named) -> Equations:
        varied = subject.parameters.model_copy(update={n: u[_AS_INPUT + n] for n in names})
        return subject.build(varied).equations(x, {name: u[name] for name in model.inputs})

    inputs = {**model.inputs, **{_AS_INPUT + name: 1.0 for name in names}}
    try:
        extended = Model(model.states, inputs, equations, bounds=model.bounds)
    except (RuntimeError, TypeError, ValueError) as error:
        raise _not_symbolic(names) from error
    # Python's own functions make NaN of a symbol, without a word.
    x, u = ([subject.nominal[name] for name in each] for each in (model.states, model.inputs))
    rates = extended.dynamics(x, [*u, *(getattr(subject.parameters, name) for name in names)])
    expected = model.dynamics(x, u).full()
    if not np.allclose(rates.full(), expected, atol=1e-9 * model.state_scale[:, None]):
        raise _not_symbolic(names)
    return extended


def _influential(
    extended: Model, names: Sequence[str], measured: Sequence[str], notes: list[str]
) -> list[str]:
    """Returns those of the parameters that occur in the rates or in the measured signals."""
    modelled = ca.vertcat(extended.rates, extended.select(measured))
    used = [n for n in names if ca.depends_on(modelled, extended.input_symbols([_AS_INPUT + n]))]
    if not used:
        raise InputError(f"this model's measured signals do not depend on {', '.join(names)}")
    if unused := [name for name in names if name not in used]:
        notes.append(f"The measured signals of this model do not depend on {', '.join(unused)}.")
    return used


def _cycle_function(extended: Model, model: Model, measured: Sequence[str]) -> ca.Function:
    """Returns the function that simulates one row.

    It takes the state, and a vector of the last row's drives, this row's drives and the parameters.
    It returns the next state and this row's sensor readings.
    """
    steps = min(_MAX_STEPS, max(1, math.ceil(PERIOD / model.max_step)))
    step = ca.Function("step", [extended.x, extended.u], [advance_stiff(extended, PERIOD / steps)])
    previous_drives = ca.SX.sym("before", len(model.inputs))
    state = next_state = extended.confine(extended.x)
    for _ in range(steps):
        next_state = extended.confine(step(next_state, extended.u))
    sensed = extended.at(
        extended.select(measured),
        state,
        ca.vertcat(previous_drives, extended.u[len(model.inputs) :]),
    )
    arguments = [extended.x, ca.vertcat(previous_drives, extended.u)]
    return compiled(ca.Function("cycle", arguments, [next_state, sensed], {"cse": True}))


def _not_symbolic(names: Sequence[str]) -> InputError:
    return InputError(
        f"the model uses one of {', '.join(names)} in a way that CasADi cannot follow, such as "
        "math.sqrt or an if; fit the others, or write it with casadi's functions"
    )


def _unknown(parameters: Settings, name: str) -> Unknown:
    field = type(parameters).model_fields[name]
    guess, unit = getattr(parameters, name), unit_of(field) or "1"
    if guess > 0 and bounds_of(field)[0] >= 0:
        return Unknown(name, guess, unit=unit)
    return Unknown(name, guess, step=abs(guess) or abs(field.default or 0) or 1.0, unit=unit)


def _poor_fit_notes(result: Fit, measured: Sequence[str]) -> Iterator[str]:
    for name in measured:
        if (ratio := misfit(result.comparisons, name)) > _POOR_FIT:
            yield (
                f"The model misses {name} by {ratio:.0f} times its noise. Some parameter that was "
                "not fitted is wrong, or the model is; the intervals do not allow for that."
            )
