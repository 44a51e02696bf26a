import datetime

import openpyxl
import pytest

import fastucp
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


def test_sheet_names_settle_doubt(saved):
    assert "2 tables of units" in problems_of(saved(book_of(A=UNITS, B=UNITS, Load=[[5], [6]])))[0]
    assert load_quietly(saved(book_of(A=UNITS, Units=UNITS, Load=[[5], [6]]))).demand.tolist() == [5, 6]


def test_a_formula_without_a_value_is_not_an_empty_cell(saved):
    path = saved(book_of(Units=[["p_max", "p_min", "mc"], [100, "=A2/2", 1]]))
    (problem,) = problems_of(path, demand=[1])
    assert "sheet 'Units': row 2, column 'p_min': the formula '=A2/2' has no stored value" in problem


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
    monkeypatch.setattr(workbook, "MAX_SHEET_COLUMNS", 5)
    with pytest.raises(fastucp.InputError, match="sheet 'units' needs 11 rows and 18 columns"):
        fastucp.load("simon10").save(tmp_path / "case.xlsx")
