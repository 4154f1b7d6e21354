"""Declares a whole plant in one file: a tank of water that is heated while water is drawn."""

from fcbench.control.gains import Gains, gain_settings
from fcbench.control.interlocks import check
from fcbench.control.pid import Loop, PidLoops, PidSettings
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.model import Equations, Model
from fcbench.core.phases import Level
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import CELSIUS, Unit
from fcbench.estimation.kalman import Prior
from fcbench.plants.direct import DirectPlant
from fcbench.plants.plant import Method

WATER_HEAT_CAPACITY = 4180.0  # J/(kg K)
MAINS_TEMPERATURE = 288.15  # K

HIGHEST_TEMPERATURE = Threshold(
    "Highest temperature", 368.15, "degC", "It is 5 K above any set point, and 5 K below boiling."
)
TANK_TOO_HOT = Alarm(
    code="TANK_TOO_HOT",
    message="the water is about to boil",
    level=Level.TRIP,
    signals=("temperature.measured",),
    residual="The measured temperature is above the highest temperature.",
    thresholds=(HIGHEST_TEMPERATURE,),
    delay=Threshold("Delay", 0.05, "s", "A few noisy samples must not stop the plant."),
    remedy="Check that the heater's relay opens, and that the tank is full.",
)


class TankParameters(Settings):
    mass: float = setting(2.0, "kg", "Mass of the water in the tank", gt=0)


class HeatedTank(DirectPlant):
    name = "heated_tank"
    title = "Heated tank"
    models = ("mixed",)
    hardware_model = "mixed"
    parameter_sets = {"default": TankParameters()}

    # The signals. Every number is in SI.
    inputs = ("power",)
    outputs = ("temperature",)
    loads = ("draw",)
    units = {"temperature": CELSIUS, "power": Unit("W", "kW", 1e3), "draw": Unit("kg/s", "kg/s")}
    nominal = {"temperature": 323.15, "power": 1460.0, "draw": 0.01}
    tolerances = {"temperature": 0.2}
    ranges = {"temperature": (293.15, 363.15), "draw": (0.001, 0.05)}

    # The actuators and the sensor.
    limits = {"power": (0.0, 6000.0), "draw": (0.0, 0.05)}
    safe = {"power": 0.0, "draw": 0.0}
    sensor_noise = {"temperature": 0.05}
    sensor_ranges = {"temperature": (273.15, 373.15)}

    # What fcbench compare --draws varies, and what fcbench fit finds.
    uncertain = {"mass": 0.2}
    fitted = ("mass",)

    def model(self, name, parameters):
        def equations(x, u):
            heat_drawn = u["draw"] * WATER_HEAT_CAPACITY * (x["temperature"] - MAINS_TEMPERATURE)
            warming_rate = (u["power"] - heat_drawn) / (parameters.mass * WATER_HEAT_CAPACITY)
            return Equations(
                rates={"temperature": warming_rate},
                outputs={},
                limits={"power": self.limits["power"]},
            )

        # Each state and input has a typical magnitude, which scales the numerics.
        return Model({"temperature": 10.0}, {"power": 1000.0, "draw": 0.01}, equations)

    def prior(self, scenario, initial):
        def initial_deviation(settings):
            return {"temperature": 1.0}  # K

        def process_noise(x, u, settings):
            return {"temperature": 1e-3}  # K² per second

        return Prior(initial, initial_deviation, process_noise)

    def controllers(self, scenario):
        def build(scenario, settings):
            return PidLoops({"temperature": Loop("power", +1)}, self.start(scenario), settings)

        gains = gain_settings({"temperature": Gains(kp=8000, ki=2000, kd=0)}, PidSettings)
        return {"pid": Method(gains, build)}

    def interlocks(self, cycle, settings):
        temperature = cycle.read("temperature.measured")
        return [check(TANK_TOO_HOT, temperature > HIGHEST_TEMPERATURE)]
