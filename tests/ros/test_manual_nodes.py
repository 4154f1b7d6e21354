"""What the manual says of the ROS graph holds on a running bench."""

import os
import signal
from fnmatch import fnmatch
from importlib import import_module

import pytest
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from fcbench.documents.scenarios import read_scenario
from fcbench.loop.wiring import build_graph
from fcbench_nodes.nodes.base.bench_node import HISTORY_QOS, PRESENCE
from fcbench_nodes.transport.codec import STREAM
from ros_support import finish, started
from support import ROOT

_OF_ROS_ITSELF = {"rosout", "parameter_events"}


@pytest.fixture
def manual(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    return import_module("reference_pages.topics")


def test_the_depths_are_those_of_the_code(manual):
    depths = {topic.name: topic.depth for topic in manual.SHARED_TOPICS}
    assert depths["diagnostics"] == depths["fault"] == STREAM.depth
    assert (depths["history"], depths["presence"]) == (HISTORY_QOS.depth, PRESENCE.depth)


@pytest.mark.slow
def test_the_example_reads_the_estimate_and_the_shared_topics_are_as_listed(
    manual, probe, tmp_path
):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "docs")}
    with (
        started(module="estimate_reader", env=environment) as reader,
        started("up", "demo", "--out", tmp_path / "run") as bench,
    ):
        line = next(line for line in reader.stdout if "°C" in line)
        _, _, celsius, _, bar, *_ = line.split()
        assert (float(celsius), float(bar)) == pytest.approx((70, 1.5), rel=0.05)

        node = probe.node
        expected = [topic for topic in manual.SHARED_TOPICS if topic.name != "procedure"]

        def names_like(pattern):
            return [name for name, _ in node.get_topic_names_and_types() if fnmatch(name, pattern)]

        def publishers_of(topic):
            names = names_like(f"/{topic.name}")
            return [each for name in names for each in node.get_publishers_info_by_topic(name)]

        probe.wait(lambda: all(map(publishers_of, expected)))
        for topic in expected:
            for publisher in publishers_of(topic):
                qos = publisher.qos_profile
                assert (publisher.topic_type, qos.reliability) == (
                    topic.type,
                    ReliabilityPolicy.RELIABLE,
                )
                assert (qos.durability == DurabilityPolicy.TRANSIENT_LOCAL) == topic.is_latched

        listed = {name for topic in expected for name in names_like(f"/{topic.name}")}
        known = {*build_graph(read_scenario("demo")).topics, *_OF_ROS_ITSELF}
        unlisted = {name[1:] for name in set(names_like("/*")) - listed} - known
        assert all("/_action/" in name or "transition_event" in name for name in unlisted), unlisted

        services = {(f"/{name}", kind) for name, (kind, _) in manual.SERVICES.items()}
        probe.wait(lambda: services <= {(n, k[0]) for n, k in node.get_service_names_and_types()})
        assert finish(bench, signal.SIGINT)[0] == 130
