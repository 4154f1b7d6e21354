"""Least-squares estimates of parameters, with intervals that can be believed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

from fcbench.core.settings import Settings
from fcbench.core.symbolic import Array

Values = Mapping[str, float]
_Z_95 = 1.96
_BLOCK = 10.0  # stretch of the abscissa over which residuals may be correlated
_HELD_OUT = 0.2


@dataclass(frozen=True)
class Unknown:
    """``value = guess × exp(z)``, or ``guess + step × z`` where there is a step."""

    name: str
    guess: float
    spread: float = 1.0  # of z: a weak prior, which keeps what the data cannot see in place
    tolerance: float | None = 0.15  # half the interval of z, beyond which it is undetermined
    step: float | None = None
    unit: str = "1"

    def value(self, z: float) -> float:
        return float(self.guess * np.exp(z) if self.step is None else self.guess + self.step * z)


@dataclass(frozen=True)
class Estimate:
    name: str
    unit: str
    before: float
    value: float
    interval: tuple[float, float]  # 95 %
    is_determined: bool


@dataclass(frozen=True)
class Trace:
    """Samples of one signal. The last fifth is kept out of the fit, unless ``fitted`` says."""

    name: str
    times: Array
    values: Array
    noise: float
    fitted: Array = field(default_factory=lambda: np.empty(0))

    @property
    def used(self) -> np.ndarray:
        if len(self.fitted):
            return self.fitted > 0
        used: np.ndarray = self.times <= self.times[-1] - _HELD_OUT * (
            self.times[-1] - self.times[0]
        )
        return used


@dataclass(frozen=True)
class Comparison:
    """A trace beside the model, before and after the fit."""

    trace: Trace
    before: Array
    after: Array


@dataclass(frozen=True)
class Fit:
    values: dict[str, float]
    estimates: list[Estimate]  # of the unknowns that have a tolerance
    comparisons: list[Comparison]
    cost: float  # the sum of squared residuals, in standard deviations


@dataclass(frozen=True)
class Calibration:
    parameters: Settings
    estimates: list[Estimate]
    comparisons: list[Comparison]
    notes: list[str]
    across: str = "time"  # the traces' abscissa


def fit(
    predict: Callable[[Values], Sequence[Array]],
    traces: Sequence[Trace],
    unknowns: Sequence[Unknown],
    start: Values | None = None,
) -> Fit:
    """``predict`` gives the model's value at every sample of each trace.

    Intervals take the larger of the usual variance and one from sums over blocks of residuals,
    because an imperfect model leaves residuals that are far from independent.
    """
    spreads = np.array([unknown.spread for unknown in unknowns])
    masks = [trace.used for trace in traces]

    def values(z: Array) -> dict[str, float]:
        return {
            unknown.name: unknown.value(each) for unknown, each in zip(unknowns, z, strict=True)
        }

    def residuals(z: Array) -> Array:
        pairs = zip(predict(values(z)), traces, masks, strict=True)
        misfits = np.concatenate([((model - t.values) / t.noise)[used] for model, t, used in pairs])
        return np.concatenate([np.clip(np.nan_to_num(misfits, nan=1e4), -1e4, 1e4), z / spreads])

    begin = np.array([_coordinate(u, (start or {}).get(u.name, u.guess)) for u in unknowns])
    # Shifted from zero, so that the relative step of the finite differences is never tiny.
    result = least_squares(
        lambda y: residuals(y - 10),
        begin + 10,
        diff_step=1e-6,
        ftol=1e-4,
        xtol=1e-6,
        max_nfev=40,
        x_scale="jac",
    )
    z, count = result.x - 10, len(result.fun) - len(unknowns)
    misfits, slopes = result.fun[:count], result.jac[:count]
    inverse = np.linalg.inv(result.jac.T @ result.jac)
    stretches = (
        np.concatenate([t.times[used] for t, used in zip(traces, masks, strict=True)]) // _BLOCK
    )
    scores = np.zeros((len(np.unique(stretches)), len(unknowns)))
    np.add.at(scores, np.unique(stretches, return_inverse=True)[1], slopes * misfits[:, None])
    usual = np.diag(inverse) * max(1.0, misfits @ misfits / count)
    halves = _Z_95 * np.sqrt(np.maximum(usual, ((scores @ inverse) ** 2).sum(axis=0)))

    estimates = [
        Estimate(
            u.name,
            u.unit,
            u.guess,
            u.value(at),
            (u.value(at - h), u.value(at + h)),
            bool(h <= u.tolerance),
        )
        for u, at, h in zip(unknowns, z, np.minimum(halves, 20), strict=True)
        if u.tolerance is not None
    ]
    models = zip(traces, predict(values(0 * z)), predict(values(z)), strict=True)
    return Fit(values(z), estimates, [Comparison(*row) for row in models], float(misfits @ misfits))


def misfit(comparisons: Sequence[Comparison], name: str) -> float:
    """One signal's RMS residual after a fit, over its noise."""
    residuals = [
        (c.after - c.trace.values) / c.trace.noise for c in comparisons if c.trace.name == name
    ]
    return float(np.sqrt(np.mean(np.nan_to_num(np.concatenate(residuals), nan=1e4) ** 2)))


def _coordinate(unknown: Unknown, value: float) -> float:
    if unknown.step is None:
        return float(np.log(value / unknown.guess))
    return (value - unknown.guess) / unknown.step


def rms_errors(calibration: Calibration) -> Iterator[tuple[str, dict[str, float]]]:
    """For each signal, in SI: on the fitted data, and on the rest after and before the fit."""
    for name, group in by_signal(calibration).items():
        used = np.concatenate([each.trace.used for each in group])
        after = np.concatenate([each.after - each.trace.values for each in group])
        before = np.concatenate([each.before - each.trace.values for each in group])
        parts = {"fitted": after[used], "left_out": after[~used], "left_out_before": before[~used]}
        yield name, {key: float(np.sqrt(np.mean(errors**2))) for key, errors in parts.items()}


def by_signal(calibration: Calibration) -> dict[str, list[Comparison]]:
    groups: dict[str, list[Comparison]] = {}
    for comparison in calibration.comparisons:
        groups.setdefault(comparison.trace.name, []).append(comparison)
    return groups
