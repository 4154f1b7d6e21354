"""The docs, the packaging and the API say what the code does."""

import configparser
import doctest
import re
import runpy
import subprocess
import sys
import tomllib

import control
import numpy as np
import pytest
import typer
import yaml

import fcbench as package
from fcbench import api
from fcbench.analysis.figures import OutputFigures, RunMetrics
from fcbench.cli import app
from fcbench.core.errors import Exit
from support import BENCHMARK_START, ROOT, fcbench

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pages_in(navigation):
    """Returns the file names in a part of the site's navigation, at any depth."""
    if isinstance(navigation, str):
        return [navigation]
    parts = navigation.values() if isinstance(navigation, dict) else navigation
    return [page for part in parts for page in pages_in(part)]


def test_the_reference_and_the_perspective_are_current(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    for path, text in runpy.run_path(str(ROOT / "docs/make_reference.py"))[
        "derived_files"
    ]().items():
        assert path.read_text(encoding="utf-8") == text, "run make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text(encoding="utf-8")
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)(.*?)\)", text)
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings]
    assert "-->\n<!-- end" not in text


def test_the_navigation_and_the_index_list_every_page_once():
    groups = yaml.safe_load((ROOT / "mkdocs.yml").read_text(encoding="utf-8"))["nav"]
    pages = sorted(page.name for page in ROOT.glob("docs/*.md"))
    assert sorted(pages_in(groups)) == pages
    index = (ROOT / "docs/index.md").read_text(encoding="utf-8")
    assert {"index.md", *re.findall(r"\]\(([\w-]+\.md)", index)} == set(pages)


def test_the_manual_explains_every_key_of_the_metrics_and_every_exit_code():
    page = (ROOT / "docs/metrics.md").read_text(encoding="utf-8")
    keys = {*RunMetrics.__annotations__, *OutputFigures.__annotations__}
    assert {key for key in keys if f"`{key}`" not in page} == set()
    commands = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert {int(code) for code in re.findall(r"^\| (\d+) \|", commands, re.M)} == {0, *Exit}


def test_the_api_page_runs():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    names = {}
    exec("\n".join(blocks), names)
    assert names["response"].outputs[1, -1] > 1.55e5
    assert set(api.__all__) == set(dir(package)) - {"__version__"}


def test_the_examples_in_the_api_s_docstrings_hold():
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder()
    for name in api.__all__:
        for example in finder.find(getattr(api, name), globs={"fcbench": package}):
            runner.run(example)
    assert runner.tries > 5
    assert runner.failures == 0


def test_each_equation_is_stated_once_and_marks_its_code():
    number, stated, marked = r"\(([BCGPS]\d+)\)", [], set()
    for path in (ROOT / "src/fcbench/fcbench/plants").rglob("*.py"):
        _, docstring, code = path.read_text(encoding="utf-8").split('"""', 2)
        stated += re.findall(rf"^    {number}", docstring, re.MULTILINE)
        marked |= set(re.findall(number, code))
    assert len(stated) > 50
    assert sorted(stated) == sorted(marked)


@pytest.mark.parametrize(
    ("plant", "point"),
    [
        ("gas_conditioning", BENCHMARK_START),
        ("coolant_loop", {"current_density": "0.6 A/cm2"}),
        ("pem_air_supply", {"current": 30}),
        ("sofc", {"voltage": 190, "current": 500}),
    ],
)
def test_each_plant_is_a_python_control_system(plant, point):
    system, rest = package.system(plant), package.trim(plant, point)
    x, u = ([rest[name] for name in names] for names in (system.state_labels, system.input_labels))
    assert np.abs(system.dynamics(0, x, u) / x).max() < 1e-8
    linear = package.linearize(plant, point)
    assert isinstance(linear, control.StateSpace)
    nudge = 1e-6 * np.array(u)
    np.testing.assert_allclose(
        system.dynamics(0, x, u + nudge) / x, linear.B @ nudge / x, rtol=1e-3, atol=1e-8
    )


def test_every_command_has_an_example_and_a_line_in_the_docs():
    manual = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    for command in app.registered_commands:
        assert f"Example: fcbench {command.name}" in command.callback.__doc__
        assert f"`{command.name}" in manual


def test_the_command_reference_lists_every_option():
    manual = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    for name, command in typer.main.get_command(app).commands.items():
        options = [each for parameter in command.params for each in parameter.opts]
        for option in (each for each in options if each.startswith("--")):
            assert re.search(rf"`{option}[` ]", manual), f"fcbench {name} {option}"
    assert "--install-completion" in fcbench("--help").stdout


def test_the_help_loads_none_of_the_science():
    code = "import sys, fcbench.cli; sys.exit(bool({'numpy', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_without_ros_up_explains_what_is_missing():
    code = "import sys, fcbench.cli; sys.modules['rclpy'] = None; fcbench.cli.main()"
    result = subprocess.run([sys.executable, "-c", code, "up"], capture_output=True, text=True)
    assert result.returncode == 2
    assert "missing: rclpy" in result.stderr


def test_pip_and_colcon_declare_the_same_things():
    requirements, points = set(), {}
    for name in ("fcbench", "fcbench_nodes"):
        setup = configparser.ConfigParser(interpolation=None)
        setup.read(ROOT / "src" / name / "setup.cfg")
        assert setup["metadata"]["version"] == PROJECT["version"] == package.__version__
        requirements |= set(setup["options"]["install_requires"].split())
        for group, lines in setup["options.entry_points"].items():
            points[group] = dict(line.split(" = ") for line in lines.strip().splitlines())
    assert requirements == {r for r in PROJECT["dependencies"] if not r.startswith("ros-")}
    assert all(points[group] == entries for group, entries in PROJECT["entry-points"].items())


def test_package_xml_names_every_ros_package_that_the_nodes_import():
    source = "".join(
        path.read_text() for path in (ROOT / "src/fcbench_nodes/fcbench_nodes").rglob("*.py")
    )
    imported = set(
        re.findall(
            r"^\s*(?:from|import) (\w+_(?:msgs|srvs|interfaces|ros|gui)|rclpy|launch)\b",
            source,
            re.M,
        )
    )
    declared = set(
        re.findall(r"depend>(\w+)<", (ROOT / "src/fcbench_nodes/package.xml").read_text())
    )
    assert "rclpy" in imported
    assert imported <= declared
