import csv

import openpyxl
import pytest

import fastucp
from fastucp import Case, Renewable, Unit
from tests.formats.helpers import load_noting
from tests.random_cases import random_case

EXTENSIONS = ["csv", "tsv", "md", "xlsx"]
NAMES = [
    *("=1+1", "+x", "-x", "@x", "'=x", "'t Hoen", '\'"x"', "\t=x", " padded ", "two\nlines", "nul\0"),
    *("007", "1,5", "1e3", "n/a", "none", "Total", "p_max", "demand", "# x", "---", "```", "2024-01-01"),
    *(
        'a,"b";c',
        "a|b\\",
        "**a**",
        "`a`",
        "<b>",
        "[a](b)",
        "_x0041_",
        "e\u0301",
        "a\u00a0b",
        "火力",
        "x (kW)",
    ),
]


def case_named(names):
    units = [Unit(name, p_max=[5, 1.125], cost_linear=1, status=[None, 1]) for name in names]
    sources = [Renewable(name, p_min=0.5, p_max=[1, 2]) for name in names]
    return Case(name=names[0], demand=[1.125, 500], units=units, renewables=sources)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_every_rule_reads_back_with_nothing_assumed(tmp_path, extension):
    for case in [*map(random_case, range(25)), fastucp.load("simon10"), random_case(1, 1, 1)]:
        case.save(tmp_path / f"case.{extension}")
        back, notices = load_noting(tmp_path / f"case.{extension}")
        assert back == case
        assert all("can never" in notice for notice in notices.splitlines())


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_every_name_reads_back(tmp_path, extension):
    for names in [NAMES, *([name] for name in NAMES)]:
        case_named(names).save(tmp_path / f"case.{extension}")
        assert load_noting(tmp_path / f"case.{extension}") == (case_named(names), "")


def test_no_name_is_a_formula(tmp_path):
    case_named(NAMES).save(tmp_path / "case.csv")
    with (tmp_path / "case.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(tuple("=+-@\t\r"))]
    case_named(NAMES).save(tmp_path / "case.xlsx")
    names = openpyxl.load_workbook(tmp_path / "case.xlsx")["units"]["A"]
    assert ({cell.data_type for cell in names}, names[1].value) == ({"s"}, "=1+1")


def test_a_cell_too_long_for_a_spreadsheet_is_refused(tmp_path):
    with pytest.raises(fastucp.InputError, match="32,767 characters"):
        case_named(["x" * 40_000]).save(tmp_path / "case.xlsx")
