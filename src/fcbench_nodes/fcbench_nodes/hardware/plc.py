"""The simulated PLC behind a real Modbus TCP server, on 127.0.0.1 alone."""

import asyncio
import logging
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from fcbench.core.block import PERIOD
from fcbench.core.errors import InputError
from fcbench.core.signals import NUMBER, SECOND
from fcbench.core.table import Table
from fcbench.files.run_table import write_heading, write_rows
from fcbench.files.scenarios import read_scenario
from fcbench.files.text import refuse_existing
from fcbench_nodes.hardware.config import read_hardware, shipped_file, shipped_hardware
from fcbench_nodes.hardware.simulated_plc import SimulatedPlc

_HOST = "127.0.0.1"
_READ_INPUT_REGISTERS = 4
_LOG_UNITS = {"safe": NUMBER, "heartbeat": NUMBER, "unix_seconds": SECOND, "unix_fraction": SECOND}

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


def serve(
    file: Path | None,
    scenario_name: str | None,
    port: int | None,
    log: Path | None,
    *,
    cold: bool,
    model: str | None = None,
) -> None:
    """Run until Ctrl-C or SIGTERM."""
    if file is None:
        file = (
            shipped_hardware(read_scenario(scenario_name).plant)
            if scenario_name
            else shipped_file("hardware.yaml")
        )
    hardware = read_hardware(file)
    plant = hardware.plant
    scenario = read_scenario(scenario_name or plant.usual_scenario, model=model)
    if scenario.plant.name != plant.name:
        raise InputError(f"{file} is for {plant.name}, and the scenario for {scenario.plant.name}")
    if not plant.has_hardware_signals(scenario.model):
        if model:
            raise InputError(f"the model '{model}' has no drives and sensors to put behind a PLC")
        scenario = replace(scenario, model=plant.hardware_model)
    scenario = replace(scenario, cold_start=cold or scenario.cold_start)
    plc = SimulatedPlc(hardware, replace(scenario, on_hardware=True))
    refuse_existing(*filter(None, [log]))

    with ExitStack() as cleanup:
        names = (*plc.names, "unix_seconds", "unix_fraction")
        stream = None

        def record(row: list[float]) -> None:
            nonlocal stream
            if log is None:
                return
            if stream is None:
                stream = cleanup.enter_context(log.open("x", buffering=1, encoding="utf-8"))
                write_heading(stream, names, {**plant.units, **_LOG_UNITS})
            write_rows(stream, Table(names, np.array([[*row, *divmod(time.time(), 1)]])))

        asyncio.run(_serve(plc, plc.layout.port if port is None else port, record))


async def _serve(plc: SimulatedPlc, port: int, record: Callable[[list[float]], None]) -> None:
    async def access(
        code: int, first: int, address: int, count: int, block: list[int], values: Any
    ) -> ExcCodes | None:
        keys = [
            ("input" if code == _READ_INPUT_REGISTERS else "holding", address + i)
            for i in range(count)
        ]
        if code not in (3, 4, 6, 16) or any(key not in plc.words for key in keys):
            return ExcCodes.ILLEGAL_ADDRESS
        if values:
            plc.words.update(zip(keys, values, strict=True))
        block[address - first : address - first + count] = [plc.words[key] for key in keys]
        return None

    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stopping.set)
    first_row = plc.scan(loop.time())
    size = max(address for _, address in plc.words) + 1
    device = SimDevice(
        plc.layout.device, [SimData(0, count=size, datatype=DataType.REGISTERS)], action=access
    )
    server = ModbusTcpServer(device, address=(_HOST, port))
    try:
        await server.serve_forever(background=True)
    except RuntimeError:
        raise InputError(f"cannot listen on {_HOST}:{port}; is another PLC running?") from None
    try:
        record(first_row)
        transport: Any = server.transport
        print(f"Simulated PLC on {_HOST}:{transport.sockets[0].getsockname()[1]}", flush=True)
        began = loop.time()
        while not stopping.is_set():
            await asyncio.sleep(max(0.0, began + plc.cycle * PERIOD - loop.time()))
            was_tripped = plc.tripped
            record(plc.scan(loop.time()))
            if plc.tripped and not was_tripped:
                print("The heartbeat stopped: all outputs are safe.", flush=True)
    finally:
        await server.shutdown()
