"""Defines the tuning of the Kalman filter.

A key that ends in ``_spread`` is an initial standard deviation, one in ``_drift`` a random walk,
one in ``_travel`` a random walk that acts while something moves, and one in ``_doubt`` a noise
inflation.
"""

from typing import Any

from fcbench.core.settings import Settings, setting
from fcbench.core.signals import KG_PER_HOUR

_WALL_ONLY = ". Only the model with a wall uses it"


def _spread(default: float, unit: str, what: str) -> Any:
    description = f"Initial standard deviation of {what}"
    return setting(default, unit, description, difference=True, ge=0)


def _drift(default: float, unit: str, what: str, scope: str = "") -> Any:
    description = f"Random walk of {what}, as its standard deviation after one second{scope}"
    return setting(default, unit, description, difference=True, ge=0)


def _wall_spread(default: float, unit: str, what: str) -> Any:
    return _spread(default, unit, what + _WALL_ONLY)


def _wall_drift(default: float, unit: str, what: str) -> Any:
    return _drift(default, unit, what, _WALL_ONLY)


def _travel(default: float, valve: str) -> Any:
    description = (
        f"Added random walk of the relative error of the {valve} while it moves, per relative "
        "change of its opening in one second"
    )
    return setting(default, "1", description, ge=0)


class KalmanSettings(Settings):
    """Holds how uncertain the filter takes each bias to be, and how fast it lets each change."""

    gas_flow_spread: float = _spread(0.03, "1", "the air flow's relative error")
    gas_temperature_spread: float = _spread(5.0, "K", "the offset of the inlet air's temperature")
    steam_flow_spread: float = _spread(0.05, "1", "the steam flow's relative error")
    valve_area_spread: float = _spread(
        0.05, "1", "the relative error of the back-pressure valve's area"
    )
    volume_spread: float = _spread(0.3, "1", "the relative error of the chamber's volume")
    steam_temperature_spread: float = _spread(
        40.0, "K", "the offset of the steam's effective temperature"
    )
    gamma_gas_spread: float = _spread(
        0.2, "1", "the relative error of gamma_gas, in the published model"
    )
    stack_resistance_spread: float = _spread(1e6, "Pa*s/kg", "the stack's flow resistance")
    steam_table_spread: float = _spread(
        1.0, "1", "the steam valve's sag between the points of its table"
    )
    gas_flow_drift: float = _drift(3e-4, "1", "the air flow's relative error")
    gas_temperature_drift: float = _drift(0.1, "K", "the offset of the inlet air's temperature")
    steam_flow_drift: float = _drift(1e-3, "1", "the steam flow's relative error")
    valve_area_drift: float = _drift(
        1e-3, "1", "the relative error of the back-pressure valve's area"
    )
    steam_flow_travel: float = _travel(0.025, "steam valve")
    valve_area_travel: float = _travel(0.02, "back-pressure valve")

    wall_capacity_spread: float = _wall_spread(
        0.4, "1", "the relative error of the wall's heat capacity"
    )
    wall_conductance_spread: float = _wall_spread(
        0.5, "1", "the relative error of the conductance from gas to wall"
    )
    heat_loss_spread: float = _wall_spread(30.0, "W", "the error of the wall's heat loss")
    steam_offset_spread: float = _wall_spread(0.02 * KG_PER_HOUR, "kg/s", "the steam flow's offset")
    steam_curve_spread: float = _wall_spread(
        0.05, "1", "the exponent that bends the steam valve's table"
    )
    valve_curve_spread: float = _wall_spread(
        0.1, "1", "the exponent that bends the back-pressure valve's table"
    )
    humidity_lag_spread: float = _wall_spread(
        0.3, "1", "the relative errors of the humidity sensor's rising and falling time constants"
    )
    valve_lag_spread: float = _wall_spread(
        0.3, "1", "the relative error of the back-pressure valve's time constant"
    )
    wall_capacity_drift: float = _wall_drift(
        0.003, "1", "the relative error of the wall's heat capacity"
    )
    wall_conductance_drift: float = _wall_drift(
        0.003, "1", "the relative error of the conductance from gas to wall"
    )
    volume_drift: float = _wall_drift(0.002, "1", "the relative error of the chamber's volume")
    heat_loss_drift: float = _wall_drift(2.0, "W", "the error of the wall's heat loss")
    steam_offset_drift: float = _wall_drift(0.005 * KG_PER_HOUR, "kg/s", "the steam flow's offset")
    line_pressure_drift: float = _wall_drift(
        20.0, "Pa", "the offset between the downstream and the chamber's pressure sensor"
    )
    heat_loss_travel: float = setting(
        0.01,
        "1",
        "Added random walk of the heat loss's error in one second, as a share of the heat flow "
        "from gas to wall" + _WALL_ONLY,
        ge=0,
    )
    valve_speed_doubt: float = setting(
        1.0,
        "1",
        "Inflation of the process noise on the back-pressure valve's area in a quick move, in "
        "which the valve may fall behind its model" + _WALL_ONLY,
        ge=0,
    )
    sensor_lag_doubt: float = setting(
        1.0,
        "1",
        "Inflation of a sensor's noise while it lags: the added standard deviation per difference "
        "between its signal and its lagged reading" + _WALL_ONLY,
        ge=0,
    )
