"""Runs ``fcbench plc``, which serves every device of a hardware file to this machine alone."""

import asyncio
import gc
import signal
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, AsyncExitStack, ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from fcbench.core.block import PERIOD
from fcbench.core.errors import InputError
from fcbench.core.signals import NUMBER, SECOND
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.records.run.signal_table import write_heading, write_rows
from fcbench.sheets.text import refuse_existing
from fcbench_nodes.hardware.config import Hardware, read_hardware, shipped_file, shipped_hardware
from fcbench_nodes.hardware.modbus import ModbusDriver
from fcbench_nodes.hardware.modbus_rtu import ModbusRtuDriver
from fcbench_nodes.hardware.simulated.cabinet import Cabinet, Image
from fcbench_nodes.hardware.simulated.modbus_server import Registers, on_a_terminal, on_tcp
from fcbench_nodes.transport.output import decouple_output

Server = Callable[[], AbstractAsyncContextManager[str]]  # gives its address once it listens
PLC_STOOD_STILL = "The computer held up the simulated PLC"
_REPORTED_PAUSE = 0.1  # s between two scans, from which a bench may take its link for lost


def serve(
    file: Path | None,
    scenario_name: str | None,
    port: int | None,
    log: Path | None,
    *,
    cold: bool,
    model: str | None = None,
) -> None:
    """Serves a simulated plant in real time, until Ctrl-C or SIGTERM.

    Args:
        file: The hardware file. By default it is the one that is shipped for the plant.
        scenario_name: The scenario that gives the plant's start, noise and faults.
        port: The first server's port, in the place of the file's. Zero gives each a free port.
        log: A new file that gets a row of true values and drives for each scan.
        cold: Whether the plant starts cold, whatever the scenario says.
        model: The model to simulate, in the place of the scenario's.
    """
    if file is None:
        file = (
            shipped_hardware(read_scenario(scenario_name).plant)
            if scenario_name
            else shipped_file("hardware.yaml")
        )
    hardware = read_hardware(file)
    plant = hardware.plant
    scenario = read_scenario(
        scenario_name or plant.usual_scenario, model=model, inputs=hardware.bench_config.inputs
    )
    if scenario.plant.name != plant.name:
        raise InputError(f"{file} is for {plant.name}, and the scenario for {scenario.plant.name}")
    if not plant.has_hardware_signals(scenario.model):
        if model:
            raise InputError(f"the model '{model}' has no drives and sensors to put behind a PLC")
        scenario = replace(scenario, model=plant.hardware_model)
    scenario = replace(scenario, cold_start=cold or scenario.cold_start)
    images, servers = _servers(hardware, port)
    scenario = replace(scenario, on_hardware=True, bench_config=hardware.bench_config)
    plc = Cabinet(hardware, scenario, images)
    units = {**scenario.units, **dict.fromkeys(plc.flags, NUMBER)}
    units |= dict.fromkeys(["unix_seconds", "unix_fraction"], SECOND)
    refuse_existing(*filter(None, [log]))

    with ExitStack() as cleanup:
        names = (*plc.names, "unix_seconds", "unix_fraction")
        stream: IO[str] | None = None
        writes = deque[Future[None]]()
        files = cleanup.enter_context(ExitStack())
        # The scan must not wait for the disk, which another program can hold up for a second.
        writer = cleanup.enter_context(ThreadPoolExecutor(max_workers=1))

        def record(row: list[float]) -> None:
            nonlocal stream
            if log is None:
                return
            table = Table(names, np.array([[*row, *divmod(time.time(), 1)]]))
            if stream is None:  # the first row is there before the servers are announced
                stream = files.enter_context(log.open("x", buffering=1, encoding="utf-8"))
                write_heading(stream, names, units)
                writer.submit(write_rows, stream, table).result()
                return
            writes.append(writer.submit(write_rows, stream, table))
            while writes and writes[0].done():
                writes.popleft().result()  # raises what the write raised

        decouple_output()
        asyncio.run(_serve(plc, servers, record))


def _servers(hardware: Hardware, port: int | None) -> tuple[dict[str, Image], dict[str, Server]]:
    """Returns each device's process image, and the servers. Devices at one port share a server."""
    images: dict[str, Image] = {}
    sharing_a_port: dict[Any, list[Registers]] = {}
    servers: dict[Any, Server] = {}
    titles: dict[Any, list[str]] = {}

    def chosen(stated: int) -> int:
        is_first = not any(isinstance(endpoint, int) for endpoint in servers)
        return port if port == 0 or (port and is_first) else stated

    for device in hardware.devices:
        driver = device.driver_class(device)
        if isinstance(driver, ModbusDriver | ModbusRtuDriver):
            endpoint: Any = driver.port
            images[device.name] = registers = Registers(device)
            (group := sharing_a_port.setdefault(endpoint, [])).append(registers)
            if len({each.layout.device for each in group}) < len(group):
                device.document.fail("here every device is on 127.0.0.1, and needs its own port")
            if isinstance(driver, ModbusRtuDriver):
                servers[endpoint] = partial(on_a_terminal, group, driver.port, driver.baud)
            elif endpoint not in servers:
                servers[endpoint] = partial(on_tcp, group, chosen(driver.port))
        else:
            # asyncua is slow to load.
            from fcbench_nodes.hardware.opc_ua import OpcUaDriver
            from fcbench_nodes.hardware.simulated.opc_ua_server import Variables, on_opc_ua

            if not isinstance(driver, OpcUaDriver):
                device.document.fail("fcbench plc serves Modbus and OPC UA, and not this driver")
            images[device.name] = variables = Variables(device)
            if (endpoint := driver.layout.port) in servers:
                device.document.fail("here every device is on 127.0.0.1, and needs its own port")
            servers[endpoint] = partial(on_opc_ua, variables, chosen(endpoint))
        titles.setdefault(endpoint, []).append(device.name)
    return images, {" and ".join(titles[endpoint]): server for endpoint, server in servers.items()}


async def _serve(
    plc: Cabinet, servers: dict[str, Server], record: Callable[[list[float]], None]
) -> None:
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stopping.set)
    first_row = plc.scan(loop.time())
    async with AsyncExitStack() as stack:
        addresses = {
            name: await stack.enter_async_context(each()) for name, each in servers.items()
        }
        record(first_row)
        gc.freeze()  # a full collection of an OPC UA server's nodes would outlast the watchdog
        for name, address in addresses.items():
            print(f"Simulated {name} on {address}", flush=True)
        began = last_scan = loop.time()
        while not stopping.is_set():
            await asyncio.sleep(max(0.0, began + plc.cycle * PERIOD - loop.time()))
            pause, last_scan = loop.time() - last_scan, loop.time()
            if pause > _REPORTED_PAUSE:
                print(f"{PLC_STOOD_STILL} for {pause:.2f} s.", flush=True)
            untripped = [guard for guard in plc.guards if not guard.is_tripped]
            record(plc.scan(loop.time()))
            for guard in (guard for guard in untripped if guard.is_tripped):
                print(
                    f"The heartbeat stopped: all outputs of {guard.device.name} are safe.",
                    flush=True,
                )
