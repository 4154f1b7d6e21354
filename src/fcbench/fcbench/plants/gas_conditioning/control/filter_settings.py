"""What the Kalman filter assumes of its uncertainty."""

from typing import Any

from fcbench.core.settings import Settings, setting
from fcbench.core.signals import KG_PER_HOUR


def _spread(default: float, unit: str, what: str) -> Any:
    return setting(default, unit, f"Initial uncertainty of {what}", difference=True, ge=0)


def _drift(default: float, unit: str, what: str) -> Any:
    return setting(default, unit, f"Random walk of {what} in one second", difference=True, ge=0)


def _travel(default: float, what: str) -> Any:
    return setting(default, "1", f"Change of the {what} bias when that input changes e-fold", ge=0)


class KalmanSettings(Settings):
    gas_flow_spread: float = _spread(0.03, "1", "the gas flow's calibration")
    gas_temperature_spread: float = _spread(5.0, "K", "the gas temperature's effect")
    steam_flow_spread: float = _spread(0.05, "1", "the steam valve's table")
    valve_area_spread: float = _spread(0.05, "1", "the back-pressure valve's table")
    volume_spread: float = _spread(0.3, "1", "the volume")
    steam_temperature_spread: float = _spread(40.0, "K", "the steam's heating effect")
    gamma_gas_spread: float = _spread(0.2, "1", "the air's heating effect")
    stack_resistance_spread: float = _spread(1e6, "Pa*s/kg", "the stack's flow resistance")
    steam_table_spread: float = _spread(1.0, "1", "the steam valve's sag between table points")
    gas_flow_drift: float = _drift(3e-4, "1", "the gas flow bias")
    gas_temperature_drift: float = _drift(0.1, "K", "the gas temperature bias")
    steam_flow_drift: float = _drift(1e-3, "1", "the steam flow bias")
    valve_area_drift: float = _drift(1e-3, "1", "the valve area bias")
    steam_flow_travel: float = _travel(0.025, "steam flow")
    valve_area_travel: float = _travel(0.02, "valve area")

    # These serve the model with a wall alone.
    wall_capacity_spread: float = _spread(0.4, "1", "the wall's heat capacity")
    wall_conductance_spread: float = _spread(0.5, "1", "the heat transfer to the wall")
    heat_loss_spread: float = _spread(30.0, "W", "the heat loss")
    steam_offset_spread: float = _spread(0.02 * KG_PER_HOUR, "kg/s", "the steam valve's zero")
    steam_curve_spread: float = _spread(0.05, "1", "the exponent on the steam valve's table")
    valve_curve_spread: float = _spread(0.1, "1", "the exponent on the back-pressure valve's")
    humidity_lag_spread: float = _spread(0.3, "1", "the humidity probe's two lags")
    valve_lag_spread: float = _spread(0.3, "1", "the valves' lags")
    wall_capacity_drift: float = _drift(0.003, "1", "the wall's heat capacity")
    wall_conductance_drift: float = _drift(0.003, "1", "the heat transfer to the wall")
    volume_drift: float = _drift(0.002, "1", "the volume")
    heat_loss_drift: float = _drift(2.0, "W", "the heat loss")
    steam_offset_drift: float = _drift(0.005 * KG_PER_HOUR, "kg/s", "the steam valve's zero")
    line_pressure_drift: float = _drift(20.0, "Pa", "the offset between the two pressure sensors")
    heat_loss_travel: float = setting(
        0.01, "1", "Random walk of the heat loss in one second, per heat that the wall takes", ge=0
    )
    valve_speed_doubt: float = setting(
        1.0, "1", "How far a valve may fall behind its model in a quick move", ge=0
    )
    sensor_lag_doubt: float = setting(
        1.0, "1", "Noise added to a sensor, per how far it trails its signal", ge=0
    )
