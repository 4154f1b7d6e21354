"""Message definitions as rosbag2 embeds them."""

import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_FIELD_TYPE = re.compile(r"^\s*(?:(\w+)/)?([A-Z]\w*)(?:\[.*?\])?\s+\w", re.MULTILINE)


@cache
def _text(type_name: str) -> str:
    """The installed ``.msg`` file, found from the Python package since wheels have no index."""
    package, _, name = type_name.split("/")
    spec = find_spec(package)
    for prefix in Path(spec.origin if spec and spec.origin else "").parents:
        if (path := prefix / "share" / package / "msg" / f"{name}.msg").is_file():
            return path.read_text(encoding="utf-8")
    raise FileNotFoundError(f"{name}.msg of {package} is not installed")


def full_definition(type_name: str) -> str:
    """A type's definition, followed by those of the types that it uses."""
    found = [type_name]
    for current in found:
        for package, name in _FIELD_TYPE.findall(_text(current)):
            if (used := f"{package or current.partition('/')[0]}/msg/{name}") not in found:
                found.append(used)
    nested = (f"{'=' * 80}\nMSG: {name.replace('/msg/', '/')}\n{_text(name)}" for name in found[1:])
    return "\n".join([_text(type_name), *nested])
