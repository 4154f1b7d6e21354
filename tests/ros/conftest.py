import signal

import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor

from fcbench_nodes.transport.network import loopback_environment
from ros_support import Probe, cores_kept_awake


@pytest.fixture(scope="session", autouse=True)
def awake():
    with cores_kept_awake() as spinners:
        yield spinners


@pytest.fixture
def cores_may_rest(awake):
    """Beside busy cores, Linux can leave a pseudo-terminal's bytes waiting for half a second."""
    for spinner in awake:
        spinner.send_signal(signal.SIGSTOP)
    yield
    for spinner in awake:
        spinner.send_signal(signal.SIGCONT)


@pytest.fixture
def probe(own_domain):
    context = rclpy.Context()
    # Only the probe gets the profile from here: benches must find it by themselves.
    with pytest.MonkeyPatch.context() as patch:
        for name, value in loopback_environment().items():
            patch.setenv(name, value)
        context.init()
        node = rclpy.create_node("probe", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    yield Probe(node, executor)
    executor.shutdown()
    node.destroy_node()
    context.shutdown()
