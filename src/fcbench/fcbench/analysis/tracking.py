"""Accumulates one output's tracking errors over a run, from the best signal that the run has."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fcbench.analysis.figures import Basis, OutputFigures
from fcbench.analysis.sensing import Disagreement, Mask, NoisyErrors, Residual
from fcbench.core.roles import ESTIMATE, MEASURED, REFERENCE, TRUE, Role
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.physics.sensor import Sensor

# What stands for a signal, best first. The true value exists in simulation only, and an estimate
# may be wrong in the very way that makes the controller err.
BASES: dict[Basis, Role] = {"true": TRUE, "measured": MEASURED, "estimate": ESTIMATE}
_KINDS = ("all", "steady", "dynamic", "coupled")


def basis_of(name: str, table: Table) -> Basis:
    """Returns the best of ``BASES`` that the table has for a signal, or an empty text."""
    return next((basis for basis, role in BASES.items() if role.of(name) in table), "")


class _Errors:
    """Accumulates the RMS and the peak of an error."""

    def __init__(self) -> None:
        self._count, self._squares, self._peak = 0.0, 0.0, 0.0

    def checkpoint(self) -> list[float]:
        return [self._count, self._squares, self._peak]

    def restore(self, checkpoint: list[float]) -> None:
        self._count, self._squares, self._peak = checkpoint

    def add(self, errors: Array, counted: Mask, cycles: Array | None) -> None:
        """Adds the counted errors. ``cycles`` weights the rows of a decimated recording."""
        counted = counted & np.isfinite(errors)
        errors = errors[counted]
        self._count += len(errors) if cycles is None else float(cycles[counted].sum())
        self._squares += float(errors @ (errors if cycles is None else errors * cycles[counted]))
        self._peak = max(self._peak, float(np.abs(errors).max(initial=0)))

    @property
    def rms(self) -> float | None:
        return (self._squares / self._count) ** 0.5 if self._count else None

    @property
    def peak(self) -> float | None:
        return self._peak if self._count else None


class Tracking:
    """Accumulates the tracking errors of one controlled output.

    Args:
        name: The output.
        basis: The signal that is compared with the reference.
        tolerance: The output's tolerance in SI, which scales the test for a disagreement.
        sensor: The output's sensor, whose lag and noise are then allowed for. Without one, as for
            an imported log, the readings count as they are.
        offset: What a simulated sensor adds to the true value. No controller can see it, so it
            does not count as an error.
    """

    def __init__(
        self, name: str, basis: Basis, tolerance: float, sensor: Sensor | None, offset: float
    ) -> None:
        self._name = name
        self.basis = basis
        self._offset = offset if basis == "true" else 0.0
        self._errors = {kind: _Errors() for kind in (*_KINDS, "measured", "estimate")}
        self._residual = Residual(sensor) if sensor and basis == "measured" else None
        self._noisy = {kind: NoisyErrors() for kind in _KINDS}
        self._disagreement = Disagreement(sensor, tolerance) if sensor else None

    def checkpoint(self) -> dict[str, Any]:
        """Returns the running sums as plain data, from which ``restore`` can continue."""
        return {
            "errors": {kind: each.checkpoint() for kind, each in self._errors.items()},
            "noisy": {kind: each.checkpoint() for kind, each in self._noisy.items()},
            "disagreement": self._disagreement and self._disagreement.rms,
        }

    def restore(self, checkpoint: Mapping[str, Any]) -> None:
        """Continues from the running sums that ``checkpoint`` returned."""
        for kind, errors in self._errors.items():
            errors.restore(checkpoint["errors"][kind])
        for kind, noisy in self._noisy.items():
            noisy.restore(checkpoint["noisy"][kind])
        if self._disagreement:
            self._disagreement.restore(checkpoint["disagreement"])

    def add(
        self, table: Table, running: Mask, dynamic: Mask, coupled: Mask, cycles: Array | None
    ) -> Array:
        """Adds the run's next rows, and returns their errors for plotting, or NaN if uncounted.

        Args:
            table: The rows.
            running: Where the scenario runs. Other rows do not count.
            dynamic: Where any reference or load moves.
            coupled: Where another output's reference moves, and this one's does not.
            cycles: How many control cycles each row stands for, if the recording is decimated.
        """
        if cycles is not None and self._residual:  # a sensor's lag and noise need every sample
            return np.full(len(table), np.nan)
        name, reference = self._name, table[REFERENCE.of(self._name)]
        masks = (running, running & ~dynamic, running & dynamic, running & coupled)
        if self._residual:
            terms, error = self._residual(table[MEASURED.of(name)], reference)
            for kind, mask in zip(_KINDS, masks, strict=True):
                self._noisy[kind].add(terms[mask])
        else:
            error = table[BASES[self.basis].of(name)] + self._offset - reference
        for kind, mask in zip(_KINDS, masks, strict=True):
            self._errors[kind].add(error, mask, cycles)
        by_role = {r: table[r.of(name)] for r in (MEASURED, ESTIMATE) if r.of(name) in table}
        for role, values in by_role.items():
            self._errors[role].add(values - reference, running, cycles)
        if self._disagreement and len(by_role) == 2 and cycles is None:
            self._disagreement.add(by_role[MEASURED], by_role[ESTIMATE], running)
        return np.where(running, error, np.nan)

    def result(self) -> OutputFigures:
        """Returns the output's figures in SI."""
        errors = self._errors
        rms_source = self._noisy if self._residual else errors
        return {
            "rms_error": rms_source["all"].rms,
            "peak_error": errors["all"].peak,
            "steady_rms_error": rms_source["steady"].rms,
            "dynamic_rms_error": rms_source["dynamic"].rms,
            "cross_coupling": errors["coupled"].peak,
            "measured_rms_error": errors["measured"].rms,
            "estimate_rms_error": errors["estimate"].rms,
            "basis": self.basis,
            "resolution": self._noisy["all"].resolution,
            "sensor_offset": self._offset,
            "disagreement": self._disagreement.rms if self._disagreement else None,
        }
