"""The drivers against libmodbus, and fcbench plc against plain sockets."""

import math
import os
import re
import socket
import time
import tty
from contextlib import ExitStack, closing

import pytest

import libmodbus
from fcbench_nodes.hardware.bus import Bus
from fcbench_nodes.hardware.config import read_hardware
from fcbench_nodes.hardware.driver import LinkError
from plc_support import Relay, hardware_file, opc_ua_file, running_plc, three_devices
from ros_support import wait_for
from support import CELSIUS, KG_H, fcbench

pytestmark = pytest.mark.skipif(not libmodbus.LIBRARY, reason="libmodbus is not installed")
NORMAL_LITRES = 1.292 / 60_000  # kg/s of air, in one a minute


@pytest.fixture
def servers(tmp_path):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    (tmp_path / "mfc").symlink_to(os.ttyname(theirs))
    with ExitStack() as stack:
        stack.callback(os.close, ours)
        stack.callback(os.close, theirs)
        found = [stack.enter_context(libmodbus.Server(end)) for end in (None, ours, None)]
        yield dict(zip(("plc", "mfc", "io"), found, strict=True))


@pytest.fixture
def file(servers, tmp_path):
    return three_devices(tmp_path, servers["plc"].port, servers["io"].port)


def driver_of(file, name, *changes):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))
    device = next(each for each in read_hardware(file).devices if each.name == name)
    return closing(device.driver_class(device))


def test_a_siemens_data_block_by_the_addresses_of_its_manual(servers, file):
    holding = servers["plc"].tables.holding
    holding[0], holding[1] = libmodbus.words_of(61.5)
    holding[2], holding[3], holding[8], holding[9], holding[12] = 13824, 32767, 1805, 0x8000, 0b11
    with driver_of(file, "plc") as driver:
        reading = driver.read()
        drives = {"heater_stroke": 0.25, "steam_stroke": 0.5, "valve_stroke": 1}
        driver.write(drives | {"heater_element": 0, "superheater": 1}, enabled=True)
    assert reading.sensors["temperature"] == CELSIUS + 61.5
    assert reading.sensors["pressure"] == pytest.approx(2.5e5)
    assert reading.sensors["hot_temperature"] == pytest.approx(CELSIUS + 180.5)
    assert list(reading.problems) == ["downstream_pressure", "mixed_temperature"]
    assert all("broken wire or an overflow" in problem for problem in reading.problems.values())
    assert reading.watchdog_tripped
    assert holding[102:107] == [6912, 13824, 27648, 0b101, 1]
    assert servers["plc"].functions == [3, 16]


@pytest.mark.parametrize(("single", "functions"), [("false", [15, 16]), ("true", [5, 5, 6, 6])])
def test_coils_and_discrete_inputs(servers, file, single, functions):
    tables = servers["io"].tables
    tables.discrete[0], tables.input[0], tables.input[1], tables.input[2] = 1, 8000, 712, 65526
    port = f"port: {servers['io'].port},"
    with driver_of(file, "io", port, f"{port} single_writes: {single},") as driver:
        driver.write({"load_permit": 1, "anode_pressure": 1.7e5}, enabled=True)
        reading = driver.read()
    expected = {"emergency_stop": 1, "hydrogen": 0.01, "cell_1": 0.712, "cell_2": -0.01}
    assert reading.sensors == pytest.approx(expected)
    assert not reading.watchdog_tripped
    assert (tables.coil[:3], tables.holding[:2]) == ([1, 1, 0], [1700, 1])
    assert servers["io"].functions == [*functions, 2, 4]


def test_a_mass_flow_controller_on_a_serial_line(servers, file):
    tables = servers["mfc"].tables
    tables.input[0], tables.input[1] = libmodbus.words_of(250)
    with driver_of(file, "mfc") as driver:
        assert driver.read().sensors["gas_flow"] == pytest.approx(250 * NORMAL_LITRES, rel=1e-3)
        driver.write({"gas_flow": 20 * KG_H}, enabled=True)
    assert libmodbus.number_in(*tables.holding[10:12]) == pytest.approx(258, abs=0.3)


@pytest.mark.parametrize("late", [0.07, 0.1, 0.15])
def test_a_late_reply_on_a_serial_line_never_passes_for_another(servers, file, late):
    """Two requests of one kind and length, whose replies nothing tells apart."""
    tables = servers["mfc"].tables
    tables.input[0], tables.input[1] = libmodbus.words_of(250)
    tables.input[50], tables.input[51] = libmodbus.words_of(3)
    more = "inputs:\n  supply: {device: mfc, register: 50, type: float32, unit: bar}\n"
    readings = []
    with driver_of(file, "mfc", "inputs:\n", more) as driver:
        servers["mfc"].delays += [0, late, 0.02, 0.02, 0.02]
        for _ in range(8):
            try:
                readings.append(driver.read().sensors)
            except LinkError as error:
                assert "no answer within 60 ms" in str(error)  # noqa: PT017
    assert 2 < len(readings) < 8
    assert {(round(each["gas_flow"] / NORMAL_LITRES), each["supply"]) for each in readings} == {
        (250, 3e5)
    }


def test_an_exception_is_named_and_a_manual_s_address_is_suspected(file):
    with (
        driver_of(file, "io", "address: 30001", "register: 30001") as driver,
        pytest.raises(LinkError, match=r"02, illegal data address; .* 'address: 30001'"),
    ):
        driver.read()


def test_requests_do_not_wait_for_one_another_s_acknowledgement(file):
    with driver_of(file, "plc") as driver:
        driver.read()
        assert driver._client.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_check_warns_of_what_would_bite_later(servers, file):
    servers["plc"].tables.holding[105] = 1 << 9
    text = re.sub(r"watchdog: \{time: 300 ms\}", "watchdog: none", file.read_text())
    file.write_text(text.replace("type: uint16, unit: mbar", "type: uint16, unit: bar"))
    printed = fcbench("check", file, expect=1).stdout
    assert (
        "mfc has no watchdog: if its link or fcbench is lost, nothing makes gas_flow safe"
        in printed
    )
    assert "other bits of holding register 105 are set" in printed
    assert "anode_pressure moves in steps of 1 bar" in printed
    assert re.search(r"hydrogen .* broken wire", printed)
    assert re.search(r"emergency_stop +input +0 +would stop a run", printed)
    assert {code for each in servers.values() for code in each.functions} <= {1, 2, 3, 4}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reply_time", "timeout", "code", "said"),
    [(0.045, 200, 0, "one lost reply would end the run"), (0.08, 150, 1, "cannot run this bench")],
)
def test_check_says_beforehand_whether_the_replies_suffice(
    tmp_path, reply_time, timeout, code, said
):
    with libmodbus.Server() as server, Relay(server.port, reply_time) as relay:
        for address in (2, 7, 8):
            server.tables.input[address] = 8000
        file = hardware_file(tmp_path, relay.port)
        file.write_text(file.read_text().replace("100 ms", f"{timeout} ms"))
        printed = fcbench("check", file, expect=code).stdout
    assert said in printed
    assert "Every channel is sound" in printed
    assert float(re.search(r":\d+ +(\d+) ms /", printed)[1]) >= 1000 * reply_time


def test_the_permit_goes_before_the_air_and_a_silent_cycle_feeds_no_watchdog(servers, file):
    bus = Bus(hardware := read_hardware(file))
    permit, air = servers["io"].tables.coil, servers["mfc"].tables.holding
    working = hardware.safe_values | {"gas_flow": 20 * KG_H, "load_permit": 1}
    bus.open(is_first=False)
    try:
        wait_for(lambda: bus.drive(working) or (permit[0] and air[10]))
        wait_for(lambda: bus.make_safe() or not permit[0], pause=lambda: time.sleep(0.002))
        assert air[10]
        wait_for(lambda: bus.make_safe() or not air[10])

        wait_for(lambda: bus.drive(working) or (permit[0] and air[10]))
        wait_for(lambda: not (permit[0] or permit[1] or air[10]), timeout=5)
        for _ in range(10):
            bus.drive(working)
            time.sleep(0.02)
        assert not air[10]
    finally:
        bus.close()


@pytest.fixture(scope="module")
def plc(tmp_path_factory):
    with running_plc(tmp_path_factory.mktemp("plc")) as running:
        yield running


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        *((text, 1) for text in ("07", "0800001234", "11", "16006400ff0000", "2b0e0100", "41")),
        ("1700640001006400010200ff", 1),
        ("0400000000", 3),
        ("0400c80001", 2),
        ("0100000001", 2),
    ],
)
def test_the_simulated_plc_refuses_as_the_protocol_says(plc, request_, code):
    asked = bytes.fromhex(request_)
    with socket.create_connection(("127.0.0.1", plc.port), 5) as line:
        line.sendall(bytes([0, 9, 0, 0, 0, len(asked) + 1, 1]) + asked)
        assert line.recv(100) == bytes([0, 9, 0, 0, 0, 3, 1, asked[0] | 0x80, code])


@pytest.fixture(scope="module")
def opc_ua(tmp_path_factory):
    folder = tmp_path_factory.mktemp("opc_ua")
    with running_plc(folder, "--hardware", opc_ua_file(folder)) as running:
        yield running, folder


def test_opc_ua_is_encrypted_and_gets_over_a_late_reply_and_a_closed_connection(opc_ua):
    plc, folder = opc_ua
    assert (folder / "client.pem").stat().st_mode & 0o077 == 0
    with Relay(plc.port) as relay, driver_of(opc_ua_file(folder, relay.port), "PLC") as driver:
        safe = read_hardware(opc_ua_file(folder)).safe_values
        assert 0.9e5 < driver.read().sensors["pressure"] < 1.1e5
        for mishap, cause, stroke in ((0.15, "no answer", 0.25), ("close", "closed", 0.75)):
            relay.mishaps.append(mishap)
            with pytest.raises(LinkError, match=cause):
                driver.read()
            driver.write(safe | {"steam_stroke": stroke}, enabled=False)
            assert driver.read_outputs()["steam_stroke"] == pytest.approx(stroke)
        assert relay.carried
        assert b"SteamValve" not in relay.carried
        assert b"tr0ub4dor" not in relay.carried


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("tr0ub4dor", "hunter2", "BadUserAccessDenied"),
        ("password: ", "password ", "lines such as user"),
        pytest.param(": plc.der", ": client.der", "trusts the other", marks=pytest.mark.slow),
        pytest.param("sign_and_encrypt", "sign", "trusts the other", marks=pytest.mark.slow),
        ("s=SteamValve", "s=Steam", "steam_stroke is no variable: BadNodeIdUnknown"),
        ("s=OutletValve", "s=Tripped2", "valve_stroke is no variable"),
        ("ns=3;s=Pressure,", "nsu=urn:none;s=Pressure,", "no namespace urn:none"),
    ],
)
def test_an_opc_ua_server_that_says_no_is_explained_without_a_secret(opc_ua, old, new, said):
    plc, folder = opc_ua
    file = opc_ua_file(folder, plc.port)
    for path in (file, folder / "plc-user.yaml"):
        path.write_text(path.read_text().replace(old, new))
    with driver_of(file, "PLC") as driver, pytest.raises(LinkError, match=said) as raised:
        driver.read()
    assert not re.search("tr0ub4dor|hunter2", str(raised.value))


def test_an_opc_ua_node_that_is_bad_or_no_number_is_no_reading(opc_ua):
    plc, folder = opc_ua
    changes = ("ns=3;s=Pressure,", "ns=3;s=None,", "ns=3;s=Humidity", "i=2258")
    with driver_of(opc_ua_file(folder, plc.port), "PLC", *changes) as driver:
        reading = driver.read()
    assert reading.problems == {
        "pressure": "the server says BadNodeIdUnknown",
        "humidity": "a datetime, not a number",
    }
    assert math.isnan(reading.sensors["pressure"] + reading.sensors["humidity"])
