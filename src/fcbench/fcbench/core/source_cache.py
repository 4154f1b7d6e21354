"""Caches the C source of a CasADi function, which takes longer to generate than a short run."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import casadi as ca

Source = tuple[str, list[float]]  # C text, and the constants that were taken out of it

# Every set of parameters leaves a small file. Below this size, that would save only milliseconds.
_MIN_CACHED_INSTRUCTIONS = 2000


def cached_source(
    find_folder: Callable[[], Path], function: ca.Function, write: Callable[[], Source]
) -> Source:
    """Returns what ``write`` has made of an equal function before, or else calls it.

    Functions that differ only in their constants share one text. Whatever is missing from the
    folder, or damaged, is written again.
    """
    if function.n_instructions() < _MIN_CACHED_INSTRUCTIONS:
        return write()
    try:
        folder = find_folder()
    except RuntimeError:  # there is no home folder
        return write()
    entry = folder / f"{_digest(_generator_version() + function.serialize())}.json"
    with suppress(OSError, ValueError):
        text_name, constants = json.loads(_read(entry))
        return _read(folder / text_name), constants
    text, constants = write()
    text_name = f"{_digest(text)}.c"
    with suppress(OSError):  # the compiler needs the same folder, and says so if it is read-only
        _write(folder / text_name, text)
        _write(entry, json.dumps([text_name, constants]))
    return text, constants


@cache
def _generator_version() -> str:
    """Returns a text that changes with CasADi, and with the modules that edit its C."""
    editors = (Path(__file__).with_name(name) for name in ("native.py", "kernel_code.py"))
    return _digest(ca.__version__ + "".join(path.read_text("utf-8") for path in editors))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _read(path: Path) -> str:
    digest, _, text = path.read_text("ascii").partition("\n")
    if digest != _digest(text):
        raise ValueError(f"{path} is damaged")
    return text


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=path.parent) as scratch:
        (draft := Path(scratch, path.name)).write_text(f"{_digest(text)}\n{text}", "ascii")
        # Renaming is atomic, so processes that write at once do not disturb each other.
        draft.replace(path)
