"""What ordinarily befalls a log. Each is read rightly, with its line named, or refused."""

import re

import numpy as np
import pytest

from fcbench.core.errors import InputError
from log_support import celsius, read_log, times
from support import fcbench, shared_data

HEAD = "time [s],temperature [C],pressure [mbara]\n"
ROWS = "0,70.00,1800.0\n1,70.25,1801.0\n2,70.50,1802.0\n"


def stamped(*stamps, head="stamp", delimiter=";"):
    rows = (f"{stamp}{delimiter}{70 + n}\n" for n, stamp in enumerate(stamps))
    return f"{head}{delimiter}temperature [C]\n" + "".join(rows)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2024-11-30-23-59-50", "2024-12-01-00-00-20"),
        ("2024-11-30_23-59-50", "2024-12-01_00-00-20"),
        ("2024-11-30 23.59.50", "2024-12-01 00.00.20"),
        ("20241130T235950", "20241201T000020"),
        ("20241130_235950", "20241201_000020"),
        ("20241130235950", "20241201000020"),
        ("20241130 23:59:50", "20241201 00:00:20"),
        ("DT#2024-11-30-23:59:50", "DT#2024-12-01-00:00:20"),
        ("2024/11/30 23:59:50:250", "2024/12/01 00:00:20:250"),
        ("2024年11月30日 23:59:50", "2024年12月1日 00:00:20"),
        ("Sat Nov 30 23:59:50 2024", "Sun Dec  1 00:00:20 2024"),
        ("Nov 30, 2024 11:59:50 PM", "Dec 1, 2024 12:00:20 AM"),
        ("Saturday, November 30, 2024 11:59:50 PM", "Sunday, December 1, 2024 12:00:20 AM"),
        ("30. Nov 2024 23:59:50", "1. Dez 2024 00:00:20"),
        ("30-Nov-24 23:59:50", "01-Dec-24 00:00:20"),
        ("30/11/24 23:59:50", "01/12/24 00:00:20"),
        ("24-11-30 23:59:50", "24-12-01 00:00:20"),
        ("0d 23:59:50", "1d 00:00:20"),
        ("0 days 23:59:50", "1 days 00:00:20"),
        ("23:59:50", "1.00:00:20"),
        ("23:59:50", "24:00:20"),
        ("1733011190", "1733011220"),
        ("1733011190000", "1733011220000"),
        ("1733011190000000000", "1733011220000000000"),
        ("2024-11-30 23:59:50 +0100", "2024-11-30 23:00:20 UTC"),
    ],
)
def test_forms_of_time(tmp_path, first, second):
    assert times(read_log(tmp_path, stamped(first, second, head="timestamp"))[0]) == [0, 30]


WEEKEND = [("07.06.2024", "17:00:00"), ("07.06.2024", "17:00:05"), ("10.06.2024", "17:00:10")]


@pytest.mark.parametrize("delimiter", [";", "\t", " ", "   "])
@pytest.mark.parametrize("head", [("Date", "Time"), ("Datum", "Uhrzeit"), ("Time", "Date")])
@pytest.mark.parametrize("mappings", [(), ("time=1",), ("time=2",)])
def test_a_date_and_a_time_in_two_columns(tmp_path, delimiter, head, mappings):
    rows = (delimiter.join(row[:: -1 if head[0] == "Time" else 1]) for row in WEEKEND)
    text = stamped(*rows, head=delimiter.join(head), delimiter=delimiter)
    table, notes = read_log(tmp_path, text, *mappings)
    assert (times(table), celsius(table)) == ([0, 5, 3 * 86400 + 10], [70, 71, 72])
    assert "line 4: a gap" in notes


def test_milliseconds_in_a_column_of_their_own(tmp_path):
    stamps = ("06/20/2024;17:00:00;250", "06/20/2024;17:00:00;750", "06/20/2024;17:00:01;250")
    assert times(read_log(tmp_path, stamped(*stamps, head="Date;Time;Millitm"))[0]) == [0, 0.5, 1]


def test_a_count_that_loses_days_or_has_the_wrong_unit_is_found_out(tmp_path):
    counted = [f"{date};{61200 + 5 * n}" for n, (date, _) in enumerate(WEEKEND)]
    assert "'Date'" in read_log(tmp_path, stamped(*counted, head="Date;time [s]"))[1]
    stamps = [f"2024-06-07 17:0{n}:00;{n}" for n in range(3)]
    table, notes = read_log(tmp_path, stamped(*stamps, head="When;time [s]"))
    assert times(table) == [0, 60, 120]
    assert "'time [s]' disagrees" in notes
    assert "'time [s]' disagrees" in read_log(tmp_path, None, "time=2")[1]


@pytest.mark.parametrize(
    ("stamps", "step"),
    [
        ([f"2024-03-31 {t}" for t in ("01:59:40", "01:59:50", "03:00:00", "03:00:10")], 10),
        ([f"27.10.2024 {t}" for t in ("02:59:40", "02:59:50", "02:00:00", "02:00:10")], 10),
        ([f"3/10/2024 {t} AM" for t in ("1:58:00", "1:59:00", "3:00:00", "3:01:00")], 60),
        ([f"2024-11-03 {t}" for t in ("01:40", "01:50", "01:00", "01:10")], 600),
        ([f"2024-03-31 0{hour}:00" for hour in (0, 1, 3, 4)], 3600),
        (["01:59:40", "01:59:50", "03:00:00", "03:00:10"], 10),
    ],
)
def test_a_change_of_the_clock_is_undone(tmp_path, stamps, step):
    table, notes = read_log(tmp_path, stamped(*stamps))
    assert times(table) == [0, step, 2 * step, 3 * step]
    assert "line 4: the clock was put" in notes


def test_an_hour_s_pause_stays_one_and_a_zone_settles_a_long_gap(tmp_path):
    pause = [f"2024-04-02 {t}" for t in ("01:59:40", "01:59:50", "03:00:00")]
    assert times(read_log(tmp_path, stamped(*pause))[0])[-1] == 3620
    night = stamped("2024-03-30 19:59:50", "2024-03-30 20:00:00", "2024-03-31 08:00:00")
    assert "line 4: summer time" in read_log(tmp_path, night)[1]
    assert times(read_log(tmp_path, night, timezone="Europe/Vienna")[0])[-1] == 11 * 3600 + 10
    assert times(read_log(tmp_path, night, timezone="UTC")[0])[-1] == 12 * 3600 + 10


def test_later_dates_or_the_user_settle_day_and_month(tmp_path):
    stamps = [f"{date}/2024 10:00:00" for date in ("03/04", "05/04", "13/04")]
    assert times(read_log(tmp_path, stamped(*stamps))[0]) == [0, 2 * 86400, 10 * 86400]
    assert times(read_log(tmp_path, stamped(*stamps[:2]), dates="month-first")[0])[1] == 61 * 86400


def test_stamps_that_are_coarser_than_the_rows_are_spread(tmp_path):
    table, notes = read_log(tmp_path, stamped(*[f"7.6.2024 9:0{n // 3}" for n in range(6)]))
    assert times(table) == [0, 20, 40, 60, 80, 100]
    assert "lines 3, 4" in notes


def test_a_restart_is_refused_or_joined(tmp_path):
    with pytest.raises(InputError, match=r"line 6.*--restarts"):
        read_log(tmp_path, 2 * (HEAD + ROWS))
    table, notes = read_log(
        tmp_path, 2 * ("Bench,7\nRate,1,Hz\n" + HEAD + ROWS), joins_restarts=True
    )
    assert times(table) == [0, 1, 2, 3, 4, 5]
    assert "line 10: time goes back" in notes


@pytest.mark.parametrize(
    "later",
    [
        "time [min],pressure [barg],temperature [F]\n0.05,0.78975,159.8\n",
        "time,temperature,pressure\ns,K,kPa\n3,344.15,180.3\n",
        "s,K,bara\n3,344.15,1.803\n",
        "# time [s],temperature [K],pressure [bara]\n3,344.15,1.803\n",
        "time [s],flow [NLPM],temperature [C],pressure [mbara]\n3,9,71,1803\n",
        "3 s,344.15 K,0.78975 barg\n",
    ],
)
def test_units_and_columns_that_change_are_followed(tmp_path, later):
    table, notes = read_log(tmp_path, HEAD + "# begun\n" + ROWS + later)
    np.testing.assert_allclose(table.rows[[0, -1]], [[0, 343.15, 18e4], [3, 344.15, 180300]])
    assert "line 6" in notes


def test_the_first_segment_counts_however_short(tmp_path):
    rows = "".join(f"{n},75.0,1800.0\n" for n in range(1, 40))
    assert celsius(read_log(tmp_path, f"{HEAD}\n# go\n0,70.0,1800.0\n{HEAD}{rows}")[0])[:2] == [
        70,
        75,
    ]


@pytest.mark.parametrize(
    "tail", ["3,70.75,18", "3,70.75,1803.", "3,70.75,1803", "3,70.7", "3,70.75,", "3,70.75,1\0\0\0"]
)
def test_a_cut_last_line_is_left_out(tmp_path, tail):
    table, notes = read_log(tmp_path, HEAD + ROWS + tail)
    assert len(table) == 3
    assert "line 5: the last line is cut" in notes


def test_a_last_line_that_is_whole_or_that_the_user_wants(tmp_path):
    assert read_log(tmp_path, HEAD + ROWS.rstrip())[0].rows.shape == (3, 3)
    whole_numbers = (HEAD + ROWS).replace(".0\n", "\n")
    assert len(read_log(tmp_path, whole_numbers[:-2])[0]) == 2
    table, notes = read_log(tmp_path, whole_numbers[:-1])
    assert (len(table), "line 4" in notes) == (3, True)
    assert len(read_log(tmp_path, whole_numbers[:-1], last_line="drop")[0]) == 2
    assert len(read_log(tmp_path, HEAD + ROWS + "3,70.75,1803", last_line="keep")[0]) == 4


@pytest.mark.parametrize(
    "code",
    ["-9999", "9.9E+37", "-9.91e37", "999.9", "3276.7", "-32768", "65535", "1e999", "OVER", "+INF"],
)
def test_an_error_code_is_no_value(tmp_path, code):
    table, notes = read_log(tmp_path, HEAD + ROWS.replace("70.25", code))
    assert celsius(table) == [70, None, 70.5]
    assert re.search("line 3: .*error code", notes)


def test_a_reading_that_looks_like_a_code_is_kept_and_an_unknown_code_is_pointed_out(tmp_path):
    text = HEAD + "0,70,1000.2\n1,850,999.9\n2,70,999.7\n3,70,999.7\n"
    table, notes = read_log(tmp_path, text)
    assert table["pressure.measured"][1] == pytest.approx(99990)
    assert re.search("line 3: .*far from both", notes)
    assert celsius(read_log(tmp_path, text, missing=("850",))[0]) == [70, None, 70, 70]


@pytest.mark.parametrize(
    "remarks",
    [
        ('"', "", "", ""),
        ('2" pipe', "", "", ""),
        ('"open', "", 'shut"', ""),
        ('"two\nlines"', "", "", ""),
        ('"a, b"', '"say ""so"""', "", '"'),
    ],
)
@pytest.mark.parametrize("form", ["{time},{remark},{value}\n", "{time},{value},{remark}\n"])
def test_a_quote_swallows_no_row(tmp_path, remarks, form):
    rows = (form.format(time=n, remark=remark, value=70 + n) for n, remark in enumerate(remarks))
    head = form.format(time="time [s]", remark="remark", value="temperature [C]")
    assert celsius(read_log(tmp_path, head + "".join(rows))[0]) == [70, 71, 72, 73]


@pytest.mark.parametrize("mark", ["#", "# ", "//", '"#"', "%", ";", "!", "REM ", "'"])
def test_a_row_that_is_commented_out_is_not_read(tmp_path, mark):
    text = f"no,time [s],temperature [C]\n1,0,70\n{mark}2,1,20\n3,2,72\n"
    table, notes = read_log(tmp_path, text)
    assert celsius(table) == [70, 72]
    assert "line 3: a comment" in notes


LONG = "Stamp;Channel;Value;Unit\n" + "".join(
    f"2024-06-07 10:00:0{n};air;{70 + n};°C\n2024-06-07 10:00:0{n}.5;supply;{n},5;barg\n"
    for n in range(3)
)


def test_tags_in_one_column_are_kept_apart(tmp_path):
    with pytest.raises(InputError, match=r"line 3.*several tags \(air, supply\)"):
        read_log(tmp_path, LONG, "temperature=Value")
    table, _ = read_log(tmp_path, LONG, "temperature=Value", where=["channel=AIR"])
    assert celsius(table) == [70, 71, 72]
    table, _ = read_log(tmp_path, LONG, "temperature=air", "pressure=supply")
    assert times(table) == [0, 0.5, 1, 1.5, 2, 2.5]
    assert celsius(table) == [70, 70, 71, 71, 72, None]
    assert table["pressure.measured"][1:3] == pytest.approx(151325)


@pytest.mark.parametrize(("name", "tags"), [("Where", "ab"), ("Sensor", "12"), ("Tag", "aab")])
def test_tags_are_found_by_their_name_or_by_their_turns(tmp_path, name, tags):
    rows = "".join(f"{n // 2},{tags[n % len(tags)]},{70 + n % 2}\n" for n in range(8))
    with pytest.raises(InputError, match="several tags"):
        read_log(tmp_path, f"time [s],{name},temperature [C]\n{rows}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time[s] temperature[C] T2[C]\n0 70 20\n1    21\n2 70 20\n", "line 3: a cell is missing"),
        ("t[s] temperature[C] T2[C] note\n0 70 20 a\n1 21 b\n2 70 20 c\n", "line 3: a cell is"),
        ("t [s],temperature [C],b [C]\n0,70,20\n1,21\n2,70,20\n", "line 3: the row is cut short"),
        ("Date,Time,temperature [C],b [C]\n2024-06-07 10:00:00,70,20\n", "line 2: 3 cells"),
        (HEAD + ROWS + "time [s],flow [NLPM],speed [rpm]\n3,70,1800\n", "line 5: a header that"),
        (HEAD + ROWS + "x,y,z\n3,70,1800\n", "line 5: 'x y z' is neither"),
        (HEAD + ROWS + ",70.75,1803.0\n", "line 5, column 'time [s]': no value"),
        (HEAD + ROWS + "3,70 bar,1803.0\n", "line 5, column 'temperature [C]': '70 bar' is not"),
        (stamped("59:58.1", "59:59.1"), "no row with two"),
        (stamped("10:00", "10:01"), "hours:minutes or minutes:seconds"),
        (stamped(*["2024-06-07 10:00"] * 3), "line 3, column 'stamp': time stands still"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_log(tmp_path, text)


def test_bad_rows_are_left_out_on_request(tmp_path):
    text = HEAD + ROWS + "3,7\n4,7O.0,1800.0\n5,70,1,1800\n6,71.00,1800.0\n"
    table, notes = read_log(tmp_path, text, skips_bad_rows=True)
    assert times(table) == [0, 1, 2, 6]
    assert "lines 5, 6, 7: a bad row" in notes


@pytest.mark.parametrize(
    "head",
    [
        *("时间 [s],温度 [℃]".encode(page) for page in ("gbk", "utf-8")),
        "時間 [s],温度 [℃]".encode("cp932"),
        "시간 [s],온도 [℃]".encode("cp949"),
        "時間 [s],溫度 [℃]".encode("big5"),
        "Время [s],Температура [°C]".encode("cp1251"),
        *("Zeit [s],Wärme [°C]".encode(page) for page in ("cp850", "mac_roman", "cp1252")),
        *(f"t [s],T ({sign}C)".encode() for sign in ("\ufffd", "?", "Â°", "ï¿½", "º")),
    ],
)
def test_code_pages_and_damaged_degree_signs(tmp_path, head):
    assert celsius(read_log(tmp_path, head + b"\n0,70\n1,71\n", "temperature=2")[0]) == [70, 71]


def test_names_in_another_script_can_be_mapped(tmp_path):
    text = "経過時間 [s],入口温度 [℃]\n0,70\n1,71\n".encode("cp932")
    assert celsius(read_log(tmp_path, text, "temperature=入口温度")[0]) == [70, 71]


def test_a_real_greenlight_log_with_damaged_degree_signs(tmp_path):
    whole = shared_data("greenlight-emerald-1s.csv").read_bytes()
    damaged = whole.decode("utf-8", "replace").encode()
    tables = [read_log(tmp_path, b, "temperature=temp_cathode_inlet")[0] for b in (whole, damaged)]
    assert celsius(tables[0]) == celsius(tables[1])


def test_the_header_s_line_and_columns_by_number(tmp_path):
    table, _ = read_log(tmp_path, ROWS, "time=1 [min]", "temperature=#2 [C]")
    assert (times(table), celsius(table)) == ([0, 60, 120], [70, 70.25, 70.5])
    assert len(read_log(tmp_path, "1,2,3\n" * 600 + HEAD + ROWS, header=601)[0]) == 3


def test_a_difference_in_celsius_has_no_zero(tmp_path):
    text = "time [s],temperature_difference [°C]\n0,-8\n1,-8\n"
    assert read_log(tmp_path, text, plant="coolant_loop")[0].rows[0, 1] == -8


def test_the_preview_shows_what_is_understood_and_writes_nothing(tmp_path):
    text = "Bench 7\ntime [s],temperature [C],spare\n0,70,1\n1,-9999,1\n2,72,1\n60,73,1\n"
    (tmp_path / "log.csv").write_text(text)
    said = fcbench("import", "log.csv", "--preview", "--out", "new.csv", cwd=tmp_path).stdout
    for words in ("header on line 2", "'time [s]'", "70 °C", "73 °C", "Not used: spare"):
        assert words in said
    assert re.search("line 6: a gap", said)
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]
