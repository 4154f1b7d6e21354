"""Chooses and derives the columns of ``run.csv``, as the first step of writing a run's results."""

from fcbench.analysis.metrics import is_sparse
from fcbench.analysis.sensing import Restored
from fcbench.core.roles import MEASURED, RESTORED
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.physics.sensor import Sensor
from fcbench.plants.scenario import Scenario
from fcbench.records.run.signal_table import recorded_names

_MIN_SMOOTHING = 0.25  # s, which limits the noise that compensating a sensor's lag adds


class RunColumns:
    """Gives each table of a run the columns of ``run.csv``.

    It adds the plant's derived signals and drops the internal ones. The tables must come in order,
    because the filters that compensate the sensors' lags keep their state from one to the next.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._lag_filters: dict[str, Restored] | None = None

    def __call__(self, table: Table) -> Table:
        plant = self._scenario.plant
        restored = self._compensate_lags(table)
        derived = plant.derive(self._scenario, table.extend(restored) if restored else table)
        derived = {name: values for name, values in derived.items() if name not in table}
        table = table.extend(derived) if derived else table
        return table.select(recorded_names(table.names, (*plant.outputs, *plant.inputs)))

    def _compensate_lags(self, table: Table) -> dict[str, Array]:
        """Returns the readings without their sensors' lags, where no true values are known."""
        if self._lag_filters is None:
            is_simulated = _is_simulated(self._scenario, table)
            sensors = {} if is_simulated else sensors_of(self._scenario, table)
            smoothing = max([_MIN_SMOOTHING, *(sensor.lag / 2 for sensor in sensors.values())])
            self._lag_filters = {name: Restored(each, smoothing) for name, each in sensors.items()}
        if is_sparse(table["time"]):
            return {}
        return {
            RESTORED.of(name): lag_filter(table[MEASURED.of(name)])
            for name, lag_filter in self._lag_filters.items()
        }


def sensors_of(scenario: Scenario, table: Table) -> dict[str, Sensor]:
    """Returns the model of each sensor whose readings are in the table.

    An imported log, which has no ``phase``, gets none: only a run of fcbench has a row for each
    cycle, and sensors that the scenario's parameters describe.
    """
    as_run = scenario if _is_simulated(scenario, table) else scenario.for_hardware()
    sensors = scenario.plant.sensors(as_run) if "phase" in table else {}
    return {name: sensor for name, sensor in sensors.items() if MEASURED.of(name) in table}


def _is_simulated(scenario: Scenario, table: Table) -> bool:
    """Returns whether the table has true values, which only a simulated bench can give."""
    return any(name in table for name in scenario.plant.outputs)
