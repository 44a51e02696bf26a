import datetime
import re
import sys
import zipfile

import openpyxl
import pytest
import xlsxwriter

import fastucp
from fastucp.formats import xlsx
from fastucp.formats.tables import workbook
from tests.formats.helpers import load_noting, load_quietly, problems_of

UNITS = [[], [None, "Our fleet"], [None, "name", "p_max", "mc"], [None, 1, 100.125, "20.5"]]


def book_of(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def rewrite(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, xml in parts.items():
            archive.writestr(name, change(xml) if name == part else xml)


@pytest.fixture
def saved(tmp_path):
    def save(book):
        book.save(tmp_path / "case.xlsx")
        return tmp_path / "case.xlsx"

    return save


def test_sheets_are_known_by_content(saved):
    times = [["time", "load", "reserve"], [datetime.time(0), 50, 0.1], [datetime.time(0, 30), 60, 3]]
    book = book_of(About=[["Made by us"]], First=times, Second=UNITS, Old=UNITS)
    book["First"]["C2"].number_format = "0%"
    book["Old"].sheet_state = "hidden"
    case, notices = load_noting(saved(book))
    assert case.units == (fastucp.Unit("1", p_max=100.125, cost_linear=20.5),)
    assert (case.period_hours, case.demand.tolist(), case.reserve.tolist()) == (0.5, [50, 60], [5, 3])
    assert "sheet 'About': ignored" in notices
    assert "ignored the hidden sheet 'Old'" in notices


def test_a_measure_that_only_the_number_format_shows(saved):
    book = book_of(Units=[["p_max", "mc"], [4000, 0.25]])
    book["Units"]["A2"].number_format = '#,##0 "kW"'
    book["Units"]["B2"].number_format = '0.00" €/kWh"'
    assert load_quietly(saved(book), demand=[1]).units == (fastucp.Unit("G1", p_max=4, cost_linear=250),)


@pytest.mark.parametrize(
    ("header", "number_format", "stored", "key", "value"),
    [
        ("ramp_up", '0" MW/min"', 5, "ramp_up", 300),
        ("ramp_up", '0%"/min"', 0.01, "ramp_up", 60),
        ("ramp_up (MW/min)", '0" MW"', 5, "ramp_up", 300),
        ("min_up", '0" min"', 90, "min_up", 1.5),
        ("min_up", '0" h"', 3, "min_up", 3),
        ("startup_cost", '0" k$"', 2, "startup_cost", 2000),
        ("startup_cost", '#,##0," k$"', 2000, "startup_cost", 2000),
        ("startup_cost (k€)", "#,##0.00\\ [$€-407];[Red]\\-#,##0.00\\ [$€-407]", 2, "startup_cost", 2000),
        ("p_min", 'General" kW"', 5000, "p_min", 5),
        ("p_min", "0\\ \\k\\W", 5000, "p_min", 5),
        ("p_min", '0.0,"MW"', 5000, "p_min", 5),
        ("p_min", '0.0E+00" kW";"none"', 5000, "p_min", 5),
        ("p_min", '0" approx."', 5, "p_min", 5),
    ],
)
def test_a_measure_may_stand_in_any_number_format(saved, header, number_format, stored, key, value):
    book = book_of(Units=[["p_max", "mc", header], [100, 20, stored]])
    book["Units"]["C2"].number_format = number_format
    assert getattr(load_quietly(saved(book), demand=[1]).units[0], key) == value


def test_escapes_in_text_are_undone(saved):
    book = book_of(Units=[["name", "Pmax_x000D_\n(kW)", "mc"], ["Oak_x0020_1_x000D_", 9000, 1]])
    assert load_quietly(saved(book), demand=[1]).units == (fastucp.Unit("Oak 1", p_max=9, cost_linear=1),)


def test_a_strict_workbook(saved):
    path = saved(book_of(Units=UNITS, Load=[["load"], [50]]))
    expected = load_quietly(path)
    names = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    with zipfile.ZipFile(path) as archive:
        parts = archive.namelist()
    for part in parts:
        rewrite(path, part, lambda xml: re.sub(names, rb"http://purl.oclc.org/ooxml/\1/", xml))
    assert load_quietly(path) == expected


def test_remarks_beside_the_contingencies_do_not_hide_them(tmp_path):
    case = fastucp.load("triangle")
    case = case.replace(contingencies=[case.lines[0].name])
    case.save(tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    book["contingencies"]["B1"] = "why"
    book.save(tmp_path / "case.xlsx")
    assert load_quietly(tmp_path / "case.xlsx") == case


def test_sheet_names_settle_doubt(saved):
    assert "2 tables of units" in problems_of(saved(book_of(A=UNITS, B=UNITS, Load=[[5], [6]])))[0]
    assert load_quietly(saved(book_of(A=UNITS, Units=UNITS, Load=[[5], [6]]))).demand.tolist() == [5, 6]


def test_a_formula_without_a_value_is_not_an_empty_cell(saved):
    path = saved(book_of(Units=[["p_max", "p_min", "mc"], [100, "=A2/2", 1]]))
    (problem,) = problems_of(path, demand=[1])
    assert (
        "sheet 'Units': row 2, column 'p_min': the formula =A2/2 in cell B2 was never calculated" in problem
    )


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_a_formula_stored_as_zero_is_refused(tmp_path, mode):
    def write(stored):
        with xlsxwriter.Workbook(tmp_path / "case.xlsx") as book:
            book.set_calc_mode(mode)
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["p_max", "mc"])
            sheet.write(1, 0, 100)
            sheet.write_formula(1, 1, "=9*2", value=stored)
        return tmp_path / "case.xlsx"

    assert "=9*2 in cell B2 was never calculated" in problems_of(write(0), demand=[5])[0]
    assert load_quietly(write(18), demand=[5]).units[0].cost_linear == 18


def test_a_calculated_zero_is_read(saved):
    path = saved(book_of(Units=[["p_max", "mc"], [100, "=A2*0"]]))
    rewrite(path, "xl/workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))
    rewrite(path, "xl/worksheets/sheet2.xml", lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", xml))
    assert load_quietly(path, demand=[5]).units[0].cost_linear == 0


@pytest.mark.parametrize("number_format", ["0.0_%", "0*%", '0"%"', "0\\%"])
def test_a_percent_sign_that_only_pads_is_no_percentage(saved, number_format):
    book = book_of(Units=UNITS, Load=[["load", "reserve"], [50, 7]])
    book["Load"]["B2"].number_format = number_format
    assert load_quietly(saved(book)).reserve.tolist() == [7]


@pytest.mark.parametrize("number_format", ["[h]:mm", "h:mm"])
def test_times_run_past_midnight(saved, number_format):
    book = book_of(Units=UNITS, Load=[["time", "load"], *([half / 48, half] for half in range(46, 51))])
    for cell in book["Load"]["A"][1:]:
        cell.number_format = number_format
    case = load_quietly(saved(book))
    assert (case.period_hours, case.demand.tolist()) == (0.5, [46, 47, 48, 49, 50])


@pytest.mark.parametrize("part", ["xl/styles.xml", "xl/workbook.xml", "xl/worksheets/sheet2.xml"])
def test_a_part_that_unpacks_large_is_refused(saved, part):
    path = saved(book_of(Units=UNITS))
    rewrite(path, part, lambda xml: xml.replace(b"</", b"<xf/>" * 600_000 + b"</", 1))
    assert f"its part {part!r} (600," in problems_of(path)[0]


def test_dates_inline_text_and_errors(saved):
    times = [[datetime.datetime(2030, 1, 31, hour), 5] for hour in (22, 23)]
    book = book_of(
        Units=[["name", "p_max", "mc", "must run"], ["Oak", 9, 1, True]], Load=[["time", "load"], *times]
    )
    book["Units"]["B2"].number_format = '[Red]#,##0.0 "MW"'
    path = saved(book)
    rich = b'<c r="A2" t="inlineStr"><is><r><t>O</t></r><r><t>ak</t></r><rPh><t>x</t></rPh></is></c>'
    rewrite(path, "xl/worksheets/sheet2.xml", lambda xml: re.sub(rb'<c r="A2".*?</c>', rich, xml))
    case = load_quietly(path)
    assert case.units == (fastucp.Unit("Oak", p_max=9, cost_linear=1, status=1),)
    assert case.start == "2030-01-31T22:00"
    book["Units"]["C2"] = "#N/A"
    assert "must be a number, not '#N/A'" in problems_of(saved(book))[0]


def test_only_reading_needs_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    fastucp.load("simon10").save(tmp_path / "case.xlsx")
    assert "'xlsx' extra" in problems_of(tmp_path / "case.xlsx")[0]


def test_unzipped_size_is_limited(saved, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_FILE_BYTES", 1000)
    assert "unzipped, the workbook is past the limit" in problems_of(saved(book_of(Units=UNITS)))[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"PK\3\4junk", "not a readable"), (b"\xd0\xcf\x11\xe0", "save it as plain .xlsx")],
)
def test_other_files(tmp_path, content, message):
    (tmp_path / "case.xlsx").write_bytes(content)
    assert message in problems_of(tmp_path / "case.xlsx")[0]


def test_a_table_too_wide_for_a_sheet_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "MAX_SHEET_COLUMNS", 5)
    with pytest.raises(fastucp.InputError, match="sheet 'units' needs 11 rows and 18 columns"):
        fastucp.load("simon10").save(tmp_path / "case.xlsx")
