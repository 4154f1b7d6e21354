"""What a controller may know of the bench: the design model, calibrations and data sheets.

[K] J. Kancsár, Model-based Nonlinear Multivariate Control of a Dynamic Fuel Cell Stack Test
Bed, dissertation, TU Wien, 2018. [H] Handbook value. [A] Assumed.
"""

import math
from typing import Literal

from pydantic import Field

from fcbench.control.table import ValveTable
from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import KG_PER_HOUR, STANDARD_ATMOSPHERE, ZERO_CELSIUS
from fcbench.physics.orifice import Gas
from fcbench.physics.sensor import Sensor

AIR = Gas(gas_constant=287.1, heat_capacity=1007.0)  # [H]
STEAM = Gas(gas_constant=461.5, heat_capacity=1880.0)  # [H]

ORIFICE_AREA = 0.9 * math.pi / 4 * 2.5e-3**2  # 2.5 mm bore [K], discharge coefficient [A]
STEAM_VALVE_AREA = 21.6e-6  # from Cv 1.27 [K]
BACK_PRESSURE_VALVE_AREA = 158e-6  # from Cv 9.24 [K]

PUBLISHED_GAS_FLOW = 40 * KG_PER_HOUR  # the most air of the bench whose size is 1 [K]

_STROKES = tuple(percent / 100 for percent in range(0, 101, 5))


def _square_law(area: float) -> ValveTable:
    return ValveTable(stroke=_STROKES, value=tuple(area * stroke**2 for stroke in _STROKES))


def _equal_percentage(area: float, rangeability: float = 50.0) -> ValveTable:
    shares = ((rangeability**stroke - 1) / (rangeability - 1) for stroke in _STROKES)
    return ValveTable(stroke=_STROKES, value=tuple(area * share for share in shares))


class BenchParameters(Settings):
    """What the design model and the simulated rig have in common."""

    volume: float = setting(2972.34e-6, "m^3", "Mixing chamber and piping [K]", ge=1e-6, le=10)
    steam_temperature: float = setting(
        ZERO_CELSIUS + 106, "K", "Steam as it enters the chamber [K]", ge=300, le=700
    )
    gamma_gas: float = setting(0.003, "1", "Thermal inertia factor of the air [K]", gt=0, le=1)
    gamma_steam: float = setting(0.010, "1", "Thermal inertia factor of the steam [K]", gt=0, le=1)
    ambient_pressure: float = setting(STANDARD_ATMOSPHERE, "Pa", "Outlet [H]", ge=5e4, le=1.09e5)
    ambient_temperature: float = setting(ZERO_CELSIUS + 20, "K", "Supply air [A]", ge=273, le=320)
    stack_resistance: float = setting(0.0, "Pa*s/kg", "Stack's pressure drop per flow", ge=0)
    saturation: Literal["iapws", "magnus"] = Field(
        default="iapws", description="Saturation pressure"
    )

    gas_flow_lag: float = setting(0.08, "s", "Gas flow behind its command [K]", ge=0.01)
    gas_temperature_lag: float = setting(2.5, "s", "Gas temperature likewise [K]", ge=0.01)
    steam_flow_lag: float = setting(0.3, "s", "Steam valve [K]", ge=0.01)
    valve_area_lag: float = setting(0.3, "s", "Back-pressure valve [K]", ge=0.01)
    regulator_lag: float = setting(0.04, "s", "Pressure regulator [K]", ge=0.005)

    gas_flow_limit: float = setting(PUBLISHED_GAS_FLOW, "kg/s", "Most air [K]", gt=0)
    gas_temperature_limit: float = setting(ZERO_CELSIUS + 120, "K", "Hottest air [K]", ge=330)
    steam_flow_limit: float = setting(30 * KG_PER_HOUR, "kg/s", "Most steam [K]", gt=0)
    supply_pressure: float = setting(12e5, "Pa", "Most the regulator delivers [K]", ge=4e5)
    boiler_pressure: float = setting(6e5, "Pa", "Steam ahead of its valve [K]", ge=3.5e5)
    heater_power: float = setting(800.0, "W", "Heating element [K]", gt=0)

    temperature_sensor_lag: float = setting(1.0, "s", "[A]", ge=0.005)
    temperature_sensor_noise: float = setting(0.1, "K", "[A]", difference=True, gt=0)
    temperature_sensor_rate: float = setting(10.0, "1/s", "[A]", ge=1, le=CYCLES_PER_SECOND)
    pressure_sensor_lag: float = setting(0.01, "s", "[A]", ge=0.002)
    pressure_sensor_noise: float = setting(2000.0, "Pa", "[A]", difference=True, gt=0)
    pressure_sensor_rate: float = setting(100.0, "1/s", "[A]", ge=1, le=CYCLES_PER_SECOND)
    humidity_sensor_lag: float = setting(5.0, "s", "[A]", ge=0.005)
    humidity_sensor_noise: float = setting(0.02, "1", "[A]", gt=0)
    humidity_sensor_rate: float = setting(10.0, "1/s", "[A]", ge=1, le=CYCLES_PER_SECOND)
    mass_flow_sensor_lag: float = setting(1.0, "s", "Coriolis meter [A]", ge=0.005)
    mass_flow_sensor_dead_time: float = setting(0.3, "s", "Coriolis meter [A]", ge=0.01, le=5)
    mass_flow_sensor_noise: float = setting(1.7 * KG_PER_HOUR, "kg/s", "[A]", gt=0)
    mass_flow_sensor_rate: float = setting(10.0, "1/s", "[A]", ge=1, le=CYCLES_PER_SECOND)

    @property
    def size(self) -> float:
        """Against the published bench. Flows, bands, thresholds and priors follow it."""
        return self.gas_flow_limit / PUBLISHED_GAS_FLOW

    def sensor(self, output: str) -> Sensor:
        return Sensor(
            noise=getattr(self, f"{output}_sensor_noise"),
            lag=getattr(self, f"{output}_sensor_lag"),
            dead_time=getattr(self, f"{output}_sensor_dead_time", 0.0),
            falling_lag=getattr(self, f"{output}_sensor_falling_lag", None),
            every=round(CYCLES_PER_SECOND / getattr(self, f"{output}_sensor_rate")),
        )


class GasParameters(BenchParameters):
    valve_area_limit: float = setting(2e-4, "m^2", "Widest back-pressure opening [K]", gt=0)
    orifice_area: float = setting(
        1.03 * ORIFICE_AREA, "m^2", "Effective metering orifice, 3 % off the rig's [A]", gt=0
    )
    heater_table: ValveTable = setting(
        ValveTable(stroke=(0, 1), value=(0, 1)), "1", "Share of the air through the element [A]"
    )
    steam_table: ValveTable = setting(_square_law(STEAM_VALVE_AREA), "m^2", "Steam valve area")
    valve_table: ValveTable = setting(
        _square_law(BACK_PRESSURE_VALVE_AREA), "m^2", "Back-pressure valve area"
    )

    highest_temperature: float = setting(
        ZERO_CELSIUS + 100, "K", "Of a set point; the interlock is 5 K above [K]", ge=313, le=453
    )
    highest_pressure: float = setting(
        3e5, "Pa", "Of a set point; the interlock is 10 % above [K]", ge=1.3e5, le=1e6
    )

    wall_capacity: float | None = setting(
        None, "J/K", "Of the chamber and its piping; auto follows their size", gt=0
    )
    wall_conductance: float | None = setting(
        None, "W/K", "From gas to wall at half the most air; auto follows the size", gt=0
    )
    wall_flow_exponent: float = setting(
        0.8, "1", "Of that conductance, after Dittus and Boelter (1930)", ge=0, le=1.5
    )
    flange_capacity: float = setting(0.0, "J/K", "Of a second mass behind the wall, if any", ge=0)
    flange_conductance: float = setting(0.0, "W/K", "From the wall to that mass", ge=0)
    heat_loss: float = setting(0.0, "W/K", "From the wall, per kelvin above ambient", ge=0)
    trace_heating: float = setting(0.0, "W", "Into a wall that is at ambient temperature")
    steam_heat_factor: float = setting(
        1.0, "1", "On the heat that steam brings; 1 is the energy balance", gt=0, le=50
    )
    humidity_sensor_falling_lag: float | None = setting(
        None, "s", "While the probe dries; auto is its lag", ge=0.005
    )
    uncertainty: float = setting(
        1.0, "1", "Of these values, against a data sheet's. A fit lowers it", ge=0.05, le=5
    )


def data_sheet(size: float = 1.0, **known: float) -> GasParameters:
    """A bench with equal-percentage valves, as its data sheets have it, at any size."""
    usual = GasParameters()
    extensive = ("gas_flow_limit", "steam_flow_limit", "heater_power", "mass_flow_sensor_noise")
    sized: GasParameters = usual.scaled(
        dict.fromkeys((*extensive, "valve_area_limit", "orifice_area"), size)
    ).replace(
        steam_table=_equal_percentage(size * STEAM_VALVE_AREA),
        valve_table=_equal_percentage(size * BACK_PRESSURE_VALVE_AREA),
        **{"volume": size * 3e-3, **known},
    )
    return sized


_SITE = {"ambient_pressure": 1e5, "ambient_temperature": ZERO_CELSIUS + 22}
_HOT_AND_HIGH = {
    "highest_temperature": ZERO_CELSIUS + 120,
    "highest_pressure": 4e5,
    "gas_temperature_limit": ZERO_CELSIUS + 160,
}
PARAMETER_SETS = {
    "default": GasParameters(),
    "kancsar2018": GasParameters(saturation="magnus"),
    "steel": data_sheet(**_SITE),
    "large": data_sheet(volume=12e-3, **_SITE),
    "stack_100kw": data_sheet(10.0, **_SITE, **_HOT_AND_HIGH),
    "single_cell": data_sheet(0.04, **_SITE, **_HOT_AND_HIGH),
}


class GasOptions(Settings):
    """Scenario keys of this plant."""

    stack: bool = Field(
        default=False, description="Put a stack's flow resistance into the simulated plant"
    )
    dew_point_margin: float = setting(
        1.0, "K", "Least gap between a set point and its dew point", difference=True, ge=0, le=50
    )
    stop_rate: float = setting(
        0.1e5, "Pa/s", "Fastest fall of the pressure in an orderly stop", ge=100, le=2e5
    )
    structure: Literal["wall", "published"] = Field(
        default="wall", description="The chamber model behind observer, controllers and planner"
    )
    found: Literal["auto", "cold", "preheated", "hot", "running"] = Field(
        default="auto", description="The state in which the simulated bench begins"
    )
    size: float | None = setting(
        None, "1", "Of a simulated steel bench; auto follows gas_flow_limit", ge=1e-3, le=1e3
    )

    def found_temperature(self, *, cold_start: bool, ambient: float, preheated: float) -> float:
        """Of a simulated bench that begins vented."""
        usual = ambient if cold_start else preheated
        stated = {"cold": ambient, "preheated": preheated, "hot": ZERO_CELSIUS + 90}
        return stated.get(self.found, usual)
