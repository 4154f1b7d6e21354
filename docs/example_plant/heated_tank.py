"""A whole plant in one file: a tank of water that is heated while water is drawn from it."""

from fcbench.control.gains import Gains, gain_settings
from fcbench.control.pid import Loop, PidLoops, PidSettings
from fcbench.core.model import Equations, Model
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import CELSIUS, Unit
from fcbench.estimation.kalman import Prior
from fcbench.plants.direct import DirectPlant
from fcbench.plants.plant import Method

WATER_HEAT_CAPACITY = 4180.0  # J/(kg K)
MAINS_TEMPERATURE = 288.15  # K


class TankParameters(Settings):
    mass: float = setting(2.0, "kg", "Of the water in the tank", gt=0)


class HeatedTank(DirectPlant):
    name, title = "heated_tank", "Heated tank"
    models, hardware_model = ("mixed",), "mixed"
    parameter_sets = {"default": TankParameters()}
    units = {"temperature": CELSIUS, "power": Unit("W", "kW", 1e3), "draw": Unit("kg/s", "kg/s")}
    inputs, outputs, loads = ("power",), ("temperature",), ("draw",)
    nominal = {"temperature": 323.15, "power": 1460.0, "draw": 0.01}
    tolerances = {"temperature": 0.2}
    ranges = {"temperature": (293.15, 363.15), "draw": (0.001, 0.05)}
    limits = {"power": (0.0, 6000.0), "draw": (0.0, 0.05)}
    safe = {"power": 0.0, "draw": 0.0}
    sensor_noise = {"temperature": 0.05}
    sensor_ranges = {"temperature": (273.15, 373.15)}
    uncertain, fitted = {"mass": 0.2}, ("mass",)

    def model(self, name, parameters):
        def equations(x, u):
            drawn = u["draw"] * WATER_HEAT_CAPACITY * (x["temperature"] - MAINS_TEMPERATURE)
            warming = (u["power"] - drawn) / (parameters.mass * WATER_HEAT_CAPACITY)
            return Equations({"temperature": warming}, {}, {"power": self.limits["power"]})

        return Model({"temperature": 10.0}, {"power": 1000.0, "draw": 0.01}, equations)

    def prior(self, scenario, initial):
        return Prior(initial, lambda _: {"temperature": 1.0}, lambda *_: {"temperature": 1e-3})

    def controllers(self, scenario):
        def build(scenario, settings):
            return PidLoops({"temperature": Loop("power", +1)}, self.start(scenario), settings)

        gains = gain_settings({"temperature": Gains(kp=8000, ki=2000, kd=0)}, PidSettings)
        return {"pid": Method(gains, build)}
