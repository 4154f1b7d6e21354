"""Puts the findings of ``fcbench analyze`` into sentences."""

from collections.abc import Mapping
from typing import Any

from fcbench.analysis.linear import ROUNDING
from fcbench.analysis.reach import HOLDS
from fcbench.core.signals import Unit, label

# The headings that other modules put a figure or a paragraph under.
LINEARISATION_HEADING = "Linearisation"
ENVELOPE_HEADING = "Reachable envelope"
MODELS_HEADING = "The models side by side"


def describe_findings(figures: dict[str, Any]) -> dict[str, str]:
    """Returns a paragraph for each heading, given the content of ``analysis.json``."""
    degrees, condition = figures["relative_degrees"], figures["condition_number"]
    poles = (f"{re:.4g}" + (f"{im:+.3g}j" if im else "") for re, im in figures["eigenvalues"])
    hautus = (
        f"{name} {'passes' if margin > ROUNDING else 'fails'} (margin {margin:.1e})"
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
        LINEARISATION_HEADING: (
            f"Eigenvalues, 1/s: {', '.join(poles)}. Hautus test: {'; '.join(hautus)}."
            + "".join(map(_hidden_mode, figures["hidden_modes"]))
        ),
        ENVELOPE_HEADING: (
            f"{figures['envelope'].get(HOLDS, 0):.0%} of the range can be held. "
            f"The rest is ruled out by: {', '.join(limits) or 'nothing'}."
        ),
        "Open-loop stability": " ".join(map(_lyapunov, figures["lyapunov"].items())),
    }
    if ranks := figures["lie_ranks"]:
        texts["Lie ranks"] = (
            "; ".join(f"{label(name)}: {rank}" for name, rank in ranks.items()).capitalize() + "."
        )
        if figures["hidden_modes"]:
            texts["Lie ranks"] += (
                " The Hautus test asks what the sensors show near this equilibrium, with the "
                "inputs held. The Lie rank also counts how they respond when an input moves, and "
                "a mode that is unobservable at the equilibrium can change that response. So the "
                "two may differ, and both be right."
            )
    if figures["robustness"]:
        texts["Closed-loop robustness"] = _robustness(figures["robustness"])
    return texts


def _hidden_mode(mode: dict[str, Any]) -> str:
    rate, states = mode["eigenvalue"][0], " and ".join(map(label, mode["states"]))
    stability = (
        "It dies away by itself, so an observer still converges" if rate < 0 else "It is not stable"
    )
    return f" The mode at {rate:.4g} /s, in {states}, does not show in the sensors. {stability}."


def describe_differences(figures: dict[str, Any], units: Mapping[str, Unit]) -> str:
    """Returns a sentence for each other model, on how far it is from the controller's."""
    sentences = []
    for model, outputs in figures["model_differences"].items():
        gaps = []
        for name, gap in outputs.items():
            unit = units[name].difference
            text = f"{label(name)} by {unit.format(gap['after_a_step'], 2)}"
            if model != "linear":  # the linearisation has the same equilibrium
                text += f" ({unit.format(gap['at_rest'], 2)} at rest)"
            gaps.append(text)
        sentences.append(f"After a step, the {model} model's change differs in {', '.join(gaps)}.")
    return " ".join(sentences)


def _lyapunov(check: tuple[str, dict[str, int]]) -> str:
    name, counts = check
    is_published = name == "published"
    function = "published Lyapunov function" if is_published else f"Lyapunov function of the {name}"
    return (
        f"About this set point, the {function} fails to decrease at {counts['rising']} of "
        f"{counts['samples']} states sampled over the range. With each of those states taken as "
        f"the set point, it increases in some direction at {counts['indefinite']} of them."
    )


def _robustness(result: dict[str, Any]) -> str:
    mismatch = ", ".join(
        f"{label(name)} × {factor:g}" for name, factor in result["mismatch"].items()
    )
    simulated = "A simulation of that loop diverges."
    if result["largest_error"] is not None:
        simulated = (
            "In a simulation of that loop, the norm of the errors with their integrals and rates "
            f"reaches {result['largest_error']:.3g} tolerances."
        )
    if result["epsilon"] is None:
        return f"With {mismatch}, the plant cannot follow the reference. {simulated}"
    verdict = "k is too large, so Lyapunov's argument gives no bound on the error"
    if result["bound"] is not None:
        bound = result["bound"]
        verdict = f"So the error is ultimately bounded by {bound:.3g} tolerances, to first order"
    return (
        f"With {mismatch}, no observer and no limits, the two models along the reference give "
        f"ε = {result['epsilon']:.3g} and k = {result['k']:.3g}, which must be below "
        f"{result['gain_limit']:.3g}. {verdict}. {simulated}"
    )
