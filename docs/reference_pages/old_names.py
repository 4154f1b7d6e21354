"""Makes old-names.md from the table of aliases that keeps the names of earlier releases working."""

from fcbench._aliases import read_aliases
from reference_pages.common import ROOT, page, table

INTRODUCTION = """
Files, launch configurations and plants that were written for an earlier release may use the names
in the left columns below. They still work, and mean the same as the current names. The rest of this
manual uses only the current names.

## Keys of files, and ROS parameters

Where a key is a setting, its ROS parameter exists under both names, and setting one sets the other.
"""
KEY_PLACES = {
    "band": "Under `stable` in a procedure",
    "leeway": "In the tuning section `supervisor`",
    "own_loops": "Under `bench` in a scenario",
    "play": "In the tuning sections of the gas-conditioning bench's valves",
    "play_share": "In the tuning sections of the gas-conditioning bench's valves",
    "purge": "At the top level of a scenario",
    "without": "Only under `bench` in a scenario. At the top level of a scenario or a hardware "
    "file, `without` is the current name, and lists external nodes",
}
INTERFACES = ("Plant", "DirectPlant", "Method", "Topics", "Block", "Scenario", "Protection")


def old_name_page():
    """Returns the text of the page."""
    aliases = read_aliases(ROOT / "src/fcbench/fcbench")
    keys = [[f"`{old}`", f"`{new}`", KEY_PLACES[old]] for old, new in aliases["keys"].items()]
    renamed = {old: new for section in aliases.values() for old, new in section.items()}
    members = [
        [f"`{interface}`", f"`{old.removeprefix(f'{interface}.')}`", f"`{new}`"]
        for interface in INTERFACES
        for old, new in sorted(renamed.items())
        if old.startswith(f"{interface}.") and "(" not in old
    ]
    return page(
        "# Old names",
        INTRODUCTION,
        table(["Old key", "Current key", "Where it stands"], keys),
        "## Members of the Python interfaces",
        "A subclass may define either name, and code may read either. "
        "[The plant interface](plant-interface.md)\ndescribes the current ones.",
        table(["Class", "Old member", "Current member"], members),
        "Old import paths and the old names of other classes and functions work too. The file\n"
        "`_aliases.ini` in each of the packages `fcbench` and `fcbench_nodes` lists them all.",
    )
