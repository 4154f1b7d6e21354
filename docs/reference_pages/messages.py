"""Makes messages.md from the definitions in fcbench_msgs and from their comments."""

from dataclasses import dataclass, field
from typing import NamedTuple

from reference_pages.common import ROOT, page, prose, table

DEFINITIONS = ROOT / "src/fcbench_msgs"
# By kind of definition: the heading of its part of the page, and what a program calls each part.
_KINDS = {
    "msg": ("Messages", ["msg"]),
    "srv": ("Services", ["request", "response"]),
    "action": ("Actions", ["goal", "result", "feedback"]),
}
# These fields reuse the type of a value, whose comments would otherwise state the wrong unit.
_DERIVATIVES = {"rate": "Change per second of: ", "acceleration": "Second time derivative of: "}
INTRODUCTION = """
This page lists the fields of every type in the ROS 2 package `fcbench_msgs`.
[Topics and tuning](reference.md) says which topic has which type. In Python, import a type as in
`from fcbench_msgs.msg import GasEstimate`.

A field whose type is another message is followed by that message's fields, so that each row shows
the whole path to write in a program, such as `msg.value.pressure`. Numbers are in SI: temperatures
in K, absolute pressures in Pa, mass flows in kg/s, and shares and humidities from 0 to 1. A unit
of "1" means a plain number. [Signals](signals.md) says what each quantity is.

`msg.header.stamp` has the fields `sec` and `nanosec`. In the topics of the control cycle, it is the
stamp of the 10 ms cycle that the message belongs to: simulated time in a simulation, and Unix time
on hardware.

## Standard types

Sensors use a standard type of ROS 2 where there is one.

| Type | Field with the value | Unit |
| --- | --- | --- |
| `sensor_msgs/Temperature` | `msg.temperature` | °C, as that type prescribes |
| `sensor_msgs/FluidPressure` | `msg.fluid_pressure` | Pa |
| `sensor_msgs/RelativeHumidity` | `msg.relative_humidity` | 1 |
| `std_msgs/Float64` | `msg.data` | The display unit that the topic's name states |
"""


class Member(NamedTuple):
    """Describes a field, or a constant if it has a value."""

    type: str
    name: str
    value: str
    comment: str


@dataclass
class Definition:
    """Holds a file's leading comment, and the members of each part between its ``---`` lines."""

    description: str = ""
    parts: list[list[Member]] = field(default_factory=lambda: [[]])


def parse_definition(text):
    """Reads the text of a .msg, .srv or .action file.

    A member's comment is made of the comment lines directly above it, its trailing comment, and
    any indented comment lines that continue that one.
    """
    definition, comment_lines, is_leading = Definition(), [], True
    for line in text.splitlines():
        code, _, comment = (piece.strip() for piece in line.partition("#"))
        members = definition.parts[-1]
        if line.startswith("#"):
            comment_lines.append(comment)
            continue
        if not code and comment and members:
            members[-1] = members[-1]._replace(comment=f"{members[-1].comment} {comment}")
            continue
        if is_leading or not code:
            # A comment that stands above no member is about the whole type.
            definition.description = " ".join([definition.description, *comment_lines]).strip()
            comment_lines, is_leading = [], False
        if code == "---":
            definition.parts.append([])
        elif code:
            declaration, _, value = code.partition("=")
            type_name, name = declaration.split()[:2]
            remark = _joined(" ".join(comment_lines), comment)
            members.append(Member(type_name, name, value.strip(), remark))
            comment_lines = []
    return definition


def message_page():
    """Returns the text of the page."""
    by_kind = {
        kind: {
            path.stem: parse_definition(path.read_text(encoding="utf-8"))
            for path in sorted(DEFINITIONS.glob(f"{kind}/*.{kind}"))
        }
        for kind in _KINDS
    }
    parts = []
    for kind, (heading, variables) in _KINDS.items():
        parts.append(f"## Types of {heading.lower()}")
        for name, definition in by_kind[kind].items():
            parts += _type_section(name, definition, variables, by_kind["msg"])
    return page("# Messages", INTRODUCTION, *parts)


def _type_section(name, definition, variables, messages):
    fields = [
        row
        for variable, members in zip(variables, definition.parts, strict=True)
        for row in _field_rows(variable, members, messages)
    ]
    constants = [
        [f"`{name}.{member.name}`", member.value, prose(member.comment)]
        for members in definition.parts
        for member in members
        if member.value
    ]
    return [
        f"### {name}",
        prose(definition.description),
        table(["Field", "Type", "Meaning and unit"], fields),
        table(["Constant", "Value", "Meaning"], constants),
    ]


def _field_rows(parent, members, messages, prefix=""):
    for member in (member for member in members if not member.value):
        element_type, is_array, _ = member.type.partition("[")
        path, type_cell = f"{parent}.{member.name}", f"`{member.type}`"
        if element_type in messages:
            type_cell = f"[{type_cell}](#{element_type.lower()})"
        yield [f"`{path}`", type_cell, prefix + prose(member.comment)]
        if element_type in messages:
            element = f"{path}[i]" if is_array else path
            nested = messages[element_type].parts[0]
            yield from _field_rows(element, nested, messages, _DERIVATIVES.get(member.name, ""))


def _joined(above, trailing):
    if above and trailing:
        return f"{trailing.removesuffix('.')}. {above}"
    return above or trailing
