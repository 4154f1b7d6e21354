"""Simulates benches from first principles, with effects that the published model leaves out.

They import no chamber model of a controller, but they do share equations with the controller's
model with a wall. The heat transfer B1 in ``vessel`` is G10 in ``models.wall``, and the energy
balances B3 and B4 are G7 and G8 with condensation added. The wall of the bench ``steel`` also has
the controller's default heat capacity, conductance and flow exponent.

What that model lacks is condensation, the valves' stiction and limited speed, and the delays of the
lines. Its default parameters also have no heat loss and no trace heating.
"""
