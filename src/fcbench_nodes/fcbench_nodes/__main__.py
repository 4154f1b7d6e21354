"""Runs one node in a process of its own: ``fcbench_node ROLE NAME --ros-args ...``.

With the role ``group``, NAME is a file that describes several nodes for this process.
"""

import argparse
import os
import sys
import traceback
from contextlib import ExitStack
from pathlib import Path

from fcbench.core.errors import Exit, InputError
from fcbench_nodes.starting.composition import GROUP, NodeDescription, create_nodes, read_group
from fcbench_nodes.starting.roles import ROLES
from fcbench_nodes.transport.runtime import (
    catch_signals,
    exit_process,
    spin,
    start_ros_for_the_cycle,
)

# Python's own code for this, 1, would say that the node could not start, which is no loss.
_CRASHED = os.EX_SOFTWARE


def main() -> None:
    """Runs the nodes that the command line names, and ends the process with their exit code."""
    interrupted = catch_signals()
    parser = argparse.ArgumentParser(prog="fcbench_node", description=__doc__)
    parser.add_argument("role", choices=[*ROLES, GROUP])
    parser.add_argument("name", help="the node's name in the graph")
    parser.add_argument(
        "--scenario", help="the scenario file, whose equations are compiled before the node starts"
    )
    parser.add_argument("--real-time", action="store_true", help="take real-time priority")
    parser.add_argument("--parent", type=int, help="end when this process is no longer the parent")
    first_ros_argument = sys.argv.index("--ros-args") if "--ros-args" in sys.argv else len(sys.argv)
    options = parser.parse_args(sys.argv[1:first_ros_argument])

    def is_over() -> bool:
        orphaned = options.parent is not None and os.getppid() != options.parent
        return interrupted.is_set() or orphaned or any(n.exit_code is not None for n in nodes)

    start_ros_for_the_cycle(sys.argv)
    try:
        with ExitStack() as cleanup:
            nodes = create_nodes(_node_descriptions(options), cleanup)
            spin(nodes, is_over)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        exit_process(Exit.BAD_INPUT)
    except Exception:
        traceback.print_exc()
        exit_process(_CRASHED)
    codes = [node.exit_code for node in nodes if node.exit_code is not None]
    # fcbench up must tell a signal from the run's end. To ros2 launch, either is a clean end.
    exit_process(max(codes, default=Exit.INTERRUPTED if options.parent else 0))


def _node_descriptions(options: argparse.Namespace) -> list[NodeDescription]:
    if options.role == GROUP:
        return read_group(Path(options.name))
    parameters = {"scenario": options.scenario} if options.scenario else {}
    return [NodeDescription(options.name, options.role, parameters, options.real_time)]


if __name__ == "__main__":
    main()
