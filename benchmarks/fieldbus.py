"""Regenerates the tables of docs/hardware.md: ``benchmark`` in real time through real servers.

Keep the machine idle meanwhile. Each of five runs takes five minutes.
"""

import json
import os
import sys
import time
from contextlib import ExitStack, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pages import fill, markdown
from rosbags.highlevel import AnyReader
from trials import ERROR_HEADINGS

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import fcbench
import plc_support as plcs
from foreign_bench import ForeignBench
from ros_support import cores_kept_awake, started
from support import OUTPUTS, on_steel, shown_rms, write_yaml

MISHAPS = {20: "lose", 45: "busy", 70: "close", 95: "lose"}  # by the scenario's time
STEEL = ("--model", "steel")


def modbus(reply_time):
    def set_up(stack, folder):
        plc = stack.enter_context(plcs.running_plc(folder, *STEEL))
        relay = stack.enter_context(plcs.Relay(plc.port, reply_time))
        return plc, plcs.hardware_file(folder, relay.port), relay, STEEL

    return set_up


def opc_ua(stack, folder):
    served = plcs.opc_ua_file(folder)
    plc = stack.enter_context(plcs.running_plc(folder, *STEEL, "--hardware", served))
    return plc, plcs.opc_ua_file(folder, plc.port), None, STEEL


def three_devices(stack, folder):
    served = plcs.three_devices(folder)
    plc = stack.enter_context(plcs.running_plc(folder, *STEEL, "--hardware", served, servers=3))
    return plc, plcs.three_devices(folder, *plc.ports), None, STEEL


def foreign(stack, folder):
    plc = stack.enter_context(plcs.libmodbus_plc(folder))
    relay = stack.enter_context(plcs.Relay(plc.port, 0.03))
    sheet = write_yaml(folder / "sheet.yaml", {"parameters": ForeignBench().data_sheet()})
    hardware = plcs.hardware_file(folder, relay.port, source="tests/released/version_1")
    return plc, hardware, relay, ("--parameters", sheet)


def measure(set_up, folder):
    """The PLC's own log of the truth, against the references of the run at the same moments."""
    with ExitStack() as stack:
        plc, hardware, relay, flags = set_up(stack, folder)
        arguments = ("benchmark", *flags, "--hardware", hardware, "--out", folder / "run")
        bench, due = stack.enter_context(started("up", *arguments)), dict(MISHAPS)
        for line in bench.stdout:
            if relay and due and line.startswith("running,") and int(line.split()[1]) >= min(due):
                relay.mishaps.append(due.pop(min(due)))
        bench.communicate()
        time.sleep(0.1)
        rows = plc.rows()
    metrics = json.loads((folder / "run/metrics.json").read_text())
    faults = "; ".join(fault["cause"] for fault in metrics["faults"]) or "None"
    run = fcbench.read_run(folder / "run")
    with AnyReader([folder / "run/bag"]) as reader:
        moments = reader.start_time / 1e9 + run["time"]
    unix = [row["unix"] for row in rows]
    truth = {name: np.interp(moments, unix, [row[name] for row in rows]) for name in OUTPUTS}
    if set_up is foreign:
        offsets = on_steel().plant.sensor_offsets(on_steel())
        own = dict(zip(OUTPUTS, ForeignBench().offsets, strict=False))
        truth = {name: values + own[name] - offsets[name] for name, values in truth.items()}
    return shown_rms(run.extend(truth), on_steel()), faults


CASES = {
    "Modbus TCP, replies of 30 ms, mishaps": modbus(0.03),
    "Modbus TCP, replies of 60 ms, mishaps": modbus(0.06),
    "OPC UA, signed and encrypted": opc_ua,
    "Three devices, one a mass-flow controller on RTU": three_devices,
    "The foreign bench behind libmodbus, 30 ms, mishaps": foreign,
}


def row(number):
    os.environ["ROS_DOMAIN_ID"] = str(10 + number)
    set_up = [*CASES.values()][number]
    # Beside busy cores, Linux can leave a pseudo-terminal's bytes waiting for half a second.
    awake = nullcontext if set_up is three_devices else cores_kept_awake
    with TemporaryDirectory() as scratch, awake():
        found = measure(set_up, Path(scratch))
    print([*CASES][number], *found, flush=True)
    return found


if __name__ == "__main__":
    offline = shown_rms(fcbench.simulate(on_steel()), on_steel())
    table = [["Offline", *(f"{error:.2g}" for error in offline), "", "None"]]
    found = [row(number) for number in range(len(CASES))]
    for (title, set_up), (errors, faults) in zip(CASES.items(), found, strict=True):
        ratio = "" if set_up is foreign else f"{(errors / offline).max():.2f}"
        table.append([title, *(f"{error:.2g}" for error in errors), ratio, faults])
    headings = ["Link", *ERROR_HEADINGS, "Largest ratio to the offline run", "Faults"]
    fill("hardware.md", "fieldbus", markdown(headings, table))
