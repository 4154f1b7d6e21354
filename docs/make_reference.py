"""Writes what is derived from the code: the reference pages and the shipped rqt perspective."""

import ast
import re
from pathlib import Path

from alarm_page import alarm_page
from reference_pages.interfaces import interface_page
from reference_pages.messages import message_page
from reference_pages.old_names import old_name_page
from reference_pages.parameters import parameter_page
from reference_pages.signals import signal_page
from reference_pages.states import state_page
from reference_pages.topics import topic_page

from fcbench.documents.scenarios import read_scenario
from fcbench_nodes.starting.viewer import perspective

ROOT = Path(__file__).parents[1]
EQUATIONS = re.compile(r"(<!-- equations of (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def with_equations(page):
    """Returns a page's text with the docstring of each model that it names."""

    def equation_block(match):
        source = ROOT / "src/fcbench/fcbench/plants" / f"{match[2]}.py"
        text = ast.get_docstring(ast.parse(source.read_text(encoding="utf-8")))
        return f"{match[1]}`{source.name}`: {text}\n\n{match[3]}"

    return EQUATIONS.sub(equation_block, page.read_text(encoding="utf-8"))


def derived_files():
    """Returns the text that each generated file should have, by its path."""
    pages = [page for page in ROOT.glob("docs/*.md") if EQUATIONS.search(page.read_text("utf-8"))]
    return {
        **{page: with_equations(page) for page in pages},
        ROOT / "docs/alarms.md": alarm_page(),
        ROOT / "docs/messages.md": message_page(),
        ROOT / "docs/old-names.md": old_name_page(),
        ROOT / "docs/parameters.md": parameter_page(),
        ROOT / "docs/plant-interface.md": interface_page(),
        ROOT / "docs/reference.md": topic_page(),
        ROOT / "docs/signals.md": signal_page(),
        ROOT / "docs/states.md": state_page(),
        ROOT / "config/fcbench.perspective": perspective(read_scenario("demo")),
    }


if __name__ == "__main__":
    for path, text in derived_files().items():
        path.write_text(text, encoding="utf-8")
