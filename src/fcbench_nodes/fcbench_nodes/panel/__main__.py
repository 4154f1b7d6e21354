"""Runs the panel that ``fcbench up`` or a launch file starts, given ``NAMESPACE [PARENT]``."""

import sys

from fcbench.core.errors import Exit, InputError
from fcbench_nodes.panel.address import Address
from fcbench_nodes.panel.server import serve
from fcbench_nodes.transport.runtime import exit_process


def main(namespace: str, parent: str = "") -> None:
    """Serves the panel until a signal comes, or the process with the id ``parent`` ends."""
    given = Address.handed_over()
    try:
        serve(given or Address.open(), namespace, announce=not given, parent=int(parent or 0))
    except InputError as error:
        print(f"the panel has ended: {error}", file=sys.stderr)
        exit_process(Exit.BAD_INPUT)
    exit_process(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
