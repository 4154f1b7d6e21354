"""Finds how a text file is encoded."""

import codecs
import re
from pathlib import Path

from fcbench.core.errors import InputError
from fcbench.sheets.units import is_unit

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp949", "cp950", "cp1251", "cp850", "mac_roman")
_BLOCK_BYTES = 1 << 20
_SAMPLE_LINES = 40  # with characters beyond ASCII, which decide the code page
_SAMPLE_BYTES = 2000  # in which zeros are counted
_UTF16_ZERO_SHARE = 0.8  # of the high bytes, since a table is mostly ASCII


def find_encoding(path: Path) -> str:
    """Returns the name of a file's encoding, or raises ``InputError`` if it is not text."""
    with path.open("rb") as stream:
        head = block = stream.read(_BLOCK_BYTES)
        for mark, name in _BYTE_ORDER_MARKS:
            if head.startswith(mark):
                return name
        # A power cut can leave zeros at the end of any file.
        sample = head.rstrip(b"\0")[:_SAMPLE_BYTES] or head
        for name, high_bytes in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
            is_mostly_zero = high_bytes.count(0) > _UTF16_ZERO_SHARE * len(high_bytes)
            if is_mostly_zero and sample.count(0) < len(sample):
                return name
        if sample.count(0) > 1 + len(sample) // 100:
            raise InputError(f"{path}: this is a binary file, and text is needed")
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                block = stream.read(_BLOCK_BYTES)
        except UnicodeDecodeError:
            return _code_page(head if block is head else head + block)
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Returns the code page that gives the most units, as a log has too little text otherwise."""
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:_SAMPLE_LINES])

    def count_units(page: str) -> int:
        words = re.split(r"""[\s,;|"'\[\](){}:（）]+""", sample.decode(page, "replace"))
        bare = (word.lstrip("0123456789.-") for word in words if not word.isascii())
        return sum(is_unit(word) or is_unit(word.rpartition("/")[2]) for word in bare)

    # A stray byte must not garble the rest of a text in UTF-8.
    valid_characters = len(re.findall(r"[^\0-\x7f]", sample.decode("utf-8", "ignore")))
    is_nearly_utf8 = valid_characters > sample.decode("utf-8", "replace").count("\ufffd")
    pages = ("utf-8", *_CODE_PAGES) if is_nearly_utf8 else _CODE_PAGES
    counts = {page: count_units(page) for page in pages}
    best = [page for page, count in counts.items() if count == max(counts.values())]
    # Words wholly beyond ASCII are of another script.
    if len(best) > 1 and best[0] != "utf-8" and re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=best).best():
            return match.encoding
    return best[0]
