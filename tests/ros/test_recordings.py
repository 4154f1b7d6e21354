import json
import shutil
import struct

import numpy as np
import pytest
from fcbench_msgs.msg import Fault
from rclpy.serialization import serialize_message
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer

from fcbench.core.table import Table
from fcbench.records.bag.writer import BagWriter
from fcbench.records.run.signal_table import read_run_table
from ros_support import DOMAIN
from support import BENCHMARK_START, fcbench, run_table, write_yaml

SCENARIO = {"plant": "gas_conditioning", "model": "rig", "start": BENCHMARK_START, "duration": 4}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    steps = [{"at": 1, "over": 2, "pressure": "1.7 bar"}]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_DOMAIN_ID", DOMAIN)
        scenario = write_yaml(folder / "scenario.yml", SCENARIO | {"steps": steps})
        fcbench("up", scenario, "--speed", "max", "--out", folder / "run")
    return folder / "run"


@pytest.mark.slow
@pytest.mark.parametrize("storage", [StoragePlugin.SQLITE3, StoragePlugin.MCAP])
def test_a_bag_of_some_topics_filed_by_wall_clock(run, tmp_path, storage):
    """As ros2 bag record makes one: it joins late, and files messages by when they arrived."""
    with (
        AnyReader([run / "bag"]) as reader,
        Writer(tmp_path / "bag", version=9, storage_plugin=storage) as writer,
    ):
        chosen = [c for c in reader.connections if c.topic.startswith(("/measured", "/reference"))]
        copies = {
            c.id: writer.add_connection(f"/left{c.topic}", c.msgtype, typestore=reader.typestore)
            for c in chosen
        }
        for connection, stamp, data in reader.messages(chosen, start=10**9):
            writer.write(copies[connection.id], 1_700_000_000 * 10**9 + stamp // 3, data)
    fcbench("export", tmp_path / "bag", "--out", tmp_path / "table.csv")
    table = Table.join(read_run_table(tmp_path / "table.csv"))
    for name in ("pressure.reference", "temperature.measured"):
        np.testing.assert_array_equal(table[name], run_table(run)[name][100:])
    assert "error of the measurement" in fcbench("report", tmp_path / "bag").stdout
    assert (
        "is missing"
        in fcbench("replay", tmp_path / "bag", "--out", tmp_path / "again", expect=2).stderr
    )


def test_export_thins_and_converts(run, tmp_path):
    fcbench(
        "export",
        run,
        "--signal",
        "pressure.reference",
        "--every",
        100,
        "--bench-units",
        "--out",
        tmp_path / "p.csv",
    )
    lines = [
        "time [s],pressure.reference [bar]",
        "0.0,1.5",
        "1.0,1.5",
        "2.0,1.6",
        "3.0,1.7",
        "4.0,1.7",
    ]
    assert (tmp_path / "p.csv").read_text().splitlines() == lines


@pytest.mark.slow
def test_a_replay_repeats_the_run_unless_the_tuning_differs(run, tmp_path):
    fcbench("replay", run, "--out", tmp_path / "same")
    same = run_table(tmp_path / "same")
    np.testing.assert_array_equal(same["valve_area.command"], same["valve_area.recorded"])
    np.testing.assert_array_equal(same["pressure.estimate"], same["pressure.recorded"])

    calmer = write_yaml(
        tmp_path / "new.yaml",
        SCENARIO | {"tuning": {"decoupling": {"pressure_kd": 5, "pressure_kp": 6}}},
    )
    fcbench("replay", run, "--scenario", calmer, "--out", tmp_path / "new")
    new = run_table(tmp_path / "new")
    assert (
        np.abs(np.diff(new["gas_flow.command"])).sum()
        < 0.9 * np.abs(np.diff(new["gas_flow.recorded"])).sum()
    )


@pytest.mark.parametrize("killed", [False, True])
def test_a_long_bag_is_split_and_reads_as_one(run, tmp_path, killed):
    shutil.copy(run / "scenario.yaml", tmp_path)
    writer = BagWriter(tmp_path / "bag", flushes_per_file=2)
    with AnyReader([run / "bag"]) as reader:
        channels = {
            c.id: writer.add_topic(c.topic, c.msgtype, c.msgdef.data) for c in reader.connections
        }
        for count, (connection, stamp, data) in enumerate(reader.messages(), start=1):
            writer.write(channels[connection.id], stamp, data)
            if count % 1000 == 0 or count == reader.message_count:
                writer.flush()
    writer.abandon() if killed else writer.close()
    assert len(list(tmp_path.glob("bag/*.mcap"))) > 2
    fcbench("repair", tmp_path)
    assert (tmp_path / "run.csv").read_text() == (run / "run.csv").read_text()


@pytest.mark.parametrize("epoch", [0, 1_800_000_000], ids=["simulated", "on hardware"])
def test_a_bag_with_strays_from_other_decades_reads_as_without_them(run, tmp_path, epoch):
    """As an earlier recorder left them: each message filed under its own stamp."""
    shutil.copy(run / "scenario.yaml", tmp_path)
    writer, elsewhere = BagWriter(tmp_path / "bag"), 1_800_000_000 - epoch

    def write(channel, data, seconds, nanoseconds=0):
        stamped = bytes(data[:4]) + struct.pack("<iI", seconds, nanoseconds) + bytes(data[12:])
        writer.write(channel, seconds * 10**9 + nanoseconds, stamped)

    with AnyReader([run / "bag"]) as reader:
        channels = {
            c.topic: writer.add_topic(c.topic, c.msgtype, c.msgdef.data) for c in reader.connections
        }
        for connection, stamp, data in reader.messages():
            write(channels[connection.topic], data, epoch + stamp // 10**9, stamp % 10**9)
            if (connection.topic, stamp) == ("/drive/steam", 10**9):
                for stray in (elsewhere, elsewhere + 1, epoch + 11):
                    write(channels[connection.topic], data, stray)
    for seconds, cause in ((0, "stamped zero"), (epoch + 2, "in time")):
        write(channels["/fault"], serialize_message(Fault(cause=cause)), seconds)
    writer.close()
    fcbench("repair", tmp_path)
    assert (tmp_path / "run.csv").read_text() == (run / "run.csv").read_text()
    faults = json.loads((tmp_path / "metrics.json").read_text())["faults"]
    assert [fault["time"] for fault in faults] == [0, 2]
    # Before the first list of active alarms, the bag could be an earlier release's, without codes.
    assert [fault["code"] for fault in faults] == ["" if epoch else "REPORTED", "REPORTED"]


def test_a_damaged_bag_is_named(run, tmp_path):
    shutil.copytree(run / "bag", tmp_path / "bag")
    (tmp_path / "bag/bag_0.mcap").write_bytes(b"\x89MCAP0\r\n and no more")
    assert "not a readable rosbag2" in fcbench("report", tmp_path / "bag", expect=2).stderr
