"""Runs the load cycle on two hosts whose link loses packets, for the table in docs/hardware.md.

The hosts are network namespaces, so this needs root, iproute2 and nftables.
"""

import json
import os
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

from cycle import cycle_diagnostics
from pages import fill, markdown

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from plc_support import hardware_file, running_plc
from ros_support import cores_kept_awake
from two_hosts import two_hosts

MINUTES = float(os.environ.get("MINUTES", "10"))
LOST_PERCENT = 1

if __name__ == "__main__":
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        hosts = stack.enter_context(two_hosts(folder))
        hosts.lose_packets(LOST_PERCENT)
        stack.enter_context(cores_kept_awake())
        plc = stack.enter_context(running_plc(folder, prefix=hosts.prefixes["bench"]))
        hardware = hardware_file(folder, plc.port)
        both = hosts.up(stack, "fc-dlc", folder / "run", "--hardware", hardware)
        readers = [Thread(target=host.communicate) for host in both]
        for reader in readers:
            reader.start()
        plc.wait_until_pressurised()
        time.sleep(60 * MINUTES)
        for host, reader in zip(both, readers, strict=True):
            host.send_signal(signal.SIGINT)
            reader.join()
        metrics = json.loads((folder / "run/metrics.json").read_text())
        last = cycle_diagnostics(folder / "run/bag")[-1]
        row = [f"{metrics['duration'] / 60:.1f} min", hosts.lost_packets(), len(metrics["faults"])]
        row += [f"{100 * last['overruns'] / last['cycles']:.1f} %"]
        row += [f"{last['latency, 99th percentile [ms]']:.0f} ms"]
        print(metrics["faults"], metrics["warnings"])
    headings = ["Run", "Packets lost", "Faults", "Missed cycles", "Latency, 99th percentile"]
    fill("hardware.md", "lossy", markdown(headings, [row]))
