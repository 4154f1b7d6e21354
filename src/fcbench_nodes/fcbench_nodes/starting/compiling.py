"""Builds the blocks of some nodes, and shows the progress if that means compiling."""

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Protocol

from fcbench.core.native import before_compiling
from fcbench_nodes.nodes.base.blocks import build_ahead, has_equations


class _NamedNode(Protocol):
    """Is the part of a ``NodeDescription`` that is needed to build its block."""

    @property
    def name(self) -> str: ...

    @property
    def parameters(self) -> dict[str, str | bool]: ...


def build_blocks(nodes: Sequence[_NamedNode]) -> None:
    """Builds these nodes' blocks ahead. It prints nothing if every equation is in the cache."""
    files = {node.name: str(node.parameters.get("scenario", "")) for node in nodes}
    names = [name for name, file in files.items() if file and has_equations(file, name)]
    began, compiled = time.monotonic(), set[str]()

    def show_progress(name: str) -> None:
        if not compiled:
            _print("Compiling the bench's equations. This is done once, and can take a minute.")
        if name not in compiled:
            compiled.add(name)
            _print(f"  {name} ({names.index(name) + 1} of {len(names)})")

    for name in names:
        with before_compiling(partial(show_progress, name)):
            build_ahead(files[name], name)
    if compiled:
        _print(f"Compiled in {time.monotonic() - began:.0f} s.")


def _print(text: str) -> None:
    with suppress(OSError):  # nobody may be reading
        print(text, flush=True)
