"""The analyses in words."""

from typing import Any

from fcbench.analysis.reach import HOLDS
from fcbench.core.signals import label

_ROUNDING = 1e-12  # a Hautus margin below this is indistinguishable from zero


def describe_findings(figures: dict[str, Any]) -> dict[str, str]:
    """A paragraph for each heading."""
    degrees, condition = figures["relative_degrees"], figures["condition_number"]
    poles = (f"{re:.4g}" + (f"{im:+.3g}j" if im else "") for re, im in figures["eigenvalues"])
    hautus = (
        f"{name} {'passes' if margin > _ROUNDING else 'fails'} (margin {margin:.1e})"
        for name, margin in figures["hautus_margins"].items()
    )
    limits = (f"{label(n)} {share:.0%}" for n, share in figures["envelope"].items() if n != HOLDS)
    texts = {
        "Structure": (
            f"Relative degrees: {', '.join(f'{label(n)} {d}' for n, d in degrees.items())}; "
            f"{sum(degrees.values())} in all, for {figures['states']} states. "
            f"The decoupling matrix has condition number {condition['si']:.1e} in SI "
            f"and {condition['scaled']:.3g} scaled."
        ),
        "Linearisation": f"Eigenvalues, 1/s: {', '.join(poles)}. Hautus test: {'; '.join(hautus)}.",
        "Reachable envelope": (
            f"{figures['envelope'].get(HOLDS, 0):.0%} of the range can be held. "
            f"The rest is lost to: {', '.join(limits) or 'nothing'}."
        ),
        "Open-loop stability": " ".join(map(_lyapunov, figures["lyapunov"].items())),
    }
    if ranks := figures["lie_ranks"]:
        texts["Lie ranks"] = (
            "; ".join(f"{label(name)}: {rank}" for name, rank in ranks.items()).capitalize() + "."
        )
    if figures["robustness"]:
        texts["Closed-loop robustness"] = _robustness(figures["robustness"])
    return texts


def _lyapunov(check: tuple[str, dict[str, int]]) -> str:
    name, counts = check
    function = "published Lyapunov function" if name == "published" else f"function from the {name}"
    return (
        f"About this set point, the {function} fails to fall at {counts['rising']} of "
        f"{counts['samples']} states sampled over the range. Moved to each of those as the set "
        f"point, it rises in some direction at {counts['indefinite']}."
    )


def _robustness(found: dict[str, Any]) -> str:
    wrong = ", ".join(f"{label(name)} × {factor:g}" for name, factor in found["mismatch"].items())
    if found["largest_error"] is None:
        return f"With {wrong} and no observer, the linearised loop diverges."
    return (
        f"With {wrong}, no observer and no limits: k = {found['k']:.3g}, below the limit of "
        f"{found['gain_limit']:.3g}, gives ε = {found['epsilon']:.3g}. The error is ultimately "
        f"bounded by {found['bound']:.3g} bands; in the simulated loop it reaches "
        f"{found['largest_error']:.3g}."
    )
