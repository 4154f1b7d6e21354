"""From a raw sensor signal to a calibrated measurement."""

from typing import Any

from pydantic import create_model

from fcbench.core.block import Cycle, SymbolicBlock
from fcbench.core.roles import MEASURED, RAW
from fcbench.core.settings import Settings, setting


class Calibrated(Settings):
    gain: float = 1.0
    offset: float = 0.0


def conditioning_settings(unit: str, span: float | None = None) -> Settings:
    """Neutral settings for a sensor whose signal has this SI unit, and a range this wide."""
    fields: dict[str, Any] = {
        "gain": (
            float,
            setting(1.0, "1", "Factor on the raw value in SI", gt=0, least=0.1, most=10),
        ),
        "offset": (float, setting(0.0, unit, "Added after the gain", difference=True, most=span)),
    }
    return create_model("Conditioning", __base__=Calibrated, **fields)()


class Conditioning(SymbolicBlock):
    def __init__(self, name: str, settings: Settings) -> None:
        self._name = name
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: Calibrated) -> None:
        raw = cycle.read(RAW.of(self._name))
        cycle.write(MEASURED.of(self._name), settings.gain * raw + settings.offset)
