"""Estimates parameters by nonlinear least squares, with 95 % confidence intervals."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

from fcbench.core.settings import Settings
from fcbench.core.symbolic import Array

Values = Mapping[str, float]
_Z_95 = 1.96  # half the width of a 95 % interval, in standard deviations
_CORRELATION_SPAN = 10.0  # length of the abscissa over which residuals may be correlated
_HELD_OUT = 0.2  # share of each trace, at its end, that is kept to validate the fit
_MAX_RESIDUAL = 1e4  # standard deviations; a model that fails or gives NaN counts as this far off
_MAX_HALF_WIDTH = 20  # of an interval of z, which keeps exp(z) finite
# The solver works on z plus this, so that the relative step of its differences is never tiny.
_SOLVER_OFFSET = 10


@dataclass(frozen=True)
class Unknown:
    """Describes a parameter to be fitted, through a dimensionless coordinate ``z``.

    Attributes:
        name: The parameter's name.
        guess: Its value in SI before the fit, at which ``z`` is zero.
        spread: The standard deviation of a weak prior on ``z``. It keeps a parameter near its
            guess where the data say nothing about it.
        tolerance: The half-width of the interval of ``z`` beyond which the parameter counts as
            undetermined. With None, the fit reports no ``Estimate`` of it.
        step: If given, the value is ``guess + step * z``. Otherwise it is ``guess * exp(z)``.
        unit: Its SI unit.
    """

    name: str
    guess: float
    spread: float = 1.0
    tolerance: float | None = 0.15
    step: float | None = None
    unit: str = "1"

    def value(self, z: float) -> float:
        """Returns the parameter's value in SI at this coordinate."""
        return float(self.guess * np.exp(z) if self.step is None else self.guess + self.step * z)


@dataclass(frozen=True)
class Estimate:
    """Holds one fitted parameter in SI, with its value before the fit and its interval."""

    name: str
    unit: str
    before: float
    value: float
    interval: tuple[float, float]  # at 95 % confidence
    is_determined: bool  # whether the interval is within the tolerance of its ``Unknown``


@dataclass(frozen=True)
class Trace:
    """Holds the samples of one signal to which a model is fitted.

    Attributes:
        name: The measured quantity.
        times: The abscissa of each sample, rising. That is usually the time in seconds.
        values: The samples, in SI.
        noise: The standard deviation of one sample, by which its residual is divided.
        fitted: A flag for each sample that says whether to fit to it. Without these, the last fifth
            of the abscissa is left out, to validate the fit.
    """

    name: str
    times: Array
    values: Array
    noise: float
    fitted: Array = field(default_factory=lambda: np.empty(0))

    @property
    def used(self) -> np.ndarray:
        """Returns whether each sample takes part in the fit."""
        if len(self.fitted):
            return self.fitted > 0
        span = self.times[-1] - self.times[0]
        used: np.ndarray = self.times <= self.times[-1] - _HELD_OUT * span
        return used


@dataclass(frozen=True)
class Comparison:
    """Holds a trace, and the model's values at its samples before and after the fit."""

    trace: Trace
    before: Array
    after: Array


@dataclass(frozen=True)
class Fit:
    """Holds the result of ``fit``. ``values`` has every unknown by name, in SI."""

    values: dict[str, float]
    estimates: list[Estimate]  # of the unknowns that have a tolerance
    comparisons: list[Comparison]
    cost: float  # the sum of squared residuals, in standard deviations


@dataclass(frozen=True)
class Calibration:
    """Holds a plant's fitted parameters, with the evidence and the notes for the user."""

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
    """Fits the unknowns to the traces, by least squares on residuals divided by the noise.

    An imperfect model leaves residuals that are far from independent. Each interval therefore takes
    the larger of two variances: the classical one, and a cluster-robust (sandwich) estimate from
    blocks of neighbouring residuals.

    Args:
        predict: Takes the unknowns by name, and returns the model's values at the samples of each
            trace.
        traces: The measurements.
        unknowns: The parameters to fit.
        start: Values to start the search from, where these are not the guesses.
    """
    prior_deviations = np.array([unknown.spread for unknown in unknowns])
    masks = [trace.used for trace in traces]

    def values(z: Array) -> dict[str, float]:
        return {
            unknown.name: unknown.value(each) for unknown, each in zip(unknowns, z, strict=True)
        }

    def residuals(z: Array) -> Array:
        pairs = zip(predict(values(z)), traces, masks, strict=True)
        misfits = np.concatenate([((model - t.values) / t.noise)[used] for model, t, used in pairs])
        misfits = np.clip(np.nan_to_num(misfits, nan=_MAX_RESIDUAL), -_MAX_RESIDUAL, _MAX_RESIDUAL)
        return np.concatenate([misfits, z / prior_deviations])

    initial_z = np.array([_coordinate(u, (start or {}).get(u.name, u.guess)) for u in unknowns])
    result = least_squares(
        lambda shifted: residuals(shifted - _SOLVER_OFFSET),
        initial_z + _SOLVER_OFFSET,
        diff_step=1e-6,
        ftol=1e-4,
        xtol=1e-6,
        max_nfev=40,
        x_scale="jac",
    )
    z = result.x - _SOLVER_OFFSET
    samples = len(result.fun) - len(unknowns)  # the other residuals are the priors'
    misfits, jacobian = result.fun[:samples], result.jac[:samples]
    covariance = np.linalg.inv(result.jac.T @ result.jac)
    classical_variance = np.diag(covariance) * max(1.0, misfits @ misfits / samples)

    times = np.concatenate([t.times[used] for t, used in zip(traces, masks, strict=True)])
    clusters, cluster_of_sample = np.unique(times // _CORRELATION_SPAN, return_inverse=True)
    scores = np.zeros((len(clusters), len(unknowns)))
    np.add.at(scores, cluster_of_sample, jacobian * misfits[:, None])
    robust_variance = ((scores @ covariance) ** 2).sum(axis=0)
    half_widths = _Z_95 * np.sqrt(np.maximum(classical_variance, robust_variance))
    half_widths = np.minimum(half_widths, _MAX_HALF_WIDTH)

    estimates = [
        Estimate(
            name=unknown.name,
            unit=unknown.unit,
            before=unknown.guess,
            value=unknown.value(best),
            interval=(unknown.value(best - half_width), unknown.value(best + half_width)),
            is_determined=bool(half_width <= unknown.tolerance),
        )
        for unknown, best, half_width in zip(unknowns, z, half_widths, strict=True)
        if unknown.tolerance is not None
    ]
    models = zip(traces, predict(values(0 * z)), predict(values(z)), strict=True)
    return Fit(values(z), estimates, [Comparison(*row) for row in models], float(misfits @ misfits))


def misfit(comparisons: Sequence[Comparison], name: str) -> float:
    """Returns one signal's RMS residual after a fit, as a multiple of its noise."""
    residuals = [
        (c.after - c.trace.values) / c.trace.noise for c in comparisons if c.trace.name == name
    ]
    return float(np.sqrt(np.mean(np.nan_to_num(np.concatenate(residuals), nan=_MAX_RESIDUAL) ** 2)))


def _coordinate(unknown: Unknown, value: float) -> float:
    """Returns the ``z`` at which the unknown has this value."""
    if unknown.step is None:
        return float(np.log(value / unknown.guess))
    return (value - unknown.guess) / unknown.step


def rms_errors(calibration: Calibration) -> Iterator[tuple[str, dict[str, float]]]:
    """Yields each signal's name, and its RMS errors in SI.

    ``fitted`` is the error on the samples that were fitted. ``left_out`` is that on the others, and
    ``left_out_before`` is that on the others with the parameters from before the fit.
    """
    for name, group in by_signal(calibration).items():
        used = np.concatenate([each.trace.used for each in group])
        after = np.concatenate([each.after - each.trace.values for each in group])
        before = np.concatenate([each.before - each.trace.values for each in group])
        parts = {"fitted": after[used], "left_out": after[~used], "left_out_before": before[~used]}
        yield name, {key: float(np.sqrt(np.mean(errors**2))) for key, errors in parts.items()}


def by_signal(calibration: Calibration) -> dict[str, list[Comparison]]:
    """Returns a calibration's comparisons, grouped by the name of their signal."""
    groups: dict[str, list[Comparison]] = {}
    for comparison in calibration.comparisons:
        groups.setdefault(comparison.trace.name, []).append(comparison)
    return groups
