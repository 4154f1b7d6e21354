"""Tables written by Python's csv module and strftime, in every manner, and then damaged."""

import csv
import io
import re
from datetime import datetime, timedelta

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fcbench.core.errors import InputError
from log_support import read_log

TEMPERATURES = {"°C": lambda k: k - 273.15, "K": lambda k: k, "degF": lambda k: 1.8 * k - 459.67}
PRESSURES = {
    "bara": lambda p: p / 1e5,
    "mbara": lambda p: p / 100,
    "kPag": lambda p: p / 1e3 - 101.325,
}
CLOCKS = {
    ("time [s]",): (),
    ("Stamp",): ("%Y-%m-%dT%H:%M:%S",),
    ("Zeit",): ("%d.%m.%Y %H:%M:%S",),
    ("When",): ("%m/%d/%Y %I:%M:%S %p",),
    ("Date", "Time"): ("%Y/%m/%d", "%H:%M:%S"),
    ("Clock",): ("%H:%M:%S",),
}
MAP = ("temperature=Tin", "pressure=Pin")
EXAMPLES = settings(max_examples=250, suppress_health_check=[HealthCheck.function_scoped_fixture])


def one_of(*choices):
    return st.sampled_from(choices)


@st.composite
def written_tables(draw):
    """The lines of the header and of the data, how to make a file of them, and the truth."""
    random = np.random.default_rng(draw(st.integers(0, 999)))
    count, step = draw(st.integers(6, 25)), draw(one_of(1, 10, 60))
    truth = np.column_stack(
        [step * np.arange(count), 340 + random.random(count), 16e4 + 500 * random.random(count)]
    )
    delimiter, decimal = draw(one_of(",", ";", "\t", "|", " ")), draw(one_of(".", ","))
    quoting, clock = draw(one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)), draw(one_of(*CLOCKS))
    units = (draw(one_of(*TEMPERATURES)), draw(one_of(*PRESSURES)))
    number, order = draw(one_of("{:.5f}", "{:.8E}")), draw(st.permutations(range(4)))
    naming = draw(one_of("{} [{}]", "{} ({})", "{}/{}", "row"))
    start = datetime(2024, 6, 20, 23, 59, draw(st.integers(0, 59)))

    def line(times, cells):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, quoting=quoting).writerow(
            [*times, *(cells[i] for i in order)]
        )
        return text.getvalue().rstrip("\r\n")

    names = list(zip(("Tin", "Pin", "Tout"), (*units, units[0]), strict=True))
    if naming == "row":
        head = [line(clock, ["Tin", "Pin", "Tout", "state"])]
        head += [line(["-"] * len(clock), [*(unit for _, unit in names), "-"])]
    else:
        head = [line(clock, [*(naming.format(*each) for each in names), "state"])]
    rows = []
    for seconds, kelvin, pascal in truth:
        convert, moment = TEMPERATURES[units[0]], start + timedelta(seconds=seconds)
        values = (convert(kelvin), PRESSURES[units[1]](pascal), convert(kelvin + 9))
        cells = [number.format(value).replace(".", decimal) for value in values]
        times = [moment.strftime(form) for form in CLOCKS[clock]] or [f"{seconds:.0f}"]
        rows.append(line(times, [*cells, "run"]))
    title = draw(
        one_of([], ["Endurance test 7", ""], [f"Cells{delimiter}50", "# by the night shift"])
    )
    ending, encoding = (
        draw(one_of("\n", "\r\n")),
        draw(one_of("utf-8", "utf-8-sig", "utf-16", "cp1252")),
    )
    return [*title, *head], rows, delimiter, ending, encoding, truth


@EXAMPLES
@given(written_tables())
def test_a_table_reads_back_the_same_however_it_is_written(tmp_path, written):
    head, rows, _, ending, encoding, truth = written
    table, _ = read_log(tmp_path, ending.join([*head, *rows, ""]).encode(encoding), *MAP)
    np.testing.assert_allclose(table.rows, truth, rtol=1e-5)


DAMAGES = {
    "a lost delimiter": lambda row, at, delimiter: re.sub(
        rf"^(.{{{at}}}.*?){re.escape(delimiter)}", r"\1", row
    ),
    "a further delimiter": lambda row, at, delimiter: row[:at] + delimiter + row[at:],
    "a stray quote": lambda row, at, _: row[:at] + '"' + row[at:],
    "a stray letter": lambda row, at, _: row[:at] + "x" + row[at + 1 :],
    "a line broken in two": lambda row, at, _: row[:at] + "\n" + row[at:],
    "a lost cell": lambda row, at, d: d.join(np.delete(row.split(d), at % (row.count(d) + 1))),
    "commented out": lambda row, *_: "#" + row,
    "written twice": lambda row, *_: f"{row}\n{row}",
    "cut": lambda row, at, _: row[:at],
}


@EXAMPLES
@given(written_tables(), one_of(*DAMAGES), st.integers(0, 999), st.integers(1, 999))
def test_a_damaged_table_is_never_read_otherwise_in_silence(tmp_path, written, damage, which, at):
    head, rows, delimiter, ending, encoding, truth = written
    which = len(rows) - 1 if damage == "cut" else which % len(rows)
    rows[which] = DAMAGES[damage](rows[which], 1 + at % (len(rows[which]) - 1), delimiter)
    text = ending.join([*head, *rows]) + ending * (damage != "cut")
    try:
        table, notes = read_log(tmp_path, text.encode(encoding), *MAP)
    except InputError:
        return
    is_whole = table.rows.shape == truth.shape and np.allclose(table.rows, truth, rtol=1e-5)
    named = {
        int(n) for found in re.findall(r"^lines? ([\d, ]+)", notes, re.M) for n in found.split(",")
    }
    assert is_whole or named & {len(head) + which + offset for offset in (1, 2)}, text
