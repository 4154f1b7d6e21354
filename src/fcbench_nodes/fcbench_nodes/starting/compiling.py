"""Building the blocks of some nodes, and showing progress where that means compiling."""

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Protocol

from fcbench.core.native import before_compiling
from fcbench_nodes.nodes.base.blocks import build_ahead, has_equations


class _Described(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def parameters(self) -> dict[str, str | bool]: ...


def build_blocks(nodes: Sequence[_Described]) -> None:
    """Says nothing if every equation is in the cache."""
    files = {node.name: str(node.parameters.get("scenario", "")) for node in nodes}
    names = [name for name, file in files.items() if file and has_equations(file, name)]
    began, compiled = time.monotonic(), set[str]()

    def tell(name: str) -> None:
        if not compiled:
            _say("Compiling the bench's equations. This is done once, and can take a minute.")
        if name not in compiled:
            compiled.add(name)
            _say(f"  {name} ({names.index(name) + 1} of {len(names)})")

    for name in names:
        with before_compiling(partial(tell, name)):
            build_ahead(files[name], name)
    if compiled:
        _say(f"Compiled in {time.monotonic() - began:.0f} s.")


def _say(text: str) -> None:
    with suppress(OSError):  # nobody may be reading
        print(text, flush=True)
