"""Reads message definitions, in the form in which rosbag2 embeds them in a bag."""

import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_FIELD_TYPE = re.compile(r"^\s*(?:(\w+)/)?([A-Z]\w*)(?:\[.*?\])?\s+\w", re.MULTILINE)


@cache
def _text(type_name: str) -> str:
    """Reads an installed ``.msg`` file. Wheels have no index, so it is found by its package."""
    package, _, name = type_name.split("/")
    spec = find_spec(package)
    for prefix in Path(spec.origin if spec and spec.origin else "").parents:
        if (path := prefix / "share" / package / "msg" / f"{name}.msg").is_file():
            return path.read_text(encoding="utf-8")
    raise FileNotFoundError(f"{name}.msg of {package} is not installed")


def full_definition(type_name: str) -> str:
    """Returns a type's definition, followed by those of the types that it uses."""
    type_names = [type_name]
    for current in type_names:
        for package, name in _FIELD_TYPE.findall(_text(current)):
            if (used := f"{package or current.partition('/')[0]}/msg/{name}") not in type_names:
                type_names.append(used)
    nested = (
        f"{'=' * 80}\nMSG: {name.replace('/msg/', '/')}\n{_text(name)}" for name in type_names[1:]
    )
    return "\n".join([_text(type_name), *nested])
