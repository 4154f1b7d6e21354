"""Opens text files, however Windows, a spreadsheet or a test station encoded them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from fcbench.core.errors import InputError
from fcbench.sheets.encodings import find_encoding


def check_file(path: Path, most_bytes: int) -> None:
    """Raises ``InputError`` unless the path is a file that is neither empty nor too large."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, and a file is needed")
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if size == 0:
        raise InputError(f"{path}: the file is empty")
    if size > most_bytes:
        raise InputError(
            f"{path}: {size / 1e6:.0f} MB is over the limit of {most_bytes // 10**6} MB"
        )


def refuse_existing(*paths: Path) -> None:
    """Raises ``InputError`` if any of the paths exists."""
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: the file exists, and is never overwritten")


def first_bytes(path: Path, count: int) -> bytes:
    """Returns up to ``count`` bytes from the beginning of a file."""
    try:
        with path.open("rb") as stream:
            return stream.read(count)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def encoding_of(path: Path, stated: str = "") -> str:
    """Returns the stated encoding after checking it, or else the one found from the file."""
    try:
        "0".encode(stated or "utf-8")
        return stated or find_encoding(path)
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding '{stated}'; write it as cp1252 or utf-8") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


@contextmanager
def open_text(path: Path, most_bytes: int, encoding: str = "") -> Iterator[IO[str]]:
    """Opens a file as text, and turns any failure to read it into ``InputError``.

    A byte that is no character becomes U+FFFD, which no number, key or choice contains.
    """
    check_file(path, most_bytes)
    try:
        with path.open(
            encoding=encoding or find_encoding(path), errors="replace", newline=""
        ) as text:
            yield text
    except UnicodeError as error:
        raise InputError(f"{path}: not readable as text ({error}); save it as UTF-8") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
