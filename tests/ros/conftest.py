import signal

import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor

from fcbench_nodes.hardware.simulated.plc import PLC_STOOD_STILL
from fcbench_nodes.nodes.alarms import COMPUTER_STALLED
from fcbench_nodes.transport.network import loopback_environment
from ros_support import Probe, cores_kept_awake


class MachineStoodStillError(Exception):
    """A bench rightly went safe, because the machine stalled. Only such a test is tried again."""


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.flaky(reruns=2, only_rerun=[MachineStoodStillError]))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_call(item):
    earlier_sections = len(item._report_sections)  # those of an earlier try
    try:
        return (yield)
    except Exception as error:
        printed = "".join(text for _, _, text in item._report_sections[earlier_sections:])
        signs = [PLC_STOOD_STILL]
        if not item.get_closest_marker("stalls_the_bench"):
            signs.append(COMPUTER_STALLED.code)
        if any(sign in printed or sign in str(error) for sign in signs):
            raise MachineStoodStillError from error
        raise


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
