import pytest
from hypothesis import settings

from ros_support import DOMAIN
from support import BENCHMARK_START, write_yaml

settings.register_profile("seeded", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_domain(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("ROS_DOMAIN_ID", DOMAIN)
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path_factory.getbasetemp() / "ros_log"))


@pytest.fixture
def scenario_file(tmp_path):
    """Writes a short gas-conditioning scenario, with the given keys added or replaced."""

    def write(file="scenario.yaml", **keys):
        content = {"version": 1, "plant": "gas_conditioning", "start": BENCHMARK_START, **keys}
        return write_yaml(tmp_path / file, content)

    return write


def pytest_addoption(parser):
    parser.addoption("--list-protections", action="store_true", help="for tests/switch_off/run.py")


def pytest_collection_finish(session):
    if session.config.getoption("--list-protections"):
        for item in session.items:
            for marker in item.iter_markers("protects"):
                for code in marker.args:
                    print(f"\nprotects {code} {item.nodeid}")
