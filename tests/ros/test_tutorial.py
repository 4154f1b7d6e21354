"""The tutorial's commands run as they are printed, and answer as the page says.

The test reads the page from top to bottom, and does what a reader would:

- A ``yaml`` block is written to the file that "Save this as" or "Add these lines to the end of"
  names before it.
- Each line of an ``sh`` block is run. It must exit with 0, unless "the exit code N" follows.
- ``make run`` and a command with ``--stay`` run on in the first terminal, until a bold Ctrl-C.
- A ``text`` block must appear in the output of the last command, or in that of the first terminal
  if the page has turned to it. Numbers may differ, and "…" stands for any text.
"""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from ros_support import started, wait_for
from support import ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
INSTRUCTION = re.compile(
    r"```yaml\n(?P<yaml>.*?)```"
    r"|```sh\n(?P<commands>.*?)```"
    r"|```text\n(?P<output>.*?)```"
    r"|Save\sthis\sas\s`(?P<new_file>.*?)`"
    r"|Add\sthese\slines\sto\sthe\send\sof\s`(?P<existing_file>.*?)`"
    r"|the\sexit\scode\s(?P<exit_code>\d+)"
    r"|(?P<first_terminal>the\sfirst\sterminal)"
    r"|(?P<interrupt>\*\*Ctrl-C\*\*)",
    re.DOTALL,
)
NUMBER = re.compile(r"\d+(\.\d+)?(e[-+]\d+)?")
ACTIVATION = "source .venv/bin/activate"
# In seconds. It allows for compiling the equations on a machine that other tests keep busy.
COMMAND_TIMEOUT = 240


def fixed_parts(text):
    """Returns the text without what may differ between runs: numbers and the columns' widths."""
    return " ".join(re.sub("─+", "─", NUMBER.sub("0", text)).split())


def shows(output, printed):
    """Returns whether the output has what the page prints, in that order."""
    parts = (re.escape(part.strip()) for part in fixed_parts(printed).split("…"))
    return re.search(".*?".join(filter(None, parts)), fixed_parts(output)) is not None


def command_of_make_run():
    recipe = re.search(r"^run:.*\n\t\$\(BIN\)/(.*)", (ROOT / "Makefile").read_text(), re.MULTILINE)
    return recipe[1]


class Reader:
    """Follows the page's instructions in a folder. Each method is one kind of instruction."""

    def __init__(self, folder, cleanup):
        self._folder, self._cleanup = folder, cleanup
        self._environment = dict(os.environ)
        self._file, self._mode = None, "w"
        self._bench, self._bench_log = None, folder / "first-terminal.log"
        self._last_output = None  # None while the page speaks of the first terminal
        self._unmentioned_code = 0
        self.commands_run = []

    def new_file(self, name):
        self._file, self._mode = self._folder / name, "w"

    def existing_file(self, name):
        self._file, self._mode = self._folder / name, "a"
        assert self._file.is_file()

    def yaml(self, text):
        with self._file.open(self._mode, encoding="utf-8") as file:
            file.write(text)
        self._file = None

    def commands(self, lines):
        for line in lines.splitlines():
            self.check_no_failure_is_left()
            self.commands_run.append(line)
            if line == ACTIVATION:
                scripts = Path(sys.executable).parent
                self._environment["PATH"] = f"{scripts}{os.pathsep}{os.environ['PATH']}"
            elif line == "make run":
                self._start_bench(command_of_make_run())
            elif "--stay" in line:
                self._start_bench(line)
            else:
                self._run(line)

    def output(self, printed):
        if self._last_output is None:
            wait_for(
                lambda: self._bench.poll() is not None or shows(self.bench_output(), printed),
                COMMAND_TIMEOUT,
            )
        output = self.bench_output() if self._last_output is None else self._last_output
        assert shows(output, printed), f"the page has\n{printed}\nand the output is\n{output}"

    def exit_code(self, code):
        assert self._unmentioned_code == int(code), self.commands_run[-1]
        self._unmentioned_code = 0

    def first_terminal(self, _):
        self._last_output = None

    def interrupt(self, _):
        self.check_no_failure_is_left()
        self._bench.send_signal(signal.SIGINT)
        self._unmentioned_code, self._last_output = self._bench.wait(COMMAND_TIMEOUT), None
        assert "Traceback" not in self.bench_output()

    def check_no_failure_is_left(self):
        assert self._unmentioned_code == 0, f"{self.commands_run[-1]}\n{self._last_output}"

    def bench_output(self):
        return self._bench_log.read_text(encoding="utf-8", errors="replace")

    def _start_bench(self, line):
        program, *arguments = shlex.split(line)
        assert program == "fcbench"
        log = self._cleanup.enter_context(self._bench_log.open("w"))
        self._bench = self._cleanup.enter_context(started(*arguments, cwd=self._folder, stdout=log))
        self._last_output = None

    def _run(self, line):
        # With exec, a timeout ends the command itself and not only its shell.
        result = subprocess.run(
            ["bash", "-c", f"exec {line}"],
            cwd=self._folder,
            env=self._environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=COMMAND_TIMEOUT,
            check=False,
        )
        self._unmentioned_code, self._last_output = result.returncode, result.stdout
        assert "Traceback" not in result.stdout, result.stdout


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_tutorial_runs_as_it_is_printed(tmp_path):
    with ExitStack() as cleanup:
        reader = Reader(tmp_path, cleanup)
        try:
            for instruction in INSTRUCTION.finditer(PAGE):
                getattr(reader, instruction.lastgroup)(instruction[instruction.lastgroup])
            reader.check_no_failure_is_left()
        finally:
            print(reader.bench_output())  # for a failure's report, and the decision to try again
    verbs = {line.split()[1] for line in reader.commands_run if line.startswith("fcbench ")}
    assert verbs >= {"plan", "simulate", "compare", "up", "set", "stop"}
    assert len(list(tmp_path.glob("runs/*/report.html"))) == 5


def test_the_tutorial_has_no_block_that_its_test_would_pass_over():
    assert set(re.findall(r"^```(\w*)\n.*?^```$", PAGE, re.M | re.S)) == {"sh", "text", "yaml"}


def test_the_tutorial_quotes_its_alarm_as_the_page_of_alarms_has_it():
    code = re.search(r"^FAULT .*\[(\w+)\]$", PAGE, re.MULTILINE)[1]
    alarms = (ROOT / "docs/alarms.md").read_text(encoding="utf-8")
    entry = alarms.partition(f"### {code}\n")[2].partition("\n#")[0]
    quoted = re.findall(r"^> (.*)", PAGE, re.MULTILINE)
    assert quoted
    assert set(quoted) <= set(entry.splitlines())


def test_an_output_with_other_words_or_in_another_order_is_noticed():
    printed = "FAULT at 26.35 s: the steam … [STEAM]\n…\nReport: runs/a"
    assert shows("FAULT at 7 s:  the steam is lost [STEAM]\nmore\nReport: runs/a", printed)
    assert not shows("FAULT at 7 s: the air is lost [STEAM]\nReport: runs/a", printed)
    assert not shows("Report: runs/a\nFAULT at 7 s: the steam is lost [STEAM]", printed)
