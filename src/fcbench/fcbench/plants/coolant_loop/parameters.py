"""Holds the parameters of the coolant loop.

[N] J. Nolan, Modeling and Control of an Automotive Fuel Cell Thermal System, MSc thesis, Rochester
Institute of Technology, 2009. [D] Derived from its published matrices. [A] Assumed.
"""

from fcbench.core.settings import Settings, setting


class CoolantParameters(Settings):
    """Holds the parameters of the stack, the radiator, the pump and the pipes."""

    cells: float = setting(440.0, "1", "Number of cells in the stack [N]", gt=0)
    cell_area: float = setting(360e-4, "m^2", "Active area of one cell [N]", gt=0)
    heat_capacity: float = setting(
        4180.0, "J/(kg*K)", "Specific heat capacity of the coolant [A]", gt=0
    )
    stack_mass: float = setting(
        8.5, "kg", "Mass of coolant that has the stack's effective heat capacity [N]", ge=0.5
    )
    radiator_mass: float = setting(0.45, "kg", "Mass of the coolant in the radiator [D]", ge=0.1)
    wall_conductance: float = setting(
        5062.0, "W/K", "Thermal conductance from the coolant to the radiator's wall [D]", gt=0
    )
    wall_capacity: float = setting(804.2, "J/K", "Heat capacity of the radiator's wall [D]", ge=100)
    radiator_effectiveness: float = setting(
        0.85,
        "1",
        "Effectiveness of the radiator at a high vehicle speed and a low coolant flow [D]",
        gt=0,
        le=1.3,
    )
    pump_flow: float = setting(
        3.675, "kg/s", "Mass flow of coolant at the pump's full command [D]", gt=0
    )
    pump_lag: float = setting(1.35, "s", "Time constant of the pump [N]", ge=0.05)
    pump_dead_time: float = setting(2.0, "s", "Dead time of the pump [N]", ge=0.05)
    outward_pipe_mass: float = setting(
        0.5, "kg", "Mass of the coolant in the pipe to the radiator [N]", ge=0.1
    )
    return_pipe_mass: float = setting(
        0.6, "kg", "Mass of the coolant in the pipe from the radiator [N]", ge=0.1
    )
    intercooler_mass: float = setting(
        0.5, "kg", "Mass of the coolant in the intercooler [A]", ge=0.1
    )
    stoichiometry: float = setting(
        2.0,
        "1",
        "Stoichiometry of the air, whose heat the intercooler passes to the coolant [N]",
        gt=0,
    )
    heater_effectiveness: float = setting(
        0.85,
        "1",
        "Effectiveness of the heat exchanger in which the coolant warms the hydrogen [N]",
        ge=0,
        le=1,
    )
    heat_factor: float = setting(
        1.0, "1", "Factor on the stack's waste heat, which grows as the stack ages", gt=0
    )


class CoolantOptions(Settings):
    """Holds the scenario keys that only this plant has."""

    design_load: float = setting(
        0.0,
        "A/m^2",
        "Current density at which the controllers with fixed gains are designed. Zero takes that "
        "of the scenario's start",
        ge=0,
    )
