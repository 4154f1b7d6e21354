"""Opening text files, however Windows, a spreadsheet or a test station encoded them."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from fcbench.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 1 << 20


def check_file(path: Path, most_bytes: int) -> None:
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
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: the file exists, and is never overwritten")


@contextmanager
def open_text(path: Path, most_bytes: int) -> Iterator[IO[str]]:
    check_file(path, most_bytes)
    try:
        encoding = _encoding(path)
        # Text in some other code page is in comments, as a rule, and harms no number or unit.
        errors = "replace" if encoding == "cp1252" else "strict"
        with path.open(encoding=encoding, errors=errors, newline="") as stream:
            yield stream
    except UnicodeError as error:
        raise InputError(f"{path}: not readable as text ({error}); save it as UTF-8") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _encoding(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(_BLOCK)
        for mark, name in _MARKS:
            if head.startswith(mark):
                return name
        sample = head[:2000]
        for name, high_bytes in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
            if high_bytes.count(0) > 0.8 * len(high_bytes):
                return name
        if sample.count(0) > 1 + len(sample) // 100:
            raise InputError(f"{path}: this is a binary file, and text is needed")
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while head:
                decoder.decode(head)
                head = stream.read(_BLOCK)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8"
