"""Fits the blower's map to measured points."""

from collections.abc import Mapping
from dataclasses import replace

import casadi as ca
import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.symbolic import Array
from fcbench.estimation.fitting import Calibration, Trace, Unknown, Values, fit, misfit
from fcbench.plants.pem_air_supply import blower
from fcbench.plants.pem_air_supply.parameters import PemParameters

_FEWEST_POINTS = 9
_NOISE = 0.01  # of the greatest flow, and in the efficiency
_POOR_FIT = 4.0  # times that noise, beyond which a note warns of the fit
_SAME_LINE = 0.02  # by which the speeds of one line may differ


def fit_map(p: PemParameters, points: Mapping[str, Array]) -> Calibration:
    """Fits the map's coefficients. Every third point is left out, to validate the fit.

    The diameter only scales the coefficients, and keeps its value.
    """
    speed, pressure, flow = (points[n] for n in ("blower_speed", "manifold_pressure", "air_flow"))
    if len(flow) < _FEWEST_POINTS:
        raise InputError(f"a blower map needs {_FEWEST_POINTS} points, and this has {len(flow)}")
    tip_speed, head = blower.tip_speed(p, ca.DM(speed)), blower.head(p, ca.DM(pressure))
    head_number = _flat(2 * head / tip_speed**2)
    flow_number = flow / _flat(blower.swept_flow(p, tip_speed))
    if not (highest_head := float(head_number.max())) > 0:
        raise InputError("no point of the map is above ambient pressure; is it a gauge pressure?")

    order = speed.argsort(kind="stable")
    breaks = np.flatnonzero(np.diff(speed[order]) > _SAME_LINE * speed[order][1:]) + 1
    lines = [line[pressure[line].argsort(kind="stable")] for line in np.split(order, breaks)]
    is_fitted = np.empty(len(flow))
    is_fitted[np.concatenate(lines)] = np.arange(len(flow)) % 3 != 1
    noises = {"air_flow": _NOISE * float(flow.max()), "blower_efficiency": _NOISE}
    traced = [(name, line) for name in noises if name in points for line in lines]
    traces = [Trace(n, pressure[i], points[n][i], noises[n], is_fitted[i]) for n, i in traced]

    def predict(values: Values) -> list[Array]:
        trial = p.model_copy(update=values)
        modelled_flow_number = blower.flow_number(trial, ca.DM(head_number))
        modelled = {
            "air_flow": _flat(modelled_flow_number) * flow / flow_number,
            "blower_efficiency": _flat(blower.efficiency(trial, modelled_flow_number)),
        }
        return [modelled[name][line] for name, line in traced]

    # A real blower may be orders of magnitude from the assumed one, so the points give the start.
    slope, intercept = np.polyfit(head_number, flow_number, 1)
    unknowns = [
        Unknown("blower_flow_number", max(intercept, flow_number.max())),
        Unknown(
            "blower_head_slope",
            min(max(-slope / intercept, 0), 0.9 / highest_head),
            3,
            step=1 / highest_head,
        ),
        Unknown("blower_head_bend", 0.0, 3, step=1 / highest_head),
    ]
    notes = []
    if "blower_efficiency" in points:
        best = int(points["blower_efficiency"].argmax())
        unknowns += [
            Unknown("blower_best_efficiency", points["blower_efficiency"][best]),
            Unknown("blower_best_flow_number", flow_number[best]),
            Unknown("blower_efficiency_fall", 0.4 / flow_number.max() ** 2, 3),
        ]
    else:
        notes.append("The map has no efficiency, so its assumed curve is scaled to the new flows.")
    result = fit(predict, traces, unknowns)
    values = result.values | {"blower_head_slope": max(result.values["blower_head_slope"], 0.0)}
    if "blower_efficiency" not in points:
        flow_ratio = values["blower_flow_number"] / p.blower_flow_number
        values["blower_best_flow_number"] = p.blower_best_flow_number * flow_ratio
        values["blower_efficiency_fall"] = p.blower_efficiency_fall / flow_ratio**2
    else:
        values["blower_best_efficiency"] = min(values["blower_best_efficiency"], 1.0)
    notes += [
        f"The map's form misses {name} by {100 * _NOISE * ratio:.0f} % of its range."
        for name in dict(traced)
        if (ratio := misfit(result.comparisons, name)) > _POOR_FIT
    ]
    estimates = [replace(e, before=getattr(p, e.name)) for e in result.estimates]
    pairs = zip(result.comparisons, predict({}), strict=True)
    comparisons = [replace(each, before=before) for each, before in pairs]
    return Calibration(p.replace(**values), estimates, comparisons, notes, "manifold_pressure")


def _flat(values: ca.DM) -> Array:
    flat: Array = values.full()[:, 0]
    return flat
