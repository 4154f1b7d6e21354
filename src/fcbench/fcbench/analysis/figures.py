"""Declares the content of ``metrics.json``, all in SI. docs/metrics.md gives the methods."""

from typing import Literal, NotRequired, TypedDict

# The signal that a figure is computed from: the simulation's true value, the sensor's reading or
# the observer's estimate. It is empty if the run has none of them.
Basis = Literal["true", "measured", "estimate", ""]
ErrorKind = Literal[
    "rms_error", "peak_error", "steady_rms_error", "dynamic_rms_error", "cross_coupling"
]
# The gap between two parts of a resumed run, in seconds of the run's time.
Interruption = TypedDict("Interruption", {"from": float, "to": float})


class OutputFigures(TypedDict):
    """Holds the tracking errors of one controlled output, in that output's SI unit.

    Errors count only while the scenario runs. A figure is None if the run has no samples for it.
    """

    rms_error: float | None  # over the whole scenario
    peak_error: float | None  # the largest absolute error
    steady_rms_error: float | None  # outside the times that count as dynamic
    dynamic_rms_error: float | None  # while any reference or load moves, and for 2 s afterwards
    cross_coupling: float | None  # the peak error while only other outputs' references move
    measured_rms_error: float | None  # of the raw reading, with its noise and lag
    estimate_rms_error: float | None  # of the observer's estimate
    basis: Basis  # the signal that the first five figures are computed from
    resolution: float | None  # the smallest RMS error that can be told from the sensor's noise
    sensor_offset: float  # of a simulated sensor; it does not count as an error
    # The RMS difference between the estimate and the sensor in the worst 30 s. None if they agree.
    disagreement: float | None


class ChangeRecord(TypedDict):
    """Records a change that was made to the running bench."""

    time: float  # s of the run's time
    cause: str  # a text for people, which programs should not parse


class WarningRecord(ChangeRecord):
    """Records a warning, which does not end the run."""

    # The alarm's code, from version 4 on. It is empty for an alarm that an earlier release raised.
    code: NotRequired[str]


class FaultRecord(WarningRecord):
    """Records an alarm that stopped the bench."""

    stop: str  # "orderly" for an orderly stop, or "at once" for a trip


class SignalFigures(TypedDict):
    """Holds the figures that follow from the recorded signals alone."""

    completed: bool  # whether the scenario reached its end
    duration: float  # s from the first row to the last
    scenario_time: float  # s spent in the running phase
    warm_up_time: float  # s spent in the warm-up phase
    basis: Basis  # the best basis that any output has
    outputs: dict[str, OutputFigures]  # the tracking errors, by controlled output
    drive_travel: dict[str, float]  # the sum of each drive's absolute changes in the running phase
    # By input: its "travel", and the seconds "time_saturated", "time_at_lower_limit" and
    # "time_at_upper_limit", all in the running phase.
    actuators: dict[str, dict[str, float]]
    least: dict[str, float]  # the minimum of each safety margin over the whole run
    least_basis: dict[str, Basis]  # the signal that each of those minima is taken from
    totals: dict[str, float]  # the final value of each accumulated quantity, such as condensate
    slow_rows_time: float  # s for which the figures rest on a decimated recording
    interruptions: list[Interruption]  # the gaps between the parts of a resumed run


class RunMetrics(SignalFigures):
    """Holds the whole of ``metrics.json``: the figures, the alarms, and what was run."""

    version: int  # of this file's format
    fcbench: str  # the release that wrote the file
    plant: str  # the plant's name
    model: str  # the scenario's model of that plant
    controller: str  # the scenario's controller
    faults: list[FaultRecord]  # the alarms that stopped the bench
    warnings: list[WarningRecord]  # the alarms that did not
    changes: list[ChangeRecord]  # what was changed on the running bench
    without: list[str]  # the nodes that external nodes replaced
    bands: dict[str, float]  # the tolerance of each controlled output
    reached: float  # s on the scenario's clock when it last ran
    # How many of a procedure's points were "planned", "recorded" and "flagged". None without one.
    points: dict[str, int] | None
    further: dict[str, dict[str, float]]  # the "least" and "greatest" of each auxiliary signal
    is_running: NotRequired[bool]  # true in a file that was written before the run ended
