"""The humidity probe against the steam that was asked for."""

from collections.abc import Iterator

import casadi as ca

from fcbench.control.fingerprint import departure
from fcbench.control.interlocks import (
    Interlock,
    SupervisorSettings,
    graded,
    is_in,
    smoothed,
    steadied,
)
from fcbench.core.block import PERIOD, Cycle
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import MEASURED, REFERENCE
from fcbench.core.signals import KG_PER_HOUR
from fcbench.core.symbolic import Expression, known_or
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.supervision.evidence import Evidence

_SMOOTHING = 1.5  # s
_LEEWAY = 0.22  # in the logarithm of the humidity
_LEEWAY_NEAR_SATURATION = 0.08
_WETS_THE_WALL = 0.97  # humidity
_SEAT = 0.06 * KG_PER_HOUR  # of steam, that one sticking of its valve amounts to at size 1
_FLOOR = 0.05  # of humidity, which keeps the probe's offset out of a ratio
_SUDDEN = 2.5  # standard deviations of one sample, between a quick mean and a slow one
_WATCHING = 3.0  # s after a sudden change, which tell a step from a fall that goes on
_LOST = "the steam supply is lost, or its valve stuck shut"
_NONE = "the steam supply is lost, or the humidity sensor is frozen near zero"
_LOW = "the humidity sensor reads too low for the steam: it drifts, or the steam supply weakens"
_HIGH = "the humidity is too high for the steam: its valve is stuck open, or the sensor drifts"
_STEP = "the humidity sensor has stepped away from the steam, or the steam came and went"


class SteamBalance:
    def __init__(self, p: GasParameters, cycle: Cycle, seen: Evidence) -> None:
        self._cycle, self._noise = cycle, p.humidity_sensor_noise
        saturation = SATURATION_LINES[p.saturation].pressure
        lag = (p.humidity_sensor_lag + (p.humidity_sensor_falling_lag or p.humidity_sensor_lag)) / 2
        self._asked = seen.vapour_share * seen.pressure / saturation(seen.temperature)
        self._at_probe = steadied(cycle, self._asked, lag)
        self._due = steadied(cycle, self._at_probe, _SMOOTHING)
        self._probe = smoothed(cycle, "humidity", _SMOOTHING)

        temperature, pressure, self._wanted, flow = (
            cycle.read(REFERENCE.of(name))
            for name in ("temperature", "pressure", "humidity", "mass_flow")
        )
        vapour = self._wanted * saturation(temperature) / pressure
        demand = flow * vapour * AIR.gas_constant / STEAM.gas_constant
        sticking = _SEAT * p.size / (demand + 1e-12)
        self._counts = is_in(cycle, Phase.RUNNING) * (self._wanted > _FLOOR)
        self._ratio = (ca.fmax(self._probe, 0) + _FLOOR) / (self._due + _FLOOR)
        found = departure(
            cycle,
            ca.log(self._ratio),
            demand,
            span=(0.002 * p.steam_flow_limit, p.steam_flow_limit),
            lag=lag,
            is_valid=self._counts,
            notable=_LEEWAY_NEAR_SATURATION + sticking,
        )
        # A probe's lag is never that of its data sheet, which matters while the reference moves.
        trailing = ca.fabs(self._wanted - steadied(cycle, self._wanted, 1.5 * lag))
        self._unsure = found.uncertainty + sticking + 0.6 * trailing / (self._wanted + _FLOOR)
        self._departure = found.size
        # The share of the inflow that is in question, so that no flow is blamed for the steam.
        self.uncertainty = seen.vapour_share * ca.fmin(2 * ca.fabs(found.size), 1)

    def checks(self, settings: SupervisorSettings) -> Iterator[Interlock]:
        probe, due, size = self._probe, self._due, self._departure
        uncertainty = self._unsure + self._noise / (self._wanted + _FLOOR)
        excess = size / (settings.leeway * (_LEEWAY + uncertainty))
        is_watching, is_falling, has_stepped = self._sudden_change(settings)
        is_steaming = is_in(self._cycle, Phase.WARM_UP, Phase.RUNNING) * (self._wanted > _FLOOR)
        is_missing = is_steaming * (due > 0.3) * (probe < 0.1 * due / settings.leeway)
        yield Interlock(_LOST, is_falling + (excess < -1) * (size < -0.9), 0.2, Level.STOP)
        yield Interlock(_NONE, is_missing, 0.2, Level.STOP)
        is_negative = probe < -settings.leeway * (_FLOOR + 1.5 * self._noise)
        yield Interlock("the humidity sensor reads below zero", is_negative, 2.0, Level.STOP)
        yield Interlock(_STEP, has_stepped, 0.2, Level.STOP)

        # What the chamber holds by now, if the steam is as it was and the probe is wrong.
        usual = (probe + _FLOOR) * ca.exp(-size) - _FLOOR
        implied = usual + probe * ca.fmax(self._asked / (due + 1e-9) - 1, 0)
        is_beyond = -size > settings.leeway * (_LEEWAY_NEAR_SATURATION + uncertainty)
        may_condense = (implied > _WETS_THE_WALL) * is_beyond * (probe > 0.6 * self._wanted)
        yield Interlock(_LOW, may_condense * (1 - is_watching), 1.0, Level.STOP)
        yield from graded(_LOW, -excess, 5.0)
        yield from graded(_HIGH, excess, 3.5)

    def _sudden_change(
        self, settings: SupervisorSettings
    ) -> tuple[Expression, Expression, Expression]:
        """Whether one is being watched, and whether it was a fall that goes on, or a step."""
        cycle = self._cycle
        reading = cycle.read(MEASURED.of("humidity")) + _FLOOR
        gap = reading - steadied(cycle, self._ratio, 10.0) * (self._at_probe + _FLOOR)
        change = self._counts * known_or(steadied(cycle, gap, 0.4) - steadied(cycle, gap, 2.0), 0)
        least = settings.leeway * (
            _SUDDEN * max(self._noise, 0.015) + self._unsure * self._wanted / 6
        )
        age, peak = cycle.memory(), cycle.memory()
        goes_on = (age.value > 0) * (age.value < _WATCHING + 0.5)
        # A simulation that begins at its set point has yet to average the first sample away.
        begins = (age.value == 0) * (ca.fabs(change) > least) * (cycle.read("time") > 4)
        age.next = ca.if_else(self._counts * (goes_on + begins), age.value + PERIOD, 0)
        is_larger = ca.logic_or(age.value == 0, ca.fabs(change) > ca.fabs(peak.value))
        peak.next = ca.if_else(is_larger, change, peak.value)
        # A lone spike leaves nothing behind.
        is_over = (age.next > _WATCHING) * (
            ca.fabs(self._departure) * (self._wanted + _FLOOR) > least
        )
        is_ramp = change / (peak.next + 1e-12) > 0.7
        return age.next > 0, is_over * is_ramp * (change < 0), is_over * (1 - is_ramp)
