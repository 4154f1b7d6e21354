"""Holds the PID baselines' gains in SI, as ``fcbench tune`` finds them on the benchmark.

The design model's are tuned with the first published noise case, since without noise there is no
optimum, and its feedforward variant with the rig's chamber, since an exact model needs no feedback.
"""

from dataclasses import dataclass

from fcbench.control.gains import Gains, gain_settings
from fcbench.control.pid import PidSettings
from fcbench.core.settings import Settings, setting
from fcbench.plants.gas_conditioning.signals import OUTPUTS


class GasPidSettings(PidSettings):
    """Holds the settings of the PID controllers, besides their gains."""

    temperature_filter: float = setting(
        0.0,
        "s",
        "Time constant of the low-pass filter that keeps noise off the heater. Zero switches it "
        "off",
        ge=0,
    )


@dataclass(frozen=True)
class Baseline:
    """Holds the tuned gains and filter times of one PID controller, for a bench of size 1."""

    derivative_filter: float
    gains: tuple[Gains, ...]  # in the order of the outputs
    temperature_filter: float = 0.0

    def settings(self, size: float) -> Settings:
        """Returns the settings for a bench of this size.

        The gains of pressure and humidity are scaled, because the valve's area and the steam flow
        grow with the bench while those errors do not.
        """
        gains = dict(zip(OUTPUTS, self.gains, strict=True))
        gains |= {n: Gains(*(size * gain for gain in gains[n])) for n in ("pressure", "humidity")}
        defaults = gain_settings(gains, GasPidSettings)
        tuned: Settings = defaults.replace(
            derivative_filter=self.derivative_filter, temperature_filter=self.temperature_filter
        )
        return tuned


BASELINES = {
    "steel": {
        "pid": Baseline(
            1.12,
            (
                Gains(36.1, 3.17, 5.8),
                Gains(5.64e-10, 6.97e-10, 2.07e-11),
                Gains(0.000533, 0.000171, 0.000863),
                Gains(0.184, 0.364, 0.00576),
            ),
            0.525,
        ),
        "pid_feedforward": Baseline(
            0.635,
            (
                Gains(11.7, 5.05, 3.28),
                Gains(1.03e-10, 1.03e-10, 4.42e-11),
                Gains(2.46e-05, 7.86e-06, 0.000144),
                Gains(0.0081, 0.0338, 0.00354),
            ),
            1.53,
        ),
    },
    "rig": {
        "pid": Baseline(
            1.02,
            (
                Gains(179, 0.105, 4.77),
                Gains(8.74e-10, 1.43e-09, 1.46e-11),
                Gains(2.37e-05, 0.000315, 0.00235),
                Gains(0.2, 0.483, 0.00631),
            ),
        ),
        "pid_feedforward": Baseline(
            0.428,
            (
                Gains(90, 12.9, 2.93),
                Gains(5.22e-11, 2.87e-10, 7.78e-11),
                Gains(1.68e-05, 6.95e-06, 0.000128),
                Gains(0.00339, 0.0283, 0.00346),
            ),
        ),
    },
    "design": {
        "pid": Baseline(
            0.051,
            (
                Gains(629, 63.6, 3.91),
                Gains(2.62e-10, 8.65e-09, 2.89e-10),
                Gains(0.0101, 0.0231, 3.62e-05),
                Gains(0.746, 9.41, 0.0453),
            ),
        ),
        "pid_feedforward": Baseline(
            0.703,
            (
                Gains(122, 33, 0.861),
                Gains(1.84e-10, 2.08e-11, 2.39e-12),
                Gains(0.00388, 0.000642, 5.59e-08),
                Gains(0.481, 2.14, 0.000747),
            ),
        ),
    },
}
