"""Parameters of the solid oxide stack.

[R] K. K. Rao, Nonlinear Control Design for Solid Oxide Fuel Cells, MTech thesis, IIT Hyderabad,
2016. [H] Handbook value. [A] Assumed.
"""

from fcbench.core.settings import Settings, setting


class SofcParameters(Settings):
    cells: float = setting(384.0, "1", "[R]", gt=0)
    cell_area: float = setting(0.1, "m^2", "[R]", gt=0)
    gas_volume: float = setting(0.2, "m^3", "Of each side [R]", ge=0.1)
    outlet_area: float = setting(
        0.75 * 0.0025, "m^2", "Effective, of each side [R]", gt=0, le=0.003
    )
    furnace_temperature: float = setting(
        1273.15, "K", "Of the isothermal model [R]", ge=700, le=2000
    )
    inlet_temperature: float = setting(1073.15, "K", "Of both gases [R]", ge=300)
    thermal_mass: float = setting(250 * 470.0, "J/K", "470 J/(kg K) [R] of 250 kg [A]", ge=1e3)
    exchange_current_density: float = setting(1500.0, "A/m^2", "[R]", gt=0)
    limiting_current_density: float = setting(1e4, "A/m^2", "[R]", gt=0)
    resistance: float = setting(0.2, "ohm", "Of the whole stack at 1196.15 K [R]", gt=0)
    fuel_gain: float = setting(1.0, "1", "Delivered over commanded hydrogen", gt=0)
    oxygen_molar_mass: float = setting(31.998e-3, "kg/mol", "[H]", gt=0)
    nitrogen_molar_mass: float = setting(28.014e-3, "kg/mol", "[H]", gt=0)
    losses_in_every_cell: bool = setting(
        True, "1", "Whether activation and concentration count for each"
    )


PARAMETER_SETS = {
    "default": SofcParameters(),
    # The thesis's figures come from swapped molar masses, and from the losses of a single cell.
    "rao2016": SofcParameters(
        oxygen_molar_mass=28.014e-3, nitrogen_molar_mass=31.998e-3, losses_in_every_cell=False
    ),
}


class SofcOptions(Settings):
    utilisation_limit: float = setting(
        0.99, "1", "The most of the fuel that may be used", gt=0.1, lt=1
    )
