"""Gains of the PID baselines, in SI, as ``fcbench tune`` finds them on the benchmark scenario.

The design model's are tuned with the first published noise case, since without noise there is no
optimum.
"""

from dataclasses import dataclass

from fcbench.control.gains import Gains, gain_settings
from fcbench.control.pid import PidSettings
from fcbench.core.settings import Settings
from fcbench.plants.gas_conditioning.signals import OUTPUTS


@dataclass(frozen=True)
class Baseline:
    derivative_filter: float
    gains: tuple[Gains, ...]  # in the order of the outputs

    def settings(self) -> Settings:
        defaults = gain_settings(dict(zip(OUTPUTS, self.gains, strict=True)), PidSettings)
        tuned: Settings = defaults.replace(derivative_filter=self.derivative_filter)
        return tuned


BASELINES = {
    "design": {
        "pid": Baseline(
            0.2,
            (
                Gains(100, 10, 50),
                Gains(1e-09, 2e-09, 1e-10),
                Gains(0.003, 0.004, 0.0003),
                Gains(2, 5, 0.05),
            ),
        ),
        "pid_feedforward": Baseline(
            0.5,
            (
                Gains(10, 0.2, 5),
                Gains(1e-10, 2e-11, 1e-11),
                Gains(0.0001, 2e-05, 1e-05),
                Gains(0.05, 0.02, 0.002),
            ),
        ),
    },
    "rig": {
        "pid": Baseline(
            0.5,
            (
                Gains(60, 3, 30),
                Gains(4e-10, 5e-10, 3e-11),
                Gains(0.0008, 0.0002, 0.0001),
                Gains(0.3, 0.3, 0.02),
            ),
        ),
        "pid_feedforward": Baseline(
            0.5,
            (
                Gains(40, 2, 20),
                Gains(1e-10, 1e-10, 1e-11),
                Gains(0.0001, 2e-05, 1e-05),
                Gains(0.02, 0.03, 0.002),
            ),
        ),
    },
}
