"""States the limits of the solid oxide stack, and checks them."""

from fcbench.control.filters import filtered_measurement
from fcbench.control.interlocks import LIMIT_DELAY, Interlock, SupervisorSettings, check
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import Cycle
from fcbench.core.phases import Level
from fcbench.core.roles import ESTIMATE
from fcbench.core.settings import setting

# Only a broken sensor leaves these ranges.
SENSOR_RANGES = {"voltage": (-1e3, 1.5e3), "temperature": (250.0, 2500.0)}
# The temperature's is wide, since the isothermal model does not follow its sensor.
INNOVATION_LIMITS = {"voltage": 10.0, "temperature": 300.0}
# The voltage has none, since it steps with the current.
RATE_OF_CHANGE_LIMITS = {"temperature": 20.0}
# These lie well beyond what the usual errors of the parameters make the observer estimate.
_VOLTAGE_BIAS_LIMIT, _FUEL_BIAS_LIMIT = 15.0, 0.3
BIAS_LIMITS = {
    "voltage_bias": (
        _VOLTAGE_BIAS_LIMIT,
        "the voltage does not fit the gases: its sensor is wrong, or the stack",
    ),
    "fuel_bias": (
        _FUEL_BIAS_LIMIT,
        "the voltage does not fit the fuel: its supply or valve is off, or the voltage sensor",
    ),
}
_VOLTAGE_FILTER_LAG, _TEMPERATURE_FILTER_LAG = 0.01, 0.1  # s


class SofcSupervisor(SupervisorSettings):
    """Adds the solid oxide stack's limits."""

    least_voltage: float = setting(
        60.0,
        "V",
        "Lowest stack voltage. A collapse to this shows that a gas has run out",
        ge=0,
        most=400,
        tighter=1,
    )
    least_hydrogen: float = setting(
        100.0,
        "Pa",
        "Lowest estimated partial pressure of hydrogen. Without any, the anode oxidises",
        difference=True,
        ge=0,
        most=1e5,
        tighter=1,
    )
    least_oxygen: float = setting(
        200.0,
        "Pa",
        "Lowest estimated partial pressure of oxygen. Without any, the voltage collapses",
        difference=True,
        ge=0,
        most=1e5,
        tighter=1,
    )
    temperature_limit: float = setting(
        1900.0,
        "K",
        "Highest stack temperature. The default suits the model, which loses no heat: set your own",
        gt=700,
        most=2500,
        tighter=-1,
    )


_STARVATION_DELAY = Threshold("Delay", 0.02, "s", "The anode empties within a few cycles.")
_FUEL_STARVATION = Alarm(
    code="SOFC_FUEL_STARVATION",
    message="fuel starvation",
    level=Level.TRIP,
    signals=("hydrogen_pressure.estimate",),
    method="Limit check on an estimate",
    residual="The estimated partial pressure of hydrogen is below the limit.",
    thresholds=("least_hydrogen",),
    delay=_STARVATION_DELAY,
    remedy="Check the fuel supply, or raise the current more slowly.",
)
_AIR_STARVATION = Alarm(
    code="SOFC_AIR_STARVATION",
    message="air starvation",
    level=Level.TRIP,
    signals=("oxygen_pressure.estimate",),
    method="Limit check on an estimate",
    residual="The estimated partial pressure of oxygen is below the limit.",
    thresholds=("least_oxygen",),
    delay=LIMIT_DELAY,
    remedy="Check the air supply, or lower the current.",
)
_UNDER_VOLTAGE = Alarm(
    code="SOFC_UNDER_VOLTAGE",
    message="under-voltage of the stack",
    level=Level.TRIP,
    signals=("voltage.measured",),
    method="Limit check",
    residual="The stack's voltage is below the limit.",
    thresholds=("least_voltage",),
    delay=_STARVATION_DELAY,
    remedy="Lower the current, and check both gas supplies.",
)
_OVER_TEMPERATURE = Alarm(
    code="SOFC_OVER_TEMPERATURE",
    message="over-temperature",
    level=Level.TRIP,
    signals=("temperature.measured",),
    method="Limit check",
    residual="The stack's temperature is above the limit.",
    thresholds=("temperature_limit",),
    delay=LIMIT_DELAY,
    remedy="Lower the current, or raise the air flow.",
)


def interlocks(cycle: Cycle, settings: SofcSupervisor) -> list[Interlock]:
    """Returns the solid oxide stack's own checks."""
    hydrogen_pressure = cycle.read(ESTIMATE.of("hydrogen_pressure"))
    oxygen_pressure = cycle.read(ESTIMATE.of("oxygen_pressure"))
    voltage = filtered_measurement(cycle, "voltage", _VOLTAGE_FILTER_LAG)
    temperature = filtered_measurement(cycle, "temperature", _TEMPERATURE_FILTER_LAG)
    return [
        check(_FUEL_STARVATION, hydrogen_pressure < settings.least_hydrogen),
        check(_AIR_STARVATION, oxygen_pressure < settings.least_oxygen),
        check(_UNDER_VOLTAGE, voltage < settings.least_voltage),
        check(_OVER_TEMPERATURE, temperature > settings.temperature_limit),
    ]
