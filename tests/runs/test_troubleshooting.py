"""The messages that the page on troubleshooting quotes are those that fcbench prints."""

import ast
import re
from functools import cache

import pytest

from support import ROOT

PAGE = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
# The shell's messages, and a command of ROS 2 that the page names as part of a symptom.
OF_OTHER_PROGRAMS = {"fcbench: command not found", "ros2: command not found", "ros2 node list"}
# What the code fills into a message as it runs. The page shows it as "…", or by an example.
VARIABLE_PART = re.compile(
    r"""
      …
    | (?<!\w)'[^']*'                            # a name in quotation marks
    | \b\d[\d.]*                                # a number
    | ^\[ | \]$                                 # the brackets around an alarm's code
    | ^start(?=:) | ^tally\.npz(?=:)            # the key or the file that is at fault
    | (?<=^unknown\ )(?:key|signal)\b           # the kind of name that is unknown
    | (?<=such\ as\ )Pa$ | dew\ point\ margin   # a unit, and the name of a margin
    """,
    re.VERBOSE,
)


def quoted_messages(page):
    """Returns what is in code font in the first column of the page's tables."""
    cells = re.findall(r"^\|(.*?)\|", page, re.MULTILINE)
    return [quote for cell in cells for quote in re.findall(r"`(.*?)`", cell)]


def string_literals(source):
    """Returns the strings of a module without its docstrings. The parser joins adjacent ones."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = (node for node in nodes if isinstance(node, ast.Constant))
    return [n.value for n in constants if isinstance(n.value, str) and n not in docstrings]


@cache
def printable_text():
    """Returns every string of the packages, and the Makefile, which has a message of its own."""
    texts = [(ROOT / "Makefile").read_text(encoding="utf-8")]
    for path in ROOT.glob("src/**/*.py"):
        texts += string_literals(path.read_text(encoding="utf-8"))
    return "\n".join(texts)


def missing_parts(message):
    """Returns the fixed parts of a message that the source does not have."""
    parts = (part.strip(" :,.") for part in VARIABLE_PART.split(message))
    return [part for part in parts if part not in printable_text()]


@pytest.mark.parametrize("message", sorted(set(quoted_messages(PAGE)) - OF_OTHER_PROGRAMS))
def test_a_quoted_message_is_in_the_source(message):
    assert missing_parts(message) == []


def test_the_tables_are_read_and_every_exception_is_still_quoted():
    assert {"unknown key", "[LINK_LOST]", *OF_OTHER_PROGRAMS} <= set(quoted_messages(PAGE))


def test_a_reworded_message_is_noticed():
    assert missing_parts("cannot hold …: 'flow' has run dry") == ["has run dry"]
    assert missing_parts("[NO_SUCH_ALARM]") == ["NO_SUCH_ALARM"]


def test_adjacent_strings_are_joined_and_docstrings_do_not_count():
    source = '"""Not printed."""\nsay("the disk " f"is full at {time}")'
    assert string_literals(source) == ["the disk is full at "]
