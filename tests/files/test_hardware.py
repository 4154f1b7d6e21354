import math
import re
import time

import pytest

from fcbench.core.errors import InputError
from fcbench.documents.scenarios import read_scenario, write_scenario
from fcbench.loop.wiring import build_graph, for_hardware
from fcbench_nodes.hardware.config import read_hardware
from fcbench_nodes.hardware.driver import LinkError
from fcbench_nodes.hardware.registers import Register
from plc_support import Relay, hardware_file, opc_ua_file, running_plc, three_devices
from support import ROOT, benchmark, fcbench, write_yaml

SHIPPED = (ROOT / "config/hardware.yaml").read_text()
OLD_DRIVER = """
from fcbench_nodes.hardware.driver import Driver, Reading

class Old(Driver):
    keys, channel_keys = ("period",), ("device",)

    def __init__(self, hardware):
        self.timeout, self.address = 500, ("host", 1)
        own = hardware.document.mapping()["period"].text()
        self.values = dict.fromkeys(hardware.sensors, len(own))

    def read(self):
        return Reading(dict(self.values))

    def write(self, drives, *, enabled): ...
    def close(self): ...
"""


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
    ("raw", "problem"),
    [
        (0, "broken wire"),
        (3500, "broken wire"),
        (22000, "short"),
        (3700, "beyond"),
        (20600, "beyond"),
    ],
)
def test_a_failed_current_loop_is_no_reading(raw, problem):
    register = Register(0, scale=1 / 16000, offset=-0.25, loop=(4000, 20000))
    assert register.decode([12000]) == (0.5, "")
    assert [register.decode([end])[1] for end in (3800, 20500)] == ["", ""]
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


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("device: mfc, register: 0", "register: 0", "'device' is missing"),
        ("device: mfc, register: 0", "device: mcf, register: 0", "unknown device 'mcf'"),
        ("address: 40005", "address: 50005", "an address such as 40001"),
        ("address: 40005", "address: 40000", "an address such as 40001"),
        ("address: 40103", "address: 30103", "only holding registers (4xxxx) and coils"),
        ("address: 40103, type: int16", "address: 40103, bit: 0, type: int16", "needs a register"),
        ("bit: 2", "bit: 1", "holding register 105 already belongs to heater_element"),
        ("heartbeat: {address: 40002}", "heartbeat: {address: '00003'}", "is a counter"),
        ("    watchdog: {time: 300 ms}", "   ", "'watchdog' is missing"),
        ("period: 40 ms", "period: 400 ms", "counts as lost after 0.27 s"),
        ("period: 40 ms", "retry_for: 300 ms", "under the watchdog's 0.3 s"),
        ("period: 40 ms", "essential: false", "nothing but auxiliary inputs"),
        ("port: 5021", "port: 5020", "plc already writes to 127.0.0.1:5020"),
        (" lag: 150 ms,", "", "'lag' is missing"),
        ("  superheater: {", "  regulator_pressure: {", "a mass-flow controller on gas_flow takes"),
        ("  hot_temperature:", "  #", "'hot_temperature' is missing"),
        ("above: 1 %", "above: 1", "needs a unit, such as %"),
        ("trip: {above: 1 %", "trip: {at: 1 %", "'at' is for switches"),
        ("trip: {at: 0}", "trip: {for: 1 s}", "says 'above', 'below' or 'at'"),
        ("  hydrogen:", "  pressure:", "the name 'pressure' is taken"),
        ("  hydrogen:", "  =cmd:", "a name begins with a letter"),
        ("unit: mV", "unit: '=1+1'", "cannot be a unit"),
        ("follows: pressure", "follows: presure", "did you mean 'pressure'"),
    ],
)
def test_a_bad_file_of_several_devices_is_refused_at_its_line(tmp_path, old, new, message):
    file = three_devices(tmp_path)
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"\.yaml, line \d+.*{re.escape(message)}"):
        read_hardware(file)


def test_an_evaporator_s_millilitres_are_not_taken_for_air(tmp_path):
    dosed = "  steam_flow: {register: 120, type: float32, unit: ml/min, lag: 1 s, safe: 0 g/s}\n"
    text = re.sub(r"  steam_stroke:\n.*\n.*\n", dosed, SHIPPED)
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match="give its flow by mass"):
        read_hardware(tmp_path / "mine.yaml")
    (tmp_path / "mine.yaml").write_text(text.replace("ml/min", "g/min"))
    assert read_hardware(tmp_path / "mine.yaml").bench_config.local_controllers == {"steam_flow": 1}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("  timeout:", "  password: s3cret\n  timeout:"),
        ("//127", "//me:s3cret@127"),
        ("{file: plc-user.yaml}", "{user: me, password: s3cret}"),
        ("{file: plc-user.yaml}", "s3cret"),
    ],
)
def test_a_secret_in_a_hardware_file_is_refused_and_not_repeated(tmp_path, old, new):
    file = opc_ua_file(tmp_path)
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match="copied into each run folder") as raised:
        read_hardware(file)
    assert "s3cret" not in str(raised.value)


def test_keys_are_made_once_and_never_replaced(tmp_path):
    assert "Made" in fcbench("keys", file := opc_ua_file(tmp_path)).stdout
    key = (tmp_path / "client.pem").read_bytes()
    (tmp_path / "client.der").unlink()
    assert "never overwritten" in fcbench("keys", file, expect=2).stderr
    assert (tmp_path / "client.pem").read_bytes() == key


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("50 kg/h]", "30 kg/h]", "0 kg/h to 40 kg/h"), ("3.5 bar]", "2 bar]", "1.7 bar to 2.2 bar")],
)
def test_an_output_that_cannot_follow_the_scenario_is_refused(tmp_path, old, new, message):
    file = three_devices(tmp_path)
    file.write_text(file.read_text().replace(old, new))
    hardware = read_hardware(file)
    with pytest.raises(InputError, match=f"may ask for {message}"):
        hardware.check_reach(for_hardware(benchmark(), hardware.bench_config))


def test_a_scenario_may_add_alarms_and_never_loosens_one(tmp_path, scenario_file):
    hardware = read_hardware(three_devices(tmp_path))
    write_scenario(for_hardware(benchmark(), hardware.bench_config), tmp_path / "stored.yaml")
    assert (
        hardware.bench_config_for(read_scenario(tmp_path / "stored.yaml")) == hardware.bench_config
    )

    inputs = {"hydrogen": {"unit": "%", "trip": {"above": "3 %"}}}
    asked = read_scenario(scenario_file(bench={"inputs": inputs}))
    assert [
        alarm.value for alarm in hardware.bench_config_for(asked).inputs[1].alarms
    ] == pytest.approx([0.004, 0.01, 0.03])
    with pytest.raises(InputError, match="the scenario needs an input 'hydrogen'"):
        read_hardware(ROOT / "config/hardware.yaml").bench_config_for(asked)


def test_a_driver_written_for_the_first_release_still_serves(tmp_path, monkeypatch):
    (tmp_path / "old_driver.py").write_text(OLD_DRIVER)
    (described := tmp_path / "old_driver-1.dist-info").mkdir()
    (described / "METADATA").write_text("Name: old_driver\nVersion: 1\n")
    (described / "entry_points.txt").write_text("[fcbench.drivers]\nold = old_driver:Old\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    sensors = {name: {"device": "anything"} for name in ("stack_voltage", "air_flow")}
    sensors |= {name: {} for name in ("manifold_pressure", "pressure_difference")}
    drives = {"blower_voltage": "2.4 V", "current": "0 A", "hydrogen_flow": "0 g/s"}
    content = {"plant": "pem_air_supply", "driver": "old", "period": "weekly", "sensors": sensors}
    content["actuators"] = {name: {"safe": value} for name, value in drives.items()}
    printed = fcbench("check", write_yaml(tmp_path / "old.yaml", content)).stdout
    assert re.search(r"stack_voltage +sensor +6 V", printed)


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
        relay.mishaps.append(0.15)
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
