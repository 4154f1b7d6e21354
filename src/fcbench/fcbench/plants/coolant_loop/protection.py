"""States the limits of the coolant loop, and checks them."""

from fcbench.control.filters import filtered_measurement
from fcbench.control.interlocks import LIMIT_DELAY, Interlock, SupervisorSettings, check
from fcbench.control.logic import all_of, is_in
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import Cycle
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import ESTIMATE
from fcbench.core.settings import setting
from fcbench.core.signals import ZERO_CELSIUS

# Only a broken sensor leaves these ranges, in K.
TEMPERATURE_RANGE, DIFFERENCE_RANGE = (220.0, 430.0), (-120.0, 120.0)
# The observer follows the stack's sensors closely. It only predicts those at the radiator.
STACK_INNOVATION_LIMIT, RADIATOR_INNOVATION_LIMIT = 1.0, 25.0  # K
# No temperature here changes by this from one sample to the next.
STACK_RATE_LIMIT, RADIATOR_RATE_LIMIT = 2.0, 5.0  # K

_HEAT_BIAS_LIMIT = Threshold(
    "Bound", 0.6, "ln", "No stack's waste heat is that far from its polarisation curve."
)
_RADIATOR_BIAS_LIMIT = 0.9  # in the logarithm, and wider, since a radiator is known less well
BIAS_LIMITS = {
    "heat_bias": (_HEAT_BIAS_LIMIT, "the heat does not fit the load: the pump is off, or a sensor"),
    "radiator_bias": (
        _RADIATOR_BIAS_LIMIT,
        "the cooling does not fit the bypass: it is stuck, the radiator has no air, "
        "or a sensor is wrong",
    ),
}
_FILTER_LAG = 0.1  # s


class CoolantSupervisor(SupervisorSettings):
    """Adds the coolant loop's limits."""

    outlet_limit: float = setting(
        ZERO_CELSIUS + 98,
        "K",
        "Highest coolant temperature at the stack's outlet. The default is just below boiling",
        gt=290,
        most=430,
        tighter=-1,
    )
    difference_limit: float = setting(
        25.0,
        "K",
        "Highest rise of temperature across the stack. Take it from your stack's manual",
        difference=True,
        gt=0,
        most=120,
        tighter=-1,
    )


_OVER_TEMPERATURE = Alarm(
    code="COOLANT_OVER_TEMPERATURE",
    message="over-temperature of the stack",
    level=Level.TRIP,
    signals=("outlet_temperature.measured",),
    method="Limit check",
    residual="The coolant leaves the stack above the limit.",
    thresholds=("outlet_limit",),
    delay=LIMIT_DELAY,
    remedy="Check the pump, the bypass valve and the radiator's air, and let the stack cool.",
)
_LOW_FLOW = Alarm(
    code="COOLANT_LOW_FLOW",
    message="too little coolant flow",
    level=Level.TRIP,
    signals=("temperature_difference.measured", "waste_heat.estimate"),
    method="Limit check",
    residual="Under load, the coolant warms by more than the limit on its way through the stack.",
    thresholds=("difference_limit",),
    delay=Threshold("Delay", 2.0, "s", "A slug of cold coolant from the radiator passes sooner."),
    remedy="Check the pump and the coolant's level, and vent the loop.",
)
_HEAT_BALANCE = Alarm(
    code="COOLANT_HEAT_BALANCE",
    message="too little coolant flow by the heat balance, or a wrong sensor",
    level=Level.TRIP,
    signals=("heat_bias.estimate",),
    method="Limit on an estimated parameter",
    residual="While the scenario runs, the temperatures imply far more heat than the load can "
    "make. That is how a missing flow looks before the limits are reached. "
    "`OBSERVER_BIAS:heat_bias` has the same bound and a longer delay, so it acts only on too "
    "little heat.",
    thresholds=(_HEAT_BIAS_LIMIT, "threshold_scale"),
    delay=Threshold("Delay", 1.0, "s", "The estimate may overshoot after a step of the load."),
    remedy="Check the pump, and then the stack's two temperature sensors.",
)


def interlocks(cycle: Cycle, settings: CoolantSupervisor) -> list[Interlock]:
    """Returns the coolant loop's own checks."""
    outlet = filtered_measurement(cycle, "outlet_temperature", _FILTER_LAG)
    temperature_rise = -filtered_measurement(cycle, "temperature_difference", _FILTER_LAG)
    # Without load, the safe state's own rush of cold coolant makes a large difference.
    is_loaded = cycle.read(ESTIMATE.of("waste_heat")) > 0
    heat_bias = cycle.read(ESTIMATE.of("heat_bias"))
    has_excess_heat = heat_bias > _HEAT_BIAS_LIMIT * settings.threshold_scale
    return [
        check(_OVER_TEMPERATURE, outlet > settings.outlet_limit),
        check(_LOW_FLOW, all_of(is_loaded, temperature_rise > settings.difference_limit)),
        check(_HEAT_BALANCE, all_of(is_in(cycle, Phase.RUNNING), has_excess_heat)),
    ]
