"""The analyses in words."""

from collections.abc import Mapping
from typing import Any

from fcbench.analysis.linear import ROUNDING
from fcbench.analysis.reach import HOLDS
from fcbench.core.signals import Unit, label


def describe_findings(figures: dict[str, Any]) -> dict[str, str]:
    """A paragraph for each heading."""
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
        "Linearisation": f"Eigenvalues, 1/s: {', '.join(poles)}. Hautus test: {'; '.join(hautus)}."
        + "".join(map(_hidden_mode, figures["hidden_modes"])),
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
        if figures["hidden_modes"]:
            texts["Lie ranks"] += (
                " The Hautus test asks what the sensors show near this rest, with the inputs held. "
                "The Lie rank also counts how they answer when an input moves, and a mode that is "
                "hidden at rest can change that answer. So the two may differ, and both be right."
            )
    if figures["robustness"]:
        texts["Closed-loop robustness"] = _robustness(figures["robustness"])
    return texts


def _hidden_mode(mode: dict[str, Any]) -> str:
    rate, states = mode["eigenvalue"][0], " and ".join(map(label, mode["states"]))
    fate = (
        "It dies away by itself, so an observer still converges" if rate < 0 else "It is not stable"
    )
    return f" The mode at {rate:.4g} /s, in {states}, does not show in the sensors. {fate}."


def describe_differences(figures: dict[str, Any], units: Mapping[str, Unit]) -> str:
    sentences = []
    for model, outputs in figures["model_differences"].items():
        gaps = (
            f"{label(name)} by {units[name].difference.format(gap['after_a_step'], 2)}"
            + f" ({units[name].difference.format(gap['at_rest'], 2)} at rest)" * (model != "linear")
            for name, gap in outputs.items()
        )
        sentences.append(f"After a step, the {model} model's change differs in {', '.join(gaps)}.")
    return " ".join(sentences)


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
    simulated = "A simulation of that loop diverges."
    if found["largest_error"] is not None:
        simulated = (
            f"In a simulation of that loop it reaches {found['largest_error']:.3g}, counted in "
            "bands together with its integral and its rate."
        )
    if found["epsilon"] is None:
        return f"With {wrong}, the plant cannot follow the reference. {simulated}"
    verdict = "k is too large, so Lyapunov's argument gives no bound on the error"
    if found["bound"] is not None:
        verdict = (
            f"So the error is ultimately bounded by {found['bound']:.3g} bands, to first order"
        )
    return (
        f"With {wrong}, no observer and no limits, the two models along the reference give "
        f"ε = {found['epsilon']:.3g} and k = {found['k']:.3g}, which must be below "
        f"{found['gain_limit']:.3g}. {verdict}. {simulated}"
    )
