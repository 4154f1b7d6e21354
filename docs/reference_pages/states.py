"""Makes states.md: the states, phases and commands of a run, by name and by number."""

from fcbench.core.phases import Phase, SupervisorCommand
from fcbench.planning.procedure import Activity, Flag
from reference_pages.common import page, table

INTRODUCTION = """
Two nodes decide where a run stands. The *supervisor* watches the alarms and takes the operator's
requests. In each cycle it gives one *command* to the *sequencer*, which produces the references
and reports its *phase*. The *state* of the bench is that phase, unless a fault is latched.

| What | Column of `run.csv` | Topic and field |
| --- | --- | --- |
| The state, as a number | `state` | `status`, field `state` |
| The state, in words | None | `state`, field `phase` |
| The sequencer's phase | `phase` | `reference`, field `phase`, or `sequence.phase` on the gas-conditioning bench |
| The supervisor's command | `order` | `status`, field `order` |

## States and phases
"""  # noqa: E501
PHASES = {
    Phase.IDLE: "Every drive is at its safe value, and the bench waits to be started.",
    Phase.WARM_UP: "The controller brings the plant from where it is to the scenario's start.",
    Phase.RUNNING: "The scenario runs, or is paused.",
    Phase.SHUTDOWN: "The plant's shutdown routine runs. On the gas-conditioning bench it shuts "
    "the steam, lowers the pressure and dries the chamber with air.",
    Phase.FINISHED: "The run is over, and the nodes exit.",
    Phase.FAULT: "A fault is latched. This is only ever a state: the phase is then `stopping` "
    "during an orderly stop, and `idle` once the drives are safe.",
    Phase.STOPPING: "The orderly stop after a fault is under way. As a number this is only ever a "
    "phase, since the state is 5 from the alarm on.",
}
WORDS = """
The topic `state` shows `stopping` during an orderly stop, and has two more words that have no
number. It says `starting` before the first cycle, and `paused` while the command is `PAUSE`. A
paused bench has the state 2.

## Transitions

The requests `start`, `pause`, `continue`, `stop` and `reset` are both
[commands of `fcbench`](commands.md) and [ROS services](reference.md). [Safety](safety.md) explains
the orderly stop and the trip.

| From | When | To |
| --- | --- | --- |
| `starting` | All nodes have found each other. | `idle`, or `running` for a simulation that needs no warm-up |
| `idle` | One second has passed since the run began, or you request `start` or `continue`. | `warm_up` |
| `warm_up` | The outputs have arrived at the scenario's start, or where it was left. | `running` |
| `running` | You request `pause`. | `paused` |
| `paused` | You request `continue`. | `running` |
| `running` | The scenario ends, and `--stay` was not given. | `shutdown` on hardware or with `shutdown: true`; otherwise `finished` |
| `warm_up`, `running`, `paused` | You request `stop`. | `shutdown` |
| `shutdown` | The routine ends. | `idle`, and after 1 s `finished` unless `--stay` was given |
| `shutdown`, `idle` | You request `stop`. | `finished`, or `idle` with `--stay` |
| `warm_up`, `running`, `paused`, `shutdown` | An alarm calls for an orderly stop. | `stopping` |
| Any state | An alarm calls for a trip, or an idle bench has any fault. | `fault` |
| `stopping` | The orderly stop ends. | `fault` |
| `stopping` | You request `stop`, which makes the drives safe at once. | `fault` with `--stay`; otherwise the run ends |
| `fault` | You request `reset`, and the cause has gone. | `idle` |
| `fault` | The scenario's [`restart`](long-runs.md) applies to this fault. | `idle`, and then `warm_up` |
| `fault` | No reset comes within the supervisor's `reset_time`, or you request `stop`, and `--stay` was not given. | The run ends with exit code 3 |

## The supervisor's commands
"""  # noqa: E501
COMMANDS = {
    SupervisorCommand.OFF: "Be idle, with every drive at its safe value.",
    SupervisorCommand.RUN: "Warm up if the bench is idle, and run the scenario from its beginning.",
    SupervisorCommand.SHUT_DOWN: "Run the plant's shutdown routine.",
    SupervisorCommand.END: "Make the drives safe, and end the run.",
    SupervisorCommand.STOP: "Carry out the orderly stop, because of a fault.",
    SupervisorCommand.CONTINUE: "Warm up if the bench is idle, and take the scenario up where it "
    "was left.",
    SupervisorCommand.PAUSE: "Hold the scenario's clock, and keep the plant under control.",
}
ACTIVITIES = {
    Activity.NONE: "No stage of a procedure is under way.",
    Activity.MOVING: "The references move to the stage's set point.",
    Activity.WAITING: "The stage waits for its conditions to hold.",
    Activity.HOLDING: "The stage holds its set point.",
    Activity.RECORDING: "The stage's point is being recorded.",
    Activity.PAUSED: "The operator has paused the procedure.",
}
FLAGS = {
    Flag.TIMED_OUT: "The stage's conditions did not hold within its timeout.",
    Flag.UNSTEADY: "The plant was stable, but did not stay so while the point was recorded.",
    Flag.OPERATOR: "An operator's set point was in force.",
    Flag.UNJUDGED: "A simulation lacks a signal that the stage should have waited for.",
}


def state_page():
    """Returns the text of the page."""
    return page(
        "# States and commands",
        INTRODUCTION,
        _enum_table(Phase, PHASES, str.lower),
        WORDS,
        _enum_table(SupervisorCommand, COMMANDS, str.upper),
        "## Activities and flags of a procedure",
        "While a [procedure](procedures.md) runs, the topic `procedure` says in its field "
        "`activity` what\nthe present stage is doing.",
        _enum_table(Activity, ACTIVITIES, str.upper),
        "Its field `flags` is the sum of those of the following numbers that apply to the stage.",
        _enum_table(Flag, FLAGS, str.upper),
    )


def _enum_table(enum, meanings, spelling):
    rows = [[str(int(each)), f"`{spelling(each.name)}`", meanings[each]] for each in enum]
    return table(["Number", "Name", "Meaning"], rows)
