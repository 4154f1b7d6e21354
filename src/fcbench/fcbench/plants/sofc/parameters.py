"""Holds the parameters of the solid oxide stack.

[R] K. K. Rao, Nonlinear Control Design for Solid Oxide Fuel Cells, MTech thesis, IIT Hyderabad,
2016. [H] Handbook value. [A] Assumed.
"""

from fcbench.core.settings import Settings, setting


class SofcParameters(Settings):
    """Holds the parameters of the stack and its gases."""

    cells: float = setting(384.0, "1", "Number of cells in the stack [R]", gt=0)
    cell_area: float = setting(0.1, "m^2", "Active area of one cell [R]", gt=0)
    gas_volume: float = setting(
        0.2, "m^3", "Gas volume of the anode, and equally of the cathode [R]", ge=0.1
    )
    outlet_area: float = setting(
        0.75 * 0.0025,
        "m^2",
        "Effective outlet area of the anode, and equally of the cathode [R]",
        gt=0,
        le=0.003,
    )
    furnace_temperature: float = setting(
        1273.15, "K", "Temperature of the stack in the isothermal model [R]", ge=700, le=2000
    )
    inlet_temperature: float = setting(
        1073.15, "K", "Temperature at which fuel and air enter, in the thermal model [R]", ge=300
    )
    thermal_mass: float = setting(
        250 * 470.0,
        "J/K",
        "Heat capacity of the stack in the thermal model. The default is 470 J/(kg K) [R] times "
        "250 kg [A]",
        ge=1e3,
    )
    exchange_current_density: float = setting(
        1500.0, "A/m^2", "Exchange current density, which sets the activation loss [R]", gt=0
    )
    limiting_current_density: float = setting(
        1e4, "A/m^2", "Limiting current density, which sets the concentration loss [R]", gt=0
    )
    resistance: float = setting(
        0.2, "ohm", "Ohmic resistance of the whole stack at 1196.15 K [R]", gt=0
    )
    fuel_gain: float = setting(
        1.0, "1", "Flow of hydrogen that is delivered, divided by the commanded flow", gt=0
    )
    oxygen_molar_mass: float = setting(31.998e-3, "kg/mol", "Molar mass of oxygen [H]", gt=0)
    nitrogen_molar_mass: float = setting(28.014e-3, "kg/mol", "Molar mass of nitrogen [H]", gt=0)
    losses_in_every_cell: bool = setting(
        True,
        "1",
        "Whether the activation and concentration losses count for every cell, or only once for "
        "the whole stack",
    )


PARAMETER_SETS = {
    "default": SofcParameters(),
    # The thesis's figures come from swapped molar masses, and from the losses of a single cell.
    "rao2016": SofcParameters(
        oxygen_molar_mass=28.014e-3, nitrogen_molar_mass=31.998e-3, losses_in_every_cell=False
    ),
}


class SofcOptions(Settings):
    """Holds the scenario keys that only this plant has."""

    utilisation_limit: float = setting(
        0.99, "1", "Highest share of the fuel that the stack may use up", gt=0.1, lt=1
    )
