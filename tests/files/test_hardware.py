import math
import re
import time

import pytest

from fcbench.core.errors import InputError
from fcbench.runs.wiring import build_graph
from fcbench_nodes.hardware.config import read_hardware
from fcbench_nodes.hardware.driver import LinkError
from fcbench_nodes.hardware.registers import Register
from plc_support import Relay, hardware_file, running_plc
from support import ROOT, benchmark, fcbench

SHIPPED = (ROOT / "config/hardware.yaml").read_text()


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ("ABCD", [0x47F1, 0x2000]),
        ("CDAB", [0x2000, 0x47F1]),
        ("BADC", [0xF147, 0x0020]),
        ("DCBA", [0x0020, 0xF147]),
    ],
)
def test_word_and_byte_orders(order, words):
    register = Register(0, format="f", order=order)
    assert register.encode(123456.0) == words
    assert register.decode(words) == (123456.0, "")


def test_integers_saturate_and_never_wrap():
    assert Register(0, format="H").encode(-5) == [0]
    assert Register(0, format="h").encode(1e9) == [0x7FFF]
    assert Register(0, format="i").decode(Register(0, format="i").encode(-70000))[0] == -70000


@pytest.mark.parametrize(
    ("raw", "problem"), [(0, "broken wire"), (3500, "broken wire"), (22000, "short")]
)
def test_a_failed_current_loop_is_no_reading(raw, problem):
    register = Register(0, scale=1 / 16000, offset=-0.25, loop=(4000, 20000))
    assert register.decode([12000]) == (0.5, "")
    value, said = register.decode([raw])
    assert math.isnan(value)
    assert problem in said


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("register: 3,", "register: 2,", "input register 2 already belongs to pressure"),
        (", safe: 100 %}", "}", "actuators.valve_stroke: 'safe' is missing"),
        ("safe: 0 barg", "safe: 20 barg", "outside the limits"),
        ("order: CDAB", "oder: CDAB", "did you mean 'order'"),
        ("unit: kg/h", "unit: bar", "wrong kind of unit"),
        ("100 ms", "3 s", "too long for a control cycle"),
        ("  superheater:", "  #", "'superheater' is missing"),
    ],
)
def test_a_bad_hardware_file_is_refused_at_its_line(tmp_path, old, new, message):
    (tmp_path / "mine.yaml").write_text(SHIPPED.replace(old, new))
    with pytest.raises(InputError, match=rf"mine\.yaml, line \d+.*{re.escape(message)}"):
        read_hardware(tmp_path / "mine.yaml")


def test_only_the_outer_node_differs_on_hardware():
    simulated, real = (build_graph(s) for s in (benchmark("rig"), benchmark().for_hardware()))
    assert [node.name for node in (simulated.nodes[0], real.nodes[0])] == [
        "plant_simulator",
        "plc_driver",
    ]
    assert {n: t for n, t in simulated.topics.items() if n != "truth"} == real.topics
    wiring = (
        [(n.name, n.subscribes, n.publishes) for n in graph.nodes[1:]]
        for graph in (simulated, real)
    )
    assert next(wiring) == next(wiring)


@pytest.fixture(scope="module")
def plc(tmp_path_factory):
    with running_plc(tmp_path_factory.mktemp("plc")) as running:
        yield running


def test_check_shows_every_channel_and_moves_nothing(plc, tmp_path):
    before = plc.rows()[-1]
    printed = fcbench("check", hardware_file(tmp_path, plc.port)).stdout
    assert re.search(r"hot_temperature +sensor +1[78]\d\.\d+ °C", printed)
    assert re.search(r"valve_stroke +output +100 %", printed)
    assert {
        (row["safe"], row["heartbeat"]) for row in plc.rows() if row["time"] > before["time"]
    } == {(1, before["heartbeat"])}


def test_check_names_a_plc_that_is_not_there(tmp_path):
    with Relay(0) as unused:
        pass
    assert (
        "no connection" in fcbench("check", hardware_file(tmp_path, unused.port), expect=2).stderr
    )


def test_a_late_reply_is_never_taken_for_the_next_answer(plc, tmp_path):
    with Relay(plc.port) as relay:
        hardware = read_hardware(hardware_file(tmp_path, relay.port))
        driver = hardware.driver_class(hardware)
        driver.write(hardware.safe_values | {"steam_stroke": 0.25}, enabled=False)
        relay.delay_once = 0.15
        with pytest.raises(LinkError, match="no answer within 100 ms"):
            driver.read_outputs()
        driver.write(hardware.safe_values | {"steam_stroke": 0.75}, enabled=False)
        time.sleep(0.3)
        assert driver.read_outputs()["steam_stroke"] == pytest.approx(0.75)
        driver.close()


def test_a_tripped_watchdog_holds_until_the_controller_has_been_disabled(plc, tmp_path):
    hardware = read_hardware(hardware_file(tmp_path, plc.port))
    driver = hardware.driver_class(hardware)

    def is_safe_after(enabled):
        for _ in range(10):
            driver.write(hardware.safe_values | {"valve_stroke": 0.5}, enabled=enabled)
            time.sleep(0.02)
        return plc.rows()[-1]["safe"]

    assert not is_safe_after(enabled=True)
    assert plc.seconds_to_safe(time.time()) < 0.5
    assert is_safe_after(enabled=True)
    assert driver.read().watchdog_tripped
    assert is_safe_after(enabled=False)
    assert not is_safe_after(enabled=True)
    is_safe_after(enabled=False)
    driver.close()
