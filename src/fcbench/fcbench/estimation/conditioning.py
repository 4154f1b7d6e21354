"""Turns a raw sensor signal into a calibrated measurement."""

from typing import Any

from pydantic import create_model

from fcbench.core.block import Cycle, SymbolicBlock
from fcbench.core.roles import MEASURED, RAW
from fcbench.core.settings import Settings, setting


class Calibrated(Settings):
    """Holds a sensor's calibration: ``measured = gain * raw + offset``, in SI."""

    gain: float = 1.0
    offset: float = 0.0


def conditioning_settings(unit: str, span: float | None = None) -> Settings:
    """Returns the settings of a calibration that changes nothing.

    Args:
        unit: The SI unit of the sensor's signal.
        span: The width of the sensor's range, which limits the offset on a running bench.
    """
    fields: dict[str, Any] = {
        "gain": (
            float,
            setting(1.0, "1", "Factor on the sensor's raw reading in SI", gt=0, least=0.1, most=10),
        ),
        "offset": (
            float,
            setting(
                0.0,
                unit,
                "Offset that is added to the sensor's reading, after the gain",
                difference=True,
                most=span,
            ),
        ),
    }
    return create_model("Conditioning", __base__=Calibrated, **fields)()


class Conditioning(SymbolicBlock):
    """Applies a sensor's gain and offset to ``<name>.raw``, and writes ``<name>.measured``."""

    def __init__(self, name: str, settings: Settings) -> None:
        self._name = name
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: Calibrated) -> None:
        raw = cycle.read(RAW.of(self._name))
        cycle.write(MEASURED.of(self._name), settings.gain * raw + settings.offset)
