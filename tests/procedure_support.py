"""Short procedures, and their points as another program reads them."""

import csv

from fcbench.documents.scenarios import read_scenario
from support import BENCHMARK_START, write_yaml

QUICK = {"until": "stable", "record": "1 s"}


def procedure_file(folder, entries, **keys):
    usual = {"version": 3, "plant": "gas_conditioning", "start": BENCHMARK_START, "purge": False}
    content = usual | {"stable": {"time": "1 s"}, "procedure": entries} | keys
    return write_yaml(folder / "procedure.yaml", content)


def procedure(folder, entries, **keys):
    return read_scenario(procedure_file(folder, entries, **keys))


def points(folder):
    with (folder / "points.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))
