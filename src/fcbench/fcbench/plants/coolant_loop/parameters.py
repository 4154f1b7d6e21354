"""Parameters of the coolant loop.

[N] J. Nolan, Modeling and Control of an Automotive Fuel Cell Thermal System, MSc thesis, Rochester
Institute of Technology, 2009. [D] Derived from its published matrices. [A] Assumed.
"""

from fcbench.core.settings import Settings, setting


class CoolantParameters(Settings):
    cells: float = setting(440.0, "1", "[N]", gt=0)
    cell_area: float = setting(360e-4, "m^2", "[N]", gt=0)
    heat_capacity: float = setting(4180.0, "J/(kg*K)", "Of the coolant [A]", gt=0)
    stack_mass: float = setting(8.5, "kg", "Effective coolant in the stack [N]", ge=0.5)
    radiator_mass: float = setting(0.45, "kg", "Coolant in the radiator [D]", ge=0.1)
    wall_conductance: float = setting(5062.0, "W/K", "From coolant to radiator wall [D]", gt=0)
    wall_capacity: float = setting(804.2, "J/K", "Of the radiator wall [D]", ge=100)
    radiator_effectiveness: float = setting(
        0.85, "1", "At high speed and low flow [D]", gt=0, le=1.3
    )
    pump_flow: float = setting(3.675, "kg/s", "At full command [D]", gt=0)
    pump_lag: float = setting(1.35, "s", "[N]", ge=0.05)
    pump_dead_time: float = setting(2.0, "s", "[N]", ge=0.05)
    outward_pipe_mass: float = setting(0.5, "kg", "To the radiator [N]", ge=0.1)
    return_pipe_mass: float = setting(0.6, "kg", "From the radiator [N]", ge=0.1)
    intercooler_mass: float = setting(0.5, "kg", "[A]", ge=0.1)
    stoichiometry: float = setting(2.0, "1", "Of the air [N]", gt=0)
    heater_effectiveness: float = setting(0.85, "1", "Of the hydrogen heater [N]", ge=0, le=1)
    heat_factor: float = setting(1.0, "1", "On the stack's waste heat, which grows with age", gt=0)


class CoolantOptions(Settings):
    design_load: float = setting(
        0.0, "A/m^2", "At which the unscheduled controllers are designed; zero for the start", ge=0
    )
