"""Holds what a controller may know of the bench: design model, calibrations and data sheets.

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
    """Holds the parameters that the design model and the simulated rig have in common."""

    volume: float = setting(
        2972.34e-6, "m^3", "Volume of the mixing chamber and its piping [K]", ge=1e-6, le=10
    )
    steam_temperature: float = setting(
        ZERO_CELSIUS + 106,
        "K",
        "Temperature of the steam as it enters the chamber [K]",
        ge=300,
        le=700,
    )
    gamma_gas: float = setting(
        0.003,
        "1",
        "Share of the air's heat that warms the gas in the published model, where it stands for "
        "the wall's thermal inertia [K]",
        gt=0,
        le=1,
    )
    gamma_steam: float = setting(
        0.010,
        "1",
        "Share of the steam's heat that warms the gas in the published model, where it stands for "
        "the wall's thermal inertia [K]",
        gt=0,
        le=1,
    )
    ambient_pressure: float = setting(
        STANDARD_ATMOSPHERE,
        "Pa",
        "Absolute ambient pressure, into which the outlet vents [H]",
        ge=5e4,
        le=1.09e5,
    )
    ambient_temperature: float = setting(
        ZERO_CELSIUS + 20, "K", "Temperature of the room and of the supply air [A]", ge=273, le=320
    )
    stack_resistance: float = setting(
        0.0,
        "Pa*s/kg",
        "Pressure drop across a mounted stack per mass flow, or zero without a stack",
        ge=0,
    )
    saturation: Literal["iapws", "magnus"] = Field(
        default="iapws", description="Formula for the saturation pressure of water: IAPWS or Magnus"
    )

    gas_flow_lag: float = setting(
        0.08, "s", "Time constant with which the air flow follows its command [K]", ge=0.01
    )
    gas_temperature_lag: float = setting(
        2.5,
        "s",
        "Time constant with which the inlet air's temperature follows its command [K]",
        ge=0.01,
    )
    steam_flow_lag: float = setting(
        0.3, "s", "Time constant with which the steam flow follows its command [K]", ge=0.01
    )
    valve_area_lag: float = setting(
        0.3,
        "s",
        "Time constant with which the back-pressure valve follows its command [K]",
        ge=0.01,
    )
    regulator_lag: float = setting(
        0.04,
        "s",
        "Time constant of the pressure regulator ahead of the metering orifice [K]",
        ge=0.005,
    )

    gas_flow_limit: float = setting(
        PUBLISHED_GAS_FLOW,
        "kg/s",
        "Highest mass flow of air. Its ratio to 40 kg/h is the size of the bench [K]",
        gt=0,
    )
    gas_temperature_limit: float = setting(
        ZERO_CELSIUS + 120,
        "K",
        "Highest temperature of the inlet air that may be commanded [K]",
        ge=330,
    )
    steam_flow_limit: float = setting(
        30 * KG_PER_HOUR, "kg/s", "Highest mass flow of steam [K]", gt=0
    )
    supply_pressure: float = setting(
        12e5, "Pa", "Highest absolute pressure that the air's regulator delivers [K]", ge=4e5
    )
    boiler_pressure: float = setting(
        6e5, "Pa", "Absolute pressure of the steam ahead of its valve [K]", ge=3.5e5
    )
    heater_power: float = setting(800.0, "W", "Power of the air heater's element [K]", gt=0)

    temperature_sensor_lag: float = setting(
        1.0, "s", "Time constant of the chamber's temperature sensor [A]", ge=0.005
    )
    temperature_sensor_noise: float = setting(
        0.1, "K", "Standard deviation of the temperature sensor's noise [A]", difference=True, gt=0
    )
    temperature_sensor_rate: float = setting(
        10.0, "1/s", "Sampling rate of the temperature sensor [A]", ge=1, le=CYCLES_PER_SECOND
    )
    pressure_sensor_lag: float = setting(
        0.01, "s", "Time constant of the chamber's pressure sensor [A]", ge=0.002
    )
    pressure_sensor_noise: float = setting(
        2000.0, "Pa", "Standard deviation of the pressure sensor's noise [A]", difference=True, gt=0
    )
    pressure_sensor_rate: float = setting(
        100.0, "1/s", "Sampling rate of the pressure sensor [A]", ge=1, le=CYCLES_PER_SECOND
    )
    humidity_sensor_lag: float = setting(
        5.0, "s", "Time constant of the humidity sensor [A]", ge=0.005
    )
    humidity_sensor_noise: float = setting(
        0.02,
        "1",
        "Standard deviation of the humidity sensor's noise, where 1 is 100 % relative humidity [A]",
        gt=0,
    )
    humidity_sensor_rate: float = setting(
        10.0, "1/s", "Sampling rate of the humidity sensor [A]", ge=1, le=CYCLES_PER_SECOND
    )
    mass_flow_sensor_lag: float = setting(
        1.0, "s", "Time constant of the Coriolis mass flow meter [A]", ge=0.005
    )
    mass_flow_sensor_dead_time: float = setting(
        0.3, "s", "Dead time of the Coriolis mass flow meter [A]", ge=0.01, le=5
    )
    mass_flow_sensor_noise: float = setting(
        1.7 * KG_PER_HOUR, "kg/s", "Standard deviation of the mass flow meter's noise [A]", gt=0
    )
    mass_flow_sensor_rate: float = setting(
        10.0, "1/s", "Sampling rate of the mass flow meter [A]", ge=1, le=CYCLES_PER_SECOND
    )

    @property
    def size(self) -> float:
        """Returns the highest air flow relative to the published bench's.

        Flows, their tolerances, alarm thresholds and the filter's priors are scaled by it.
        """
        return self.gas_flow_limit / PUBLISHED_GAS_FLOW

    def sensor(self, output: str) -> Sensor:
        """Returns the sensor of one of the four outputs."""
        return Sensor(
            noise=getattr(self, f"{output}_sensor_noise"),
            lag=getattr(self, f"{output}_sensor_lag"),
            dead_time=getattr(self, f"{output}_sensor_dead_time", 0.0),
            falling_lag=getattr(self, f"{output}_sensor_falling_lag", None),
            every=round(CYCLES_PER_SECOND / getattr(self, f"{output}_sensor_rate")),
        )


class GasParameters(BenchParameters):
    """Holds the control side's parameters, which are the keys of a parameter file."""

    valve_area_limit: float = setting(
        2e-4,
        "m^2",
        "Largest effective area that may be commanded of the back-pressure valve [K]",
        gt=0,
    )
    orifice_area: float = setting(
        1.03 * ORIFICE_AREA,
        "m^2",
        "Effective area of the air's metering orifice. The default is 3 % above the simulated "
        "rig's [A]",
        gt=0,
    )
    heater_table: ValveTable = setting(
        ValveTable(stroke=(0, 1), value=(0, 1)),
        "1",
        "Share of the air that passes the heating element, against the stroke of the heater's "
        "valves [A]",
    )
    steam_table: ValveTable = setting(
        _square_law(STEAM_VALVE_AREA), "m^2", "Effective area of the steam valve against its stroke"
    )
    valve_table: ValveTable = setting(
        _square_law(BACK_PRESSURE_VALVE_AREA),
        "m^2",
        "Effective area of the back-pressure valve against its stroke",
    )

    highest_temperature: float = setting(
        ZERO_CELSIUS + 100,
        "K",
        "Highest temperature that a set point may have. By default the interlock is 5 K above it "
        "[K]",
        ge=313,
        le=453,
    )
    highest_pressure: float = setting(
        3e5,
        "Pa",
        "Highest absolute pressure that a set point may have. By default the interlock is 10 % "
        "above it [K]",
        ge=1.3e5,
        le=1e6,
    )

    wall_capacity: float | None = setting(
        None,
        "J/K",
        "Heat capacity of the wall of the chamber and its piping. With auto it follows from the "
        "bench's size, volume and gamma_gas",
        gt=0,
    )
    wall_conductance: float | None = setting(
        None,
        "W/K",
        "Thermal conductance from the gas to the wall at half of gas_flow_limit. With auto it "
        "follows from the bench's size",
        gt=0,
    )
    wall_flow_exponent: float = setting(
        0.8,
        "1",
        "Exponent with which the conductance from gas to wall grows with the flow, after Dittus "
        "and Boelter (1930)",
        ge=0,
        le=1.5,
    )
    flange_capacity: float = setting(
        0.0,
        "J/K",
        "Heat capacity of the flanges, a second thermal mass behind the wall. Zero leaves them out",
        ge=0,
    )
    flange_conductance: float = setting(
        0.0, "W/K", "Thermal conductance from the wall to the flanges. Zero leaves them out", ge=0
    )
    heat_loss: float = setting(
        0.0,
        "W/K",
        "Heat that the wall loses to the room per kelvin above ambient temperature",
        ge=0,
    )
    trace_heating: float = setting(
        0.0, "W", "Power of the trace heating into a wall that is at ambient temperature"
    )
    steam_heat_factor: float = setting(
        1.0,
        "1",
        "Factor on the heat that the steam brings in the model with a wall. At 1 the energy "
        "balance is exact",
        gt=0,
        le=50,
    )
    humidity_sensor_falling_lag: float | None = setting(
        None,
        "s",
        "Time constant of the humidity sensor while the humidity falls. With auto it is "
        "humidity_sensor_lag",
        ge=0.005,
    )
    uncertainty: float = setting(
        1.0,
        "1",
        "Factor on the Kalman filter's initial standard deviations of the bench's parameters, in "
        "the model with a wall. Use 1 for values from data sheets; a good fit lowers it",
        ge=0.05,
        le=5,
    )


def data_sheet(size: float = 1.0, **known: float) -> GasParameters:
    """Returns the data sheet's parameters for a bench with equal-percentage valves.

    Args:
        size: The highest air flow, relative to the published bench's 40 kg/h.
        **known: Parameters that are known to differ, in SI.
    """
    published = GasParameters()
    extensive = ("gas_flow_limit", "steam_flow_limit", "heater_power", "mass_flow_sensor_noise")
    sized: GasParameters = published.scaled(
        dict.fromkeys((*extensive, "valve_area_limit", "orifice_area"), size)
    ).replace(
        steam_table=_equal_percentage(size * STEAM_VALVE_AREA),
        valve_table=_equal_percentage(size * BACK_PRESSURE_VALVE_AREA),
        **{"volume": size * 3e-3, **known},
    )
    return sized


_SITE = {"ambient_pressure": 1e5, "ambient_temperature": ZERO_CELSIUS + 22}
_RAISED_LIMITS = {
    "highest_temperature": ZERO_CELSIUS + 120,
    "highest_pressure": 4e5,
    "gas_temperature_limit": ZERO_CELSIUS + 160,
}
PARAMETER_SETS = {
    "default": GasParameters(),
    "kancsar2018": GasParameters(saturation="magnus"),
    "steel": data_sheet(**_SITE),
    "large": data_sheet(volume=12e-3, **_SITE),
    "stack_100kw": data_sheet(10.0, **_SITE, **_RAISED_LIMITS),
    "single_cell": data_sheet(0.04, **_SITE, **_RAISED_LIMITS),
}


class GasOptions(Settings):
    """Holds the scenario keys that only this plant has."""

    stack: bool = Field(
        default=False,
        description="Whether a stack is mounted on the simulated bench, which adds its flow "
        "resistance",
    )
    dew_point_margin: float = setting(
        1.0,
        "K",
        "Least margin by which the temperature of a set point must lie above its dew point",
        difference=True,
        ge=0,
        le=50,
    )
    stop_rate: float = setting(
        0.1e5, "Pa/s", "Highest rate at which the pressure falls in an orderly stop", ge=100, le=2e5
    )
    structure: Literal["wall", "published"] = Field(
        default="wall",
        description="Chamber model on which observer, controllers and planner rest: the energy "
        "balance with a wall, or the published one",
    )
    found: Literal["auto", "cold", "preheated", "hot", "running"] = Field(
        default="auto",
        description="State in which the simulated bench begins. With auto a steel bench is "
        "preheated and the other models are running, or all are cold with cold_start",
    )
    size: float | None = setting(
        None,
        "1",
        "Size of a simulated steel bench relative to the published one. With auto it follows from "
        "gas_flow_limit",
        ge=1e-3,
        le=1e3,
    )

    def found_temperature(self, *, cold_start: bool, ambient: float, preheated: float) -> float:
        """Returns the initial temperature of a simulated bench that begins vented, in K."""
        default = ambient if cold_start else preheated
        by_state = {"cold": ambient, "preheated": preheated, "hot": ZERO_CELSIUS + 90}
        return by_state.get(self.found, default)
