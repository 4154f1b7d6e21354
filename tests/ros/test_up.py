import json
import signal
from pathlib import Path

import pytest
from fcbench_msgs.msg import Progress, Status
from mcap.reader import make_reader
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.highlevel import AnyReader
from sensor_msgs.msg import Temperature

from fcbench.core.phases import Phase, SupervisorCommand
from fcbench.core.settings import declared, live_range
from fcbench.loop.wiring import build_graph
from fcbench.plants import get_plant, plant_names
from fcbench.plants.scenario import Scenario
from fcbench_nodes.transport.codec import Codec, message_class
from fcbench_nodes.transport.sequence_check import SequenceCheck
from ros_support import family, finish, is_alive, started, wait_for
from support import ROOT, benchmark, fcbench, run_table

TOPICS = {
    f"{plant.name}/{model}/{topic.name}": topic
    for plant in map(get_plant, plant_names())
    for model in plant.models
    for topic in build_graph(Scenario.of(plant, model)).topics.values()
}
STEPS = [{"at": "0.5 s", "over": "2 s", "pressure": "1.7 bar", "humidity": "60 %"}]


@pytest.mark.parametrize(
    ("model", "flags"),
    [
        ("rig", []),
        pytest.param("rig", ["--split"], marks=pytest.mark.slow),
        pytest.param("rig", ["--grouped"], marks=pytest.mark.slow),
        ("design", ["--namespace", "a/b"]),
    ],
)
def test_lock_step_gives_the_offline_numbers(scenario_file, tmp_path, model, flags):
    scenario = scenario_file(model=model, duration="4 s", steps=STEPS)
    fcbench("simulate", scenario, "--out", tmp_path / "offline")
    fcbench("up", scenario, "--speed", "max", "--out", tmp_path / "ros", *flags)
    for name in ("run.csv", "scenario.yaml"):
        assert (tmp_path / "ros" / name).read_text() == (tmp_path / "offline" / name).read_text()

    prefix = "/a/b/" if "--namespace" in flags else "/"
    with AnyReader([tmp_path / "ros/bag"]) as reader:
        first = {}
        for connection, stamp, data in reader.messages():
            first.setdefault(
                connection.topic, (stamp, reader.deserialize(data, connection.msgtype))
            )
    expected = {
        prefix + name for name in (*build_graph(benchmark(model)).topics, "clock", "progress")
    }
    assert set(first) >= expected
    assert {first[topic][0] for topic in expected} == {0}
    assert first[prefix + "raw/temperature"][1].temperature == pytest.approx(60, abs=0.5)
    with (tmp_path / "ros/bag/bag_0.mcap").open("rb") as stream:
        schemas = make_reader(stream).get_summary().schemas.values()
    assert all(schema.encoding == "ros2msg" and schema.data for schema in schemas)


@pytest.mark.parametrize("topic", TOPICS.values(), ids=list(TOPICS))
def test_the_codec_agrees_with_rclpy(topic):
    values = [300.0 + index for index in range(len(topic.fields))]
    message = deserialize_message(Codec(topic).encode(1234, values), message_class(topic.type))
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == (12, 340_000_000)
    for path, value in zip(topic.fields, values, strict=True):
        field = message
        for name in path.split("."):
            field = getattr(field, name)
        assert field == pytest.approx(value - 273.15 if isinstance(message, Temperature) else value)
    message.header.frame_id = "another publisher"
    assert Codec(topic, topic.fields.values()).decode(serialize_message(message)) == (1234, values)


def test_a_source_may_leap_ahead_and_a_stranger_may_not():
    sequence_check = SequenceCheck(every=1)
    cycles = [5, 6, 700, 7, 0, 7, 8, 90, 91, 92, 93]
    accepted = [cycle for cycle in cycles if sequence_check.accepts(cycle * 10**7)]
    assert accepted == [5, 6, 7, 8, 92, 93]
    assert not sequence_check.out_of_order


@pytest.mark.parametrize("plant", list(map(get_plant, plant_names())), ids=lambda plant: plant.name)
def test_every_protection_states_its_bound_and_which_way_it_tightens(plant):
    settings = plant.protection(Scenario.of(plant, plant.hardware_model)).settings
    for name, field in type(settings).model_fields.items():
        assert declared(field, "tighter") is not None, name
        assert declared(field, "most") or live_range(field, field.default)[1] == 1, name


def bound_addresses(pid):
    inodes = {link.readlink().name[8:-1] for link in Path(f"/proc/{pid}/fd").iterdir()}
    tables = (Path(f"/proc/{pid}/net", name) for name in ("udp", "udp6", "tcp", "tcp6"))
    rows = (
        line.split()
        for table in tables
        if table.exists()
        for line in table.read_text().splitlines()
    )
    return {row[1].partition(":")[0] for row in rows if row[9] in inodes}


@pytest.mark.parametrize("flags", [[], pytest.param(["--grouped"], marks=pytest.mark.slow)])
def test_ctrl_c_closes_the_bag_and_leaves_nothing(scenario_file, tmp_path, probe, flags):
    progress = probe.collect(Progress, "progress")
    with started("up", scenario_file(duration="1 h"), "--out", tmp_path / "run", *flags) as bench:
        probe.wait(lambda: progress and progress[-1].scenario_time > 1)
        processes = family(bench.pid)
        assert set().union(*map(bound_addresses, processes)) == {"0100007F"}
        code, output = finish(bench, signal.SIGINT)
    assert code == 130
    assert "ended early" in output
    wait_for(lambda: not any(map(is_alive, processes)), timeout=5)
    assert run_table(tmp_path / "run")["time"][-1] >= 1
    assert not json.loads((tmp_path / "run/metrics.json").read_text())["completed"]
    with AnyReader([tmp_path / "run/bag"]) as reader:
        assert reader.message_count > 1000


def test_an_impossible_scenario_is_refused_before_a_node_starts(scenario_file, tmp_path):
    scenario = scenario_file(steps=[{"at": "500 s", "mass_flow": "60 kg/h"}])
    assert "gas_flow" in fcbench("up", scenario, "--out", tmp_path / "run", expect=2).stderr
    assert not (tmp_path / "run").exists()


def test_no_message_of_a_released_bag_has_another_hash_today(probe):
    with AnyReader([ROOT / "tests/released/version_1/recorded/bag"]) as reader:
        stored = {each.msgtype: each.digest for each in reader.connections}
    own = {name: digest for name, digest in stored.items() if name.startswith("fcbench_msgs")}
    assert "fcbench_msgs/msg/Status" in own
    for number, (name, digest) in enumerate(own.items()):
        probe.node.create_publisher(message_class(name), f"topic_{number}", 1)
        (found,) = probe.wait(
            lambda n=number: probe.node.get_publishers_info_by_topic(f"topic_{n}")
        )
        assert f"RIHS01_{bytes(found.topic_type_hash.value).hex()}" == digest


def test_the_constants_of_status_are_the_phases_and_orders():
    assert all(getattr(Status, f"ORDER_{order.name}") == order for order in SupervisorCommand)
    assert all(getattr(Status, f"STATE_{p.name}") == p for p in Phase if p != Phase.STOPPING)
