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
_GROUP_TITLE = re.compile(r"# -{2,} (?:\d+\. )?(.+?) -{2,}")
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
            yield from [f"```py\n{body}\n```"] if body.startswith(">>>") else _paragraphs(body)
        else:
            yield f"{title}: {prose(body)}"


def _blocks(docstring):
    """Splits at each blank line that is not inside an indented section."""
    return [block for block in re.split(r"\n\n+(?=\S)", docstring or "") if block]


def _paragraphs(block):
    """Yields a paragraph, any list that ends it, and any indented code that follows it."""
    text, _, indented = block.partition("\n\n")
    first, *pieces = re.split(r"(?:^|\n)(-|\d+\.) ", text)
    yield prose(first).replace("::", ":")
    items = zip(pieces[::2], pieces[1::2], strict=True)
    yield "\n".join(f"{marker} {prose(item)}" for marker, item in items)
    if indented:
        yield f"```py\n{textwrap.dedent(indented)}\n```"


def _items(body):
    _, *pieces = _ITEM.split(body)
    return dict(zip(pieces[::2], pieces[1::2], strict=True))


def _class_section(kind):
    """Yields a class's part of the page, with its members in the groups that its source has."""
    lines = inspect.getsource(kind).splitlines()
    definition = ast.parse("\n".join(lines)).body[0]
    description, meanings = _without_attributes(ast.get_docstring(definition))
    documented_bases = [base for base in kind.__mro__[1:] if base in CLASSES]
    yield f"## {kind.__name__}"
    yield f"`from {kind.__module__} import {kind.__name__}`"
    yield from docstring_parts(description)
    overrides = []
    for title, statements in _groups(definition, lines).items():
        attributes, methods = list(_attribute_rows(statements, lines, meanings)), []
        for method in _public_methods(statements):
            is_override = any(hasattr(base, method.name) for base in documented_bases)
            if is_override and not ast.get_docstring(method):
                overrides.append(method.name)
            else:
                methods += _method_parts(kind, method, heading="####" if title else "###")
        if title and (attributes or methods):
            yield f"### {kind.__name__}: {title}"
        yield table(["Attribute", "Type", "Default", "Meaning"], attributes)
        yield from methods
    if overrides:
        yield f"`{kind.__name__}` implements these members of its base: {code_list(overrides)}."


def _groups(definition, lines):
    """Returns a class's statements by the title of the last ``# ---- Title ----`` above each."""
    groups = {}
    for statement in definition.body:
        titles = _GROUP_TITLE.findall("\n".join(lines[: statement.lineno]))
        groups.setdefault(titles[-1] if titles else "", []).append(statement)
    return groups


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


def _attribute_rows(statements, lines, meanings):
    """Yields a row for each attribute, wherever its meaning is written."""
    for node, following in zip(statements, [*statements[1:], None], strict=True):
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


def _public_methods(statements):
    for node in statements:
        if isinstance(node, ast.FunctionDef):
            is_documented_constructor = node.name == "__init__" and ast.get_docstring(node)
            if is_documented_constructor or not node.name.startswith("_"):
                yield node


def _method_parts(kind, method, heading):
    decorators = [ast.unparse(decorator) for decorator in method.decorator_list]
    result = f" -> {ast.unparse(method.returns)}" if method.returns else ""
    arguments = ast.unparse(method.args).replace("=", " = ").replace("'", '"')
    signature = f"def {method.name}({arguments}){result}"
    if "property" in decorators:
        signature = f"@property\n{signature}"
    return [
        f"{heading} `{kind.__name__}.{method.name}`",
        f"```py\n{signature}\n```",
        "**This method is required.**" if "abstractmethod" in decorators else "",
        *docstring_parts(ast.get_docstring(method)),
    ]
