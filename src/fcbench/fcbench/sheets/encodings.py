"""Finding how a text file is encoded."""

import codecs
import re
from pathlib import Path

from fcbench.core.errors import InputError
from fcbench.sheets.units import is_unit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp949", "cp950", "cp1251", "cp850", "mac_roman")
_BLOCK = 1 << 20
_MOST_LINES = 40


def find_encoding(path: Path) -> str:
    with path.open("rb") as stream:
        head = block = stream.read(_BLOCK)
        for mark, name in _MARKS:
            if head.startswith(mark):
                return name
        # A power cut can leave zeros at the end of any file.
        sample = head.rstrip(b"\0")[:2000] or head
        for name, high_bytes in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
            if high_bytes.count(0) > 0.8 * len(high_bytes) and sample.count(0) < len(sample):
                return name
        if sample.count(0) > 1 + len(sample) // 100:
            raise InputError(f"{path}: this is a binary file, and text is needed")
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                block = stream.read(_BLOCK)
        except UnicodeDecodeError:
            return _code_page(head + block * (block is not head))
    return "utf-8"


def _code_page(data: bytes) -> str:
    """A log has too little text for statistics, so the page that gives it most units wins."""
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:_MOST_LINES])

    def units(page: str) -> int:
        words = re.split(r"""[\s,;|"'\[\](){}:（）]+""", sample.decode(page, "replace"))
        bare = (word.lstrip("0123456789.-") for word in words if not word.isascii())
        return sum(is_unit(word) or is_unit(word.rpartition("/")[2]) for word in bare)

    # A stray byte must not garble the rest of a text in UTF-8.
    whole = len(re.findall(r"[^\0-\x7f]", sample.decode("utf-8", "ignore")))
    is_nearly_utf8 = whole > sample.decode("utf-8", "replace").count("\ufffd")
    counts = {page: units(page) for page in ("utf-8",) * is_nearly_utf8 + _CODE_PAGES}
    best = [page for page, count in counts.items() if count == max(counts.values())]
    # Words wholly beyond ASCII are of another script.
    if len(best) > 1 and best[0] != "utf-8" and re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=best).best():
            return match.encoding
    return best[0]
