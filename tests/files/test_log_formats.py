"""Logs in the forms of test benches' own software."""

import sys

import asammdf
import nptdms
import numpy as np
import pytest

from fcbench.core.errors import InputError
from log_support import celsius, read_log, times

BOTH = ("temperature=Inlet", "pressure=Supply")


def labview(x_columns, *segments, delimiter="\t", decimal="."):
    """Each segment is its X0, its units and its rows."""
    lines = ["LabVIEW Measurement|", f"Separator|{'Comma' if delimiter == ',' else 'Tab'}"]
    lines += [f"X_Columns|{x_columns}", "***End_of_Header***|", "|"]
    gap = "||" if x_columns == "Multi" else "|"
    for start, units, rows in segments:
        lines += ["Channels|2|", f"Samples|2{gap}2|", f"Y_Unit_Label|{gap.join(units)}|"]
        lines += [f"X0|{start}{gap}{start}|", f"Delta_X|0.5{gap}0.5|", "***End_of_Header***|"]
        lines += [f"X_Value|Inlet|{'X_Value|' * (gap == '||')}Supply|Comment", *rows, "|"]
    return "\r\n".join([*lines, ""]).replace(".", decimal).replace("|", delimiter)


@pytest.mark.parametrize(("delimiter", "decimal"), [("\t", "."), ("\t", ","), (",", ".")])
@pytest.mark.parametrize(
    ("x_columns", "form"),
    [("No", "|{1}|{2}"), ("One", "{0}|{1}|{2}"), ("Multi", "{0}|{1}|{0}|{2}")],
)
def test_labview_with_a_second_segment_in_other_units(
    tmp_path, x_columns, form, delimiter, decimal
):
    first = [form.format(0.0, 70.5, 1.8) + "|started", form.format(0.5, 71.5, 1.8)]
    second = [form.format(1.0, 345.65, 180.0), form.format(1.5, 346.65, 180.0)]
    segments = ((0.0, ("Deg C", "bara"), first), (1.0, ("K", "kPa"), second))
    text = labview(x_columns, *segments, delimiter=delimiter, decimal=decimal)
    table, _ = read_log(tmp_path, text, *BOTH)
    assert (times(table), celsius(table)) == ([0, 0.5, 1, 1.5], [70.5, 71.5, 72.5, 73.5])
    assert table["pressure.measured"] == pytest.approx(18e4)


def test_gamry_without_the_rest_before_the_test(tmp_path):
    def table(name, *rows):
        head = [f"{name}|TABLE|2", "|Pt|T|Vf|Temp|Over", "|#|s|V vs. Ref.|deg C|bits"]
        return [*head, *(f"|{n}|{t}|9,1E-001|{c}|..i." for n, (t, c) in enumerate(rows))]

    lines = [
        "EXPLAIN",
        "TAG|CV",
        "SCANRATE|QUANT|1,0E+001|Rate",
        *table("OCVCURVE", (0, 20), (9, 20)),
    ]
    lines += ["EOC|QUANT|0,9|Open circuit", *table("CURVE1", (1, 70), (2, 71))]
    lines += [*table("CURVE2", (3, 72)), "EXPERIMENTABORTED|TOGGLE|T|Aborted", ""]
    found, notes = read_log(tmp_path, "\n".join(lines).replace("|", "\t"), "temperature=Temp")
    assert (times(found), celsius(found)) == ([0, 1, 2], [70, 71, 72])
    assert "line 4: the open-circuit table" in notes


@pytest.mark.parametrize(
    "moments", [("1,0E+000", "6,1E+001"), ("06/07/2024 23:59:30,0000", "06/08/2024 00:00:30,0000")]
)
def test_biologic(tmp_path, moments):
    lines = ["EC-Lab ASCII FILE", "Nb header lines : 6  ", "", "Ns  0  1  2", "Is|1,0|2,0|3,0"]
    lines += [
        "mode|time/s|<Ewe>/mV|Temperature/°C|",
        *(f"1|{t}|9,1E+002|7,0E+001" for t in moments),
    ]
    text = "\r\n".join([*lines, ""]).replace("|", "\t").encode("cp1252")
    assert celsius(read_log(tmp_path, text)[0]) == [70, 70]
    table, _ = read_log(tmp_path, text, "stack_voltage=Ewe", plant="pem_air_supply")
    np.testing.assert_allclose(table.rows, [[0, 0.91], [60, 0.91]])


@pytest.mark.parametrize("delimiter", ["\t", ";", ":"])
def test_twincat_with_two_rates_and_a_shared_time(tmp_path, delimiter):
    lines = ["Name|Scope", "Starttime of export|133620000000000000|Friday|10.00", ""]
    lines += ["Name|Valve|Inlet|Name|Supply", "SampleTime[ms]|100|100|SampleTime[ms]|200"]
    lines += ["Port|851|851|Port|851", "Unit|(None)|°C (Temperature)|Unit|bara", ""]
    lines += ["0|1|70,5|0|1,8", "100|1|71,5|200|1,9", "200|0|72,5| | ", "EOF", ""]
    table, _ = read_log(tmp_path, "\n".join(lines).replace("|", delimiter), *BOTH)
    assert (times(table), celsius(table)) == ([0, 0.1, 0.2], [70.5, 71.5, 72.5])
    assert table["pressure.measured"] == pytest.approx([18e4, 18e4, 19e4])


def test_wincc_with_two_tags_half_seconds_and_an_invalid_value(tmp_path):
    def row(tag, seconds, value, validity=1):
        days = f"{1e6 * (45450.5 + seconds / 86400):.4f}".replace(".", ",")
        return f'"{tag}";"07.06.2024 12:00:0{int(seconds)}";{value};{validity};{days}\r\n'

    text = '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"\r\n'
    text += row("Inlet", 0, "70,5") + row("Supply", 0, "1,8") + row("Inlet", 0.5, 0, 0)
    text += row("Inlet", 1, 72) + row("$RT_OFF$", 2, 0, 2) + '"$RT_COUNT$";6;;;\r\n'
    table, notes = read_log(tmp_path, text, "temperature=Inlet [C]", "pressure=Supply [bara]")
    assert (times(table), celsius(table)) == ([0, 0.5, 1], [70.5, None, 72])
    assert "line 4: a value that is marked invalid" in notes
    with pytest.raises(InputError, match="several tags"):
        read_log(tmp_path, text, "temperature=VarValue [C]")


def test_a_trend_export_with_a_time_before_each_value(tmp_path):
    rows = (f"7.6.2024 12:00:0{n};7{n};7.6.2024 12:00:0{2 * n};1,{n + 5}\n" for n in range(3))
    text = "Inlet Time;Inlet ValueY;Supply Time;Supply ValueY\n" + "".join(rows)
    table, _ = read_log(tmp_path, text, "temperature=2 [C]", "pressure=4 [bara]")
    assert times(table) == [0, 1, 2, 4]
    assert table["pressure.measured"] == pytest.approx([15e4, 15e4, 16e4, 17e4])


def write_tdms(path, *segments):
    with nptdms.TdmsWriter(str(path)) as writer:
        for channels in segments:
            writer.write_segment([nptdms.ChannelObject("Bench", *each) for each in channels])


def waveform(name, values, unit, step):
    start = np.datetime64("2024-06-07T10:00:00")
    stated = {"unit_string": unit, "wf_increment": step, "wf_start_time": start}
    return name, np.array(values, dtype=np.float32), stated


def test_tdms_waveforms_at_two_rates_and_cut(tmp_path):
    first = [waveform("Inlet", [70, 999.9], "°C", 0.1), waveform("Supply", [0.5], "barg", 0.2)]
    write_tdms(path := tmp_path / "log.txt", first, [waveform("Inlet", [72, 73], "°C", 0.1)])
    table, notes = read_log(tmp_path, None, "temperature=Bench/Inlet", "pressure=Supply")
    assert (times(table), celsius(table)) == ([0, 0.1, 0.2, 0.3], [70, None, 72, 73])
    assert table["pressure.measured"][0] == 151325
    assert "sample 2" in notes
    table, notes = read_log(tmp_path, path.read_bytes()[:-2], "temperature=Inlet")
    assert celsius(table) == [70, None, 72]
    assert "the file is cut" in notes


def test_tdms_with_a_channel_of_timestamps_or_with_no_time(tmp_path):
    stamps = np.datetime64("2024-06-07T10:00:00") + np.array([0, 1500, 3250], "m8[ms]")
    inlet = ("temperature [C]", np.array([70, 71, 72], dtype=np.int16))
    write_tdms(tmp_path / "log.txt", [("When", stamps), inlet])
    assert times(read_log(tmp_path, None)[0]) == [0, 1.5, 3.25]
    write_tdms(tmp_path / "log.txt", [inlet])
    with pytest.raises(InputError, match="no time"):
        read_log(tmp_path, None)


def write_mdf(folder, *groups):
    with asammdf.MDF(version="4.10") as file:
        for signal in groups:
            file.append([signal])
        return file.save(folder / "log.mf4", overwrite=True).read_bytes()


def test_mdf_with_two_groups_a_conversion_and_an_invalid_sample(tmp_path):
    inlet = asammdf.Signal(
        np.array([700, 0, 720], dtype=np.int16),
        np.array([5, 5.1, 5.2]),
        name="Inlet",
        unit="°C",
        conversion={"a": 0.1, "b": 0.0},
        invalidation_bits=np.array([False, True, False]),
    )
    supply = asammdf.Signal(np.array([1.8, 1.9]), np.array([5, 5.2]), name="Supply", unit="bara")
    table, notes = read_log(tmp_path, data := write_mdf(tmp_path, inlet, supply), *BOTH)
    assert (times(table), celsius(table)) == ([0, 0.1, 0.2], [70, None, 72])
    assert table["pressure.measured"] == pytest.approx([18e4, 18e4, 19e4])
    assert "sample 2" in notes
    with pytest.raises(InputError, match="not readable as MDF"):
        read_log(tmp_path, data[:300], *BOTH)


def test_without_the_extra_the_library_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "nptdms", None)
    with pytest.raises(InputError, match="pip install nptdms"):
        read_log(tmp_path, b"TDSm" + bytes(40))
