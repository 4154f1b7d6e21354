"""The shape of ``metrics.json``, all in SI. docs/running.md says what each figure means."""

from typing import Literal, NotRequired, TypedDict

Basis = Literal["true", "measured", "estimate", ""]
ErrorKind = Literal[
    "rms_error", "peak_error", "steady_rms_error", "dynamic_rms_error", "cross_coupling"
]
Interruption = TypedDict("Interruption", {"from": float, "to": float})


class OutputFigures(TypedDict):
    """None where the run gave no samples."""

    rms_error: float | None
    peak_error: float | None
    steady_rms_error: float | None
    dynamic_rms_error: float | None
    cross_coupling: float | None
    measured_rms_error: float | None
    estimate_rms_error: float | None
    basis: Basis
    resolution: float | None
    sensor_offset: float
    disagreement: float | None


class ChangeRecord(TypedDict):
    time: float
    cause: str


class WarningRecord(ChangeRecord):
    code: NotRequired[str]  # from version 4 on; empty for an alarm that an earlier release raised


class FaultRecord(WarningRecord):
    stop: str


class SignalFigures(TypedDict):
    """What the signals alone tell."""

    completed: bool
    duration: float
    scenario_time: float
    warm_up_time: float
    basis: Basis
    outputs: dict[str, OutputFigures]
    drive_travel: dict[str, float]
    actuators: dict[str, dict[str, float]]
    least: dict[str, float]
    least_basis: dict[str, Basis]
    totals: dict[str, float]
    slow_rows_time: float
    interruptions: list[Interruption]


class RunMetrics(SignalFigures):
    version: int
    fcbench: str
    plant: str
    model: str
    controller: str
    faults: list[FaultRecord]
    warnings: list[WarningRecord]
    changes: list[ChangeRecord]  # made to the running bench
    without: list[str]  # the nodes that a user's own ones stood in for
    bands: dict[str, float]
    reached: float
    points: dict[str, int] | None  # of a procedure: planned, recorded and flagged
    further: dict[str, dict[str, float]]
    is_running: NotRequired[bool]
