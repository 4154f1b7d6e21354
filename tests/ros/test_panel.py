"""The panel in a real browser, and against requests that must move nothing."""

import http.client
import re
import signal
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from bokeh.client import pull_session
from fcbench_msgs.msg import Fault, Progress
from playwright.sync_api import expect

from browser import chromium, needs_chromium, panel_address, visit
from procedure_support import QUICK, procedure_file
from ros_support import family, finish, is_alive, started, wait_for
from support import fcbench, shortened

MARKUP = '<img src=x onerror="window.wasRun=1"> {{7*7}} $$x$$'
expect.set_options(timeout=40_000)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def expect_phase(page, phase):
    expect(page.locator(".pill")).to_have_text(phase)


def set_point(page, name, value):
    page.get_by_label("Set point").select_option(label=name)
    page.get_by_role("textbox", name="Value").fill(value)
    press(page, "Set")


@needs_chromium
@pytest.mark.slow
@pytest.mark.crowded
def test_an_operator_watches_sets_sees_a_fault_resets_and_stops(probe, tmp_path):
    entries = [QUICK | {"name": MARKUP, "record": "1 h"}, {"hold": "1 h"}]
    scenario = procedure_file(tmp_path, entries, name=MARKUP)
    progress = probe.collect(Progress, "progress", depth=1)
    faults = probe.node.create_publisher(Fault, "fault", 1)
    with (
        started("up", scenario, "--panel", "--stay", "--no-record") as bench,
        chromium() as browser,
    ):
        page = visit(browser, panel_address(bench))
        expect_phase(page, "running")
        expect(page.locator(".doing")).to_have_text(f"stage 1 of 2 ({MARKUP}): recording")
        expect(page.locator("svg[role=img]")).to_contain_text("1.500 bar")
        expect(page.locator(".margin")).to_contain_text(re.compile(r"dew point margin14\.\d+ K"))

        set_point(page, "mass flow", "60 kg/h")
        expect(page.locator(".answer.refused")).to_contain_text("Nearest that can be held")
        set_point(page, "pressure", "1.8")
        expect(page.locator(".answer.done")).to_contain_text("held until released: pressure")
        expect(page.locator(".values .measured").nth(1)).to_contain_text("1.800 bar")
        probe.wait(lambda: progress and progress[-1].references[1] == 1.8e5)
        expect(page.locator("#chart_1 .value").last).to_have_text("1.8")
        expect(page.locator("#chart_1 path:visible")).to_have_count(3)

        press(page, "Pause")
        expect_phase(page, "paused")
        press(page, "Continue")
        expect_phase(page, "running")
        press(page, "Skip")
        expect(page.locator(".doing")).to_have_text("stage 2 of 2: holding")

        faults.publish(Fault(cause=f"hydrogen {MARKUP}"))
        expect(page.locator(".alarm.fault")).to_have_text(f"Fault: hydrogen {MARKUP} [REPORTED]")
        press(page, "Reset")
        expect_phase(page, "idle")
        expect(page.locator("tr.fault")).to_contain_text(MARKUP)
        press(page, "Start")
        expect_phase(page, re.compile("warm up|running"))
        page.get_by_role("button", name="Stop").dblclick()
        expect_phase(page, "shutdown")
        expect(page.get_by_role("button", name="Stop at once")).to_be_visible()

        expect(page.locator("#stale")).to_be_hidden()
        bench.send_signal(signal.SIGSTOP)
        expect(page.locator("#stale")).to_be_visible(timeout=6000)
        expect_phase(page, re.compile("no data for"))
        bench.send_signal(signal.SIGCONT)
        expect(page.locator("#stale")).to_be_hidden()
        processes = family(bench.pid)
        finish(bench, signal.SIGINT)
        expect(page.locator("#stale")).to_be_visible(timeout=6000)
        wait_for(lambda: not any(map(is_alive, processes)), 10)
        assert MARKUP in page.title()
        assert page.evaluate("window.wasRun") is None
        assert not page.complaints


@needs_chromium
@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "shown"), [("pem_air_supply", "blower voltage"), ("sofc", "fuel")]
)
def test_a_panel_joins_a_running_bench_of_any_plant_with_its_history(probe, tmp_path, plant, shown):
    progress = probe.collect(Progress, "progress")
    with started("up", shortened(tmp_path, plant), "--stay", "--no-record"), chromium() as browser:
        probe.wait(lambda: progress)
        fcbench("pause")
        with started("panel", "--port", 0) as panel:
            page = visit(browser, panel_address(panel), 820, 1180)
            expect_phase(page, "paused")
            expect(page.locator("tr.change")).to_contain_text("the scenario was paused")
            expect(page.locator("tr", has=page.locator(".range")).first).to_contain_text(shown)
            assert page.evaluate("document.documentElement.scrollWidth") <= 820
            assert finish(panel, signal.SIGINT)[0] == 0
            assert not page.complaints


def status(address, path="/", **headers):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


def test_without_the_token_or_from_another_site_nothing_moves(scenario_file):
    with started("up", scenario_file(duration="1 h"), "--panel", "--no-record") as bench:
        address = panel_address(bench)
        site, token = address.split("?token=")
        port, own = urlsplit(address).port, f"/?token={token}"
        assert status(address, own) == status(address, own, Host=f"localhost:{port}") == 200
        assert status(address, own, Host=f"rebound.invalid:{port}") == 403
        assert status(address, "/?bokeh-session-id=known") == status(address, "/autoload.js") == 403
        upgrade = {"Upgrade": "websocket", "Connection": "Upgrade"}
        for origin in ("null", "http://elsewhere.invalid", f"http://127.0.0.1:{port + 1}"):
            assert status(address, own, Origin=origin) == 403
            assert status(address, "/ws", Origin=origin, **upgrade) == 403
        # Bokeh's own client may send any change to a page, but cannot sign a session into being.
        with pytest.raises(OSError, match=r"HTTP-Error|Cannot pull"):
            pull_session(url=site, arguments={"token": token})
        for wrong in ("/", "/?token=", f"/?token={token[:-1]}", "/?token=%C3%A9"):
            assert "Watching only" in (text := page_text(address, wrong))
            assert token not in text
        assert "Watching only" not in page_text(address, own)
        assert "paused;" in fcbench("pause").stdout
        assert finish(bench, signal.SIGINT)[0] == 130


def page_text(address, path):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)) as connection:
        connection.request("GET", path)
        return connection.getresponse().read().decode()


@needs_chromium
@pytest.mark.slow
def test_a_page_without_the_token_has_nothing_to_press(scenario_file):
    with started("up", scenario_file(duration="1 h"), "--panel", "--no-record") as bench:
        address = panel_address(bench)
        with chromium() as browser:
            page = visit(browser, address.partition("?")[0])
            expect_phase(page, "running")
            kinds = page.evaluate("[...Bokeh.documents[0].all_models].map(model => model.type)")
        assert "ColumnDataSource" in kinds
        assert not {"Button", "TextInput"} & set(kinds)
