import re
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from fcbench.core.errors import InputError
from fcbench.core.table import Table
from fcbench.documents.parameters import find_parameters
from fcbench.records.measured.logs import import_log
from fcbench.records.run.signal_table import read_run_table
from support import CELSIUS, KG_H, benchmark, fcbench, shared_data

EXPECTED = [
    [0, CELSIUS + 60.5, 1.5e5],
    [3600, CELSIUS + 61, 1.625e5],
    [7200, CELSIUS + 62.25, 1.75e5],
]
ROWS = "0,60.5,1.5\n3600,61,1.625\n7200,62.25,1.75\n"
HEAD = "time [s],T [degC],p [bar]\n"
MAP = ["temperature=T", "pressure=p"]


def stamped(*stamps):
    return "Stamp,T (C),p (bar)\n" + "".join(
        f"{s},{row.partition(',')[2]}\n" for s, row in zip(stamps, ROWS.split(), strict=True)
    )


VARIANTS = {
    "clean": HEAD + ROWS,
    "windows": (HEAD + ROWS).replace("\n", "\r\n"),
    "decimal commas": (HEAD + ROWS).replace(",", ";").replace(".", ","),
    "tabs and decimal commas": (HEAD + ROWS).replace(",", "\t").replace(".", ","),
    "quoted decimal commas": HEAD + '0,"60,5","1,5"\n3600,61,"1,625"\n7200,"62,25","1,75"\n',
    "spaces": (HEAD + ROWS).replace(",", "   "),
    "title block": "Bench,3\nRate,1,Run,7\n\n-----,-----\n"
    + HEAD
    + "~~~,~~~\n"
    + ROWS
    + "End of log\n",
    "unit row": "Zeit,T,p\nh,°C,barü\n0,60.5,0.48675\n1,61,0.61175\n2,62.25,0.73675\n",
    "units above names": "s,°C,mbara\nElapsed Time,T,p\n0,60.5,1500\n3600,61,1625\n"
    "7200,62.25,1750\n",
    "dashes for units": HEAD + "s,-,-\n" + ROWS,
    "units after a slash": "time_s,T / °F,p in kPag\n0,140.9,48.675\n3600,141.8,61.175\n"
    "7200,144.05,73.675\n",
    "thousands": "t [s];T [K];p [Pa]\n0;333,65;150.000,0\n3.600;334,15;162.500,0\n"
    "7.200;335,4;175.000,0\n",
    "empty rows and a repeated header": HEAD
    + ROWS.replace("\n3600", f"\n,,\n\n# pause\n{HEAD}3600"),
    "iso": stamped("2024-03-05T10:00:00Z", "2024-03-05T11:00:00Z", "2024-03-05T12:00:00Z"),
    "summer time": stamped(
        *(f"2024-03-31 {t}" for t in ("01:30:00+01:00", "03:30:00+02:00", "04:30:00+02:00"))
    ),
    "month first": stamped("3/5/2024 11:30:00 PM", "3/6/2024 12:30:00 AM", "3/6/2024 1:30:00 AM"),
    "day first": stamped("31.01.2024 23:00:00", "01.02.2024 00:00:00", "01.02.2024 01:00:00"),
    "month name": stamped("31 Jan 2024 23:00:00", "1 Feb 2024 00:00:00", "1 Feb 2024 01:00:00"),
    "clock past midnight": stamped("23:00:00", "00:00:00", "01:00:00"),
}


def imported(tmp_path, text, encoding="utf-8", mappings=MAP, **options):
    (tmp_path / "log.txt").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return import_log(tmp_path / "log.txt", benchmark(), mappings, **options)


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_clean_result(tmp_path, name):
    table, _ = imported(tmp_path, VARIANTS[name])
    assert table.names == ("time", "temperature.measured", "pressure.measured")
    np.testing.assert_allclose(table.rows, EXPECTED)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-be"])
def test_encodings(tmp_path, encoding):
    np.testing.assert_allclose(imported(tmp_path, VARIANTS["unit row"], encoding)[0].rows, EXPECTED)


def test_a_comment_in_another_code_page_does_no_harm(tmp_path):
    text = "# 水素試験\n".encode("cp932") + (HEAD + ROWS).encode()
    np.testing.assert_allclose(imported(tmp_path, text)[0].rows, EXPECTED)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Report of run 7"])
    book.active.append(["When", "T (°C)", "p (bar)", "RH (%)"])
    for seconds, kelvin, pascal in EXPECTED:
        book.active.append(
            [datetime(2024, 1, 1) + timedelta(seconds=seconds), kelvin - CELSIUS, pascal / 1e5, 0.5]
        )
        book.active.cell(book.active.max_row, 4).number_format = "0%"
    book.save(tmp_path / "log.xlsx")
    table, _ = import_log(tmp_path / "log.xlsx", benchmark(), [*MAP, "humidity=RH"])
    np.testing.assert_allclose(table.rows, [[*row, 0.5] for row in EXPECTED])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + ROWS.replace("61", "6l"), "line 3, column 'T [degC]': '6l' is not a number"),
        (
            HEAD + ROWS.replace("0,60.5", "#DIV/0!,60.5"),
            "line 2, column 'time [s]': '#DIV/0!' is not",
        ),
        (HEAD + ROWS.replace("7200", "100"), "line 4, column 'time [s]': time goes back"),
        (HEAD + ROWS + "Total,183.75,4.875\n", "line 5, column 'time [s]': 'Total'"),
        (HEAD + ROWS + "9000,6\n", "line 5: the row is cut short"),
        (HEAD + ROWS.replace(".", ","), "more values than column names"),
        (HEAD.replace(" [bar]", "") + ROWS, "column 'p': it has no unit"),
        (HEAD + "s,K,bar\n" + ROWS, "its row of units says 'K'"),
        (HEAD.replace("degC", "K") + ROWS, "is the unit right?"),
        (HEAD + ROWS.replace(",1.", ",0.0"), "is it a gauge pressure"),
        (
            "time [s],T [K],T [degC],p [bar]\n0,1,2,3\n1,1,2,3\n",
            "columns 2 and 3 are both called 'T'",
        ),
        (
            "t [s];T [C];p [bar]\n0;60;1.500\n1;61;1.625\n",
            "a decimal mark or a thousands separator",
        ),
        (
            stamped("1/2/2024 10:00:00", "3/5/2024 10:00:00", "3/5/2024 11:00:00"),
            "cannot be told apart",
        ),
        (ROWS, "no row of column names"),
        (b"PK\x03\x04 not a workbook", "not a readable .xlsx"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=r"log\.txt.*" + re.escape(message)):
        imported(tmp_path, text)


def test_the_user_can_settle_a_unit_and_a_decimal_mark(tmp_path):
    text = "t;T;p\n0;60;1.500\n1;NaN;1.625\n"
    table, _ = imported(
        tmp_path,
        text,
        mappings=["time=t [min]", "temperature=T [C]", "pressure=p [bara]"],
        decimal=".",
    )
    np.testing.assert_allclose(table.rows, [[0, CELSIUS + 60, 1.5e5], [60, np.nan, 1.625e5]])


def test_litres_and_a_dew_point_become_flow_and_humidity_with_notes(tmp_path):
    text = "Time (h),T (C),p (mbara),Td (C),D (l/mn)\n0,60,1500,45.83,247\n1,60,1500,45.83,247\n"
    table, notes = imported(tmp_path, text, mappings=[*MAP, "dew_point=Td", "mass_flow=D"])
    assert table["humidity.measured"] == pytest.approx(0.5, abs=0.003)
    assert table["dry_flow.measured"] / KG_H == pytest.approx(19.15, abs=0.01)
    assert table["mass_flow.measured"] / KG_H == pytest.approx(20, abs=0.01)
    assert any("'l/mn' is taken as dry air" in note for note in notes)


def test_a_calibration_table_is_read_like_any_other(tmp_path):
    (tmp_path / "valve.csv").write_bytes(
        "Ventil 2\nHub [%];Fläche [mm²]\n0;0\n50;39,5\n100;158\n".encode("cp1252")
    )
    (tmp_path / "mine.yaml").write_text("parameters: {valve_table: valve.csv}\n")
    table = find_parameters(benchmark().plant, str(tmp_path / "mine.yaml")).valve_table
    assert (table.stroke, table.value) == ((0, 0.5, 1), pytest.approx((0, 39.5e-6, 158e-6)))


def test_a_table_in_other_units_does_not_pass_for_si(tmp_path):
    (tmp_path / "log.csv").write_text("time [s],pressure.measured [bar]\n0,1.5\n")
    with pytest.raises(InputError, match="fcbench import"):
        next(read_run_table(tmp_path / "log.csv"))


def test_a_real_greenlight_log(tmp_path):
    columns = [
        "temp_cathode_inlet",
        "pressure_cathode_inlet",
        "cathode_inlet_rel_hum",
        "total_cathode_stack_flow",
    ]
    pairs = zip(benchmark().plant.outputs, columns, strict=True)
    mappings = [word for pair in pairs for word in ("--map", "=".join(pair))]
    fcbench(
        "import", shared_data("greenlight-emerald-1s.csv"), *mappings, "--out", tmp_path / "log.csv"
    )
    table = Table.join(read_run_table(tmp_path / "log.csv"))
    first = table.select(
        [f"{n}.measured" for n in ("temperature", "pressure", "humidity", "dry_flow")]
    ).rows[0]
    assert len(table) == 79
    assert first == pytest.approx(
        [CELSIUS + 85.0055, 231412, 0.24836, 0.532e-3 * 1.292 / 60], rel=1e-4
    )
    fcbench("report", tmp_path / "log.csv")
    assert "<h2>Coupling</h2>" in (tmp_path / "log.html").read_text()
