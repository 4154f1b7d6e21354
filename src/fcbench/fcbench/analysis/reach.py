"""Finds the part of its operating range in which a plant can hold a steady state."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.stats import qmc

from fcbench.planning.envelope import Envelope
from fcbench.planning.schedule import Values

Ranges = Mapping[str, tuple[float, float]]
HOLDS, NO_EQUILIBRIUM = "can be held", "no equilibrium"


def spread_over(ranges: Ranges, count: int) -> Iterator[dict[str, float]]:
    """Yields points that fill the ranges evenly, from a Halton sequence with a fixed seed."""
    lower, upper = zip(*ranges.values(), strict=True)
    for row in qmc.scale(qmc.Halton(len(ranges), seed=0).random(count), lower, upper):
        yield dict(zip(ranges, row.tolist(), strict=True))


def verdict(envelope: Envelope, set_point: Values) -> str:
    """Returns ``HOLDS``, ``NO_EQUILIBRIUM``, or the first limit that the set point violates."""
    equilibrium = envelope.trimmer.solve(set_point)
    if equilibrium is None:
        return NO_EQUILIBRIUM
    return next((violation.name for violation in envelope.violations(equilibrium)), HOLDS)


def shares(envelope: Envelope, ranges: Ranges, count: int = 1500) -> dict[str, float]:
    """Returns the share of the operating range that gets each verdict, largest first."""
    counts = Counter(verdict(envelope, point) for point in spread_over(ranges, count))
    return {name: number / count for name, number in counts.most_common()}


def section(
    envelope: Envelope, through: Values, ranges: Ranges, across: str, up: str, steps: int = 36
) -> list[list[str]]:
    """Returns the verdicts on a grid of two signals, by row (``up``) and column (``across``).

    The other signals keep their values in ``through``.
    """

    def centres(name: str) -> list[float]:
        edges = np.linspace(*ranges[name], steps + 1)
        return list((edges[:-1] + edges[1:]) / 2)

    return [
        [verdict(envelope, {**through, across: x, up: y}) for x in centres(across)]
        for y in centres(up)
    ]
