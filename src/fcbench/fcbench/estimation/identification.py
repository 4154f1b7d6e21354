"""Fitting any model's parameters to recordings, by simulating it under the recorded drives."""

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

_AS_INPUT = "parameter "
_FEWEST_ROWS = 30
_GAP = 10.0  # usual steps, across which the drives are unknown
_MOST_STEPS = 3  # in a cycle; they are implicit, so more would only refine the fastest modes
_MOST_STRETCHES = 6
_POOR_FIT = 3.0  # times the noise


@dataclass(frozen=True)
class Subject:
    """What is to be fitted."""

    build: Callable[[Settings], Model]
    parameters: Settings  # to start from
    nominal: Values  # near some equilibrium
    assumed: Values  # for inputs that a recording may lack
    ignored: Sequence[str] = ()  # sensors that the model does not describe


def identify(subject: Subject, names: Sequence[str], tables: Sequence[Table]) -> Calibration:
    """Every measured signal that the model has counts. Each stretch's first state is fitted too."""
    model, notes = subject.build(subject.parameters), list[str]()
    tables = [_with_inputs(subject, model, table, notes) for table in tables]
    seen = [
        name
        for name in model.variables
        if name not in (*model.inputs, *subject.ignored)
        and any(MEASURED.of(name) in table for table in tables)
    ]
    stretches = _stretches(tables, notes)
    traces = [[t for name in seen if (t := _trace(each, name))] for each in stretches]
    if not any(traces):
        raise InputError(
            f"nothing to fit to: it takes {_FEWEST_ROWS} rows in a row with the drives, and with "
            "a measurement of one of the model's signals"
        )
    seen = list(dict.fromkeys(trace.name for own in traces for trace in own))
    names = _used(_with_parameters(subject, model, names), names, seen, notes)
    cycle = _cycle(_with_parameters(subject, model, names), model, seen)
    fields = type(subject.parameters).model_fields
    limits = {name: bounds_of(fields[name]) for name in names}
    runs = [_Run(subject, model, cycle, *pair) for pair in zip(stretches, traces, strict=True)]

    def predict(values: Values) -> list[Array]:
        chosen = [float(np.clip(values[name], *limits[name])) for name in names]
        return [each for run in runs for each in run.predict(values, chosen, seen)]

    unknowns = [_unknown(subject.parameters, name) for name in names]
    unknowns += [unknown for run in runs for unknown in run.unknowns]
    found = fit(predict, [trace for own in traces for trace in own], unknowns)
    values = {name: float(np.clip(found.values[name], *limits[name])) for name in names}
    notes += [
        f"{name} would be beyond its bound, and is written as {value:.4g}."
        for name, value in values.items()
        if value != found.values[name]
    ]
    notes += _misfits(found, seen)
    return Calibration(
        subject.parameters.replace(**values), found.estimates, found.comparisons, notes
    )


class _Run:
    """One stretch, simulated from a state that is near the rest under its first drives."""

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
        first = {n: float(drive[0]) for n, drive in zip(model.inputs, self._drives, strict=True)}
        rest = Trimmer(model, list(first), subject.nominal).solve(first)
        start = {**(rest.values if rest else subject.nominal)}
        start |= {trace.name: float(trace.values[0]) for trace in traces}
        self.unknowns = [
            Unknown(f"{name} at {stretch.offset}", start[name], 3.0, None, step=scale)
            for name, scale in model.states.items()
        ]
        self._recurrence = Recurrence(cycle, len(stretch.grid))

    def predict(self, values: Values, chosen: Sequence[float], seen: list[str]) -> list[Array]:
        state = [values[unknown.name] for unknown in self.unknowns]
        # A row's sensors were read before its drives took effect.
        before = [np.append(drive[0], drive[:-1]) for drive in self._drives]
        outputs = self._recurrence(state, [*before, *self._drives, *chosen])
        return [self._stretch.at(t, outputs[seen.index(t.name)]) for t in self._traces]


def _with_inputs(subject: Subject, model: Model, table: Table, notes: list[str]) -> Table:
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
    parts = []
    for table in (table for table in tables if len(table) >= _FEWEST_ROWS):
        steps = np.diff(table["time"])
        cuts = np.flatnonzero(steps > _GAP * max(float(np.median(steps)), PERIOD)) + 1
        parts += [Table(table.names, rows) for rows in np.split(table.rows, cuts)]
    used = sorted((p for p in parts if len(p) >= _FEWEST_ROWS), key=len)[-_MOST_STRETCHES:]
    if len(used) < len(parts):
        notes.append(
            f"Gaps cut the data into {len(parts)} parts; the {len(used)} longest are used."
        )
    found, end = [], 0.0
    for part in (part for part in parts if any(part is each for each in used)):
        found.append(Stretch(part, end - part["time"][0]))
        end += part["time"][-1] - part["time"][0] + PERIOD
    return found


def _trace(stretch: Stretch, name: str) -> Trace | None:
    if (signal := MEASURED.of(name)) not in stretch.table:
        return None
    if (values := stretch.table[signal][np.isfinite(stretch.table[signal])]).size < _FEWEST_ROWS:
        return None
    least_noise = max(1e-3 * float(np.ptp(values)), 1e-6 * float(np.abs(values).max()), 1e-12)
    return stretch.trace(name, least_noise, settling=0.0)


def _with_parameters(subject: Subject, model: Model, names: Sequence[str]) -> Model:
    """The model with these parameters as further inputs."""

    def equations(x: Named, u: Named) -> Equations:
        varied = subject.parameters.model_copy(update={n: u[_AS_INPUT + n] for n in names})
        return subject.build(varied).equations(x, {name: u[name] for name in model.inputs})

    inputs = {**model.inputs, **{_AS_INPUT + name: 1.0 for name in names}}
    try:
        whole = Model(model.states, inputs, equations, bounds=model.bounds)
    except (RuntimeError, TypeError, ValueError) as error:
        raise _not_symbolic(names) from error
    # Python's own functions make NaN of a symbol, without a word.
    x, u = ([subject.nominal[name] for name in each] for each in (model.states, model.inputs))
    found = whole.dynamics(x, [*u, *(getattr(subject.parameters, name) for name in names)])
    expected, least = model.dynamics(x, u).full(), 1e-9 * model.state_scale[:, None]
    if not np.allclose(found.full(), expected, atol=least):
        raise _not_symbolic(names)
    return whole


def _used(whole: Model, names: Sequence[str], seen: Sequence[str], notes: list[str]) -> list[str]:
    modelled = ca.vertcat(whole.rates, whole.select(seen))
    used = [n for n in names if ca.depends_on(modelled, whole.input_symbols([_AS_INPUT + n]))]
    if not used:
        raise InputError(f"this model's measured signals do not depend on {', '.join(names)}")
    if unused := [name for name in names if name not in used]:
        notes.append(f"The measured signals of this model do not depend on {', '.join(unused)}.")
    return used


def _cycle(whole: Model, model: Model, seen: Sequence[str]) -> ca.Function:
    """From a state, the last row's drives, this row's and the parameters, to the next state and
    this row's sensors."""
    steps = min(_MOST_STEPS, max(1, math.ceil(PERIOD / model.max_step)))
    step = ca.Function("step", [whole.x, whole.u], [advance_stiff(whole, PERIOD / steps)])
    before = ca.SX.sym("before", len(model.inputs))
    now = after = whole.confine(whole.x)
    for _ in range(steps):
        after = whole.confine(step(after, whole.u))
    sensed = whole.at(whole.select(seen), now, ca.vertcat(before, whole.u[len(model.inputs) :]))
    arguments = [whole.x, ca.vertcat(before, whole.u)]
    return compiled(ca.Function("cycle", arguments, [after, sensed], {"cse": True}))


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


def _misfits(found: Fit, seen: Sequence[str]) -> Iterator[str]:
    for name in seen:
        if (ratio := misfit(found.comparisons, name)) > _POOR_FIT:
            yield (
                f"The model misses {name} by {ratio:.0f} times its noise. Some parameter that was "
                "not fitted is wrong, or the model is; the intervals do not allow for that."
            )
