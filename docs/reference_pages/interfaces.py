"""Makes plant-interface.md from the source of the classes that users derive from."""

import ast
import inspect
import re
import textwrap

from fcbench.core.block import Block, Cycle, SymbolicBlock
from fcbench.plants.direct import DirectPlant
from fcbench.plants.plant import Method, Plant
from fcbench_nodes.hardware.driver import Driver, LinkTraits, Reading
from reference_pages.common import code_list, page, prose, table

CLASSES = (Plant, DirectPlant, Method, Block, SymbolicBlock, Cycle, Driver, Reading, LinkTraits)
INTRODUCTION = """
This page lists the members of the classes that you derive from to extend fcbench, and of the
records that they exchange. [Adding a plant](adding-a-plant.md) shows `DirectPlant` in use, and
[Running on hardware](hardware.md#another-fieldbus) shows how to register a `Driver`. A member that
is marked as required has no default, so your class must define it. All numbers are in SI.
"""
_SECTION = re.compile(r"(Args|Attributes|Returns|Yields|Raises|Examples?|Notes?):\n(.*)", re.DOTALL)
_LISTS = {"Args": "Arguments", "Attributes": "Attributes", "Raises": "It raises"}
_ITEM = re.compile(r"^(\*{0,2}\w[\w., ]*?)(?: \(.*?\))?:\s", re.MULTILINE)


def interface_page():
    """Returns the text of the page."""
    sections = [part for kind in CLASSES for part in _class_section(kind)]
    return page("# The plant interface", INTRODUCTION, *sections)


def docstring_parts(docstring):
    """Yields the paragraphs and lists of a docstring in Google style, as Markdown."""
    for block in _blocks(docstring):
        section = _SECTION.fullmatch(block)
        if section is None:
            yield from _paragraphs(block)
            continue
        title, body = section[1], textwrap.dedent(section[2])
        if title in _LISTS and (items := _items(body)):
            yield f"{_LISTS[title]}:"
            yield "\n".join(f"- `{name}`: {prose(text)}" for name, text in items.items())
        elif title.startswith("Example"):
            yield f"```py\n{body}\n```"
        else:
            yield f"{title}: {prose(body)}"


def _blocks(docstring):
    """Splits at each blank line that is not inside an indented section."""
    return [block for block in re.split(r"\n\n+(?=\S)", docstring or "") if block]


def _paragraphs(block):
    text, _, indented = block.partition("\n\n")
    first, *bullets = re.split(r"(?:^|\n)[-*] ", text)
    yield prose(first).replace("::", ":")
    yield "\n".join(f"- {prose(bullet)}" for bullet in bullets)
    if indented:
        yield f"```text\n{textwrap.dedent(indented)}\n```"


def _items(body):
    _, *pieces = _ITEM.split(body)
    return dict(zip(pieces[::2], pieces[1::2], strict=True))


def _class_section(kind):
    """Yields a class's part of the page, with what it inherits from bases that have no part."""
    documented_bases = [base for base in kind.__mro__[1:] if base in CLASSES]
    owners = [
        owner
        for owner in reversed(kind.__mro__)
        if owner.__module__.startswith("fcbench")
        and not any(issubclass(base, owner) for base in documented_bases)
    ]
    yield f"## {kind.__name__}"
    yield f"`from {kind.__module__} import {kind.__name__}`"
    attributes, methods, overrides = [], [], []
    for owner in owners:
        lines = inspect.getsource(owner).splitlines()
        definition = ast.parse("\n".join(lines)).body[0]
        description, meanings = _without_attributes(ast.get_docstring(definition))
        if owner is kind:
            yield from docstring_parts(description)
        attributes += _attribute_rows(definition, lines, meanings)
        for method in _public_methods(definition):
            is_override = any(hasattr(base, method.name) for base in documented_bases)
            if is_override and not ast.get_docstring(method):
                overrides.append(method.name)
            else:
                methods += _method_parts(kind, method)
    yield table(["Attribute", "Type", "Default", "Meaning"], attributes)
    if overrides:
        yield f"It implements these members of its base class for you: {code_list(overrides)}."
    yield from methods


def _without_attributes(docstring):
    """Returns a class's docstring less its sections on attributes, and what those say by name."""
    description, meanings = [], {}
    for block in _blocks(docstring):
        title, _, body = block.partition("\n")
        items = _items(textwrap.dedent(body)) if body.startswith(" ") else {}
        if title.endswith(":") and items and title not in ("Args:", "Raises:"):
            meanings |= {n: text for names, text in items.items() for n in names.split(", ")}
        else:
            description.append(block)
    return "\n\n".join(description), meanings


def _attribute_rows(definition, lines, meanings):
    """Yields a row for each attribute, wherever its meaning is written."""
    for node, following in zip(definition.body, [*definition.body[1:], None], strict=True):
        if not isinstance(node, ast.Assign | ast.AnnAssign):
            continue
        is_annotated = isinstance(node, ast.AnnAssign)
        name = ast.unparse(node.target if is_annotated else node.targets[0])
        if name.startswith("_"):
            continue
        has_docstring = isinstance(following, ast.Expr)
        own_text = following.value.value if has_docstring else _comments_of(node, lines)
        yield [
            f"`{name}`",
            f"`{_type_text(node.annotation)}`" if is_annotated else "",
            _default_text(node.value),
            prose(meanings.get(name) or own_text),
        ]


def _type_text(annotation):
    """Spells a union as a table can show it: Markdown has no portable way to escape its bar."""
    return ast.unparse(annotation).replace(" | ", "` or `")


def _default_text(value):
    if value is None:
        return "Required"
    return f"`{ast.unparse(value).replace('field(default_factory=dict)', '{}')}`"


def _comments_of(node, lines):
    """Returns the comment lines directly above a statement, and the comment that trails it."""
    comments = [lines[node.end_lineno - 1].partition("  # ")[2]]
    for line in reversed(lines[: node.lineno - 1]):
        if not line.lstrip().startswith("#"):
            break
        comments.insert(0, line.lstrip(" #:"))
    return " ".join(comments)


def _public_methods(definition):
    for node in definition.body:
        if isinstance(node, ast.FunctionDef):
            is_documented_constructor = node.name == "__init__" and ast.get_docstring(node)
            if is_documented_constructor or not node.name.startswith("_"):
                yield node


def _method_parts(kind, method):
    decorators = [ast.unparse(decorator) for decorator in method.decorator_list]
    result = f" -> {ast.unparse(method.returns)}" if method.returns else ""
    signature = f"def {method.name}({ast.unparse(method.args)}){result}".replace("'", '"')
    if "property" in decorators:
        signature = f"@property\n{signature}"
    return [
        f"### `{kind.__name__}.{method.name}`",
        f"```py\n{signature}\n```",
        "**This method is required.**" if "abstractmethod" in decorators else "",
        *docstring_parts(ast.get_docstring(method)),
    ]
