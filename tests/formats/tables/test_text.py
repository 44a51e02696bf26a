"""One small fleet in the many shapes that people give it."""

import pytest

from fastucp import Unit
from fastucp.formats.tables import grid
from tests.formats.helpers import load_noting, problems_of, units_of

FLEET = (Unit("A", p_min=10, p_max=1200.5, cost_linear=20.25), Unit("B", p_min=5, p_max=80, cost_linear=30))
PLAIN = "name,p_min,p_max,cost_linear\nA,10,1200.5,20.25\nB,5,80,30\n"
SHAPES = {
    "plain": PLAIN,
    "old line ends": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", " "),
    "padded": PLAIN.replace(",", " , "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "thousands points": PLAIN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands spaces": PLAIN.replace(",", "\t").replace(".", ",").replace("1200", "1\u202f200"),
    "thousands commas": PLAIN.replace("1200.5", '"1,200.5"'),
    "measures in cells": PLAIN.replace("1200.5", "1200500 kW").replace("20.25", "$20.25"),
    "separator hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "fenced": f"```csv\n{PLAIN}```\n",
    "titles and notes": f"Fleet, 2024\nMax demand\n\n{PLAIN}Total,15,1280.5,\n\nSource: our own survey\n",
    "blank rows": PLAIN.replace("\n", ",\n,,,,\n\n"),
    "comments": PLAIN.replace("B,", "# retired: C\nB,"),
    "header again": PLAIN.replace("B,", "name,p_min,p_max,cost_linear\nB,"),
    "row of measures": "name,p_min,p_max,cost\n,MW,kW,$/MWh\nA,10,1200500,20.25\nB,5,80000,30\n",
    "grouped header": ",Output,,Cost\nUnit,min,max,linear\nA,10,1200.5,20.25\nB,5,80,30\n",
    "markdown": "| Unit | **Pmin** | Pmax | Marginal cost (\\$/MWh) |\n|:--|--:|--:|--:|\n"
    "| A | 10 | 1,200.5 | 20.25 |\n| B | 5 | 80 | 30 |\n",
    "aligned": "Unit name   Min. (MW)   Max. (MW)   Marginal cost\n---------   ---\n"
    "A                  10      1200.5           20.25\nB                   5          80              30\n",
    "from a PDF": "Unit Min. (MW) Max output (MW) Marginal cost ($/MWh)\nA 10 1200.5 20.25\nB 5 80 30\n",
    "across": "Title\n\nname,A,B\np_min,10,5\n\np_max,1200.5,80\ncost_linear,20.25,30\n",
    "across, no corner": "              A       B\nPmin (MW)     10      5\nPmax (MW)     1200.5  80\n"
    "linear cost   20.25   30\n",
    "across, with measures": "Parameter,Unit,A,B\nPmin,MW,10,5\nPmax,MW,1200.5,80\ncost,$/MWh,20.25,30\n",
    "across, folded": "unit,A\npmin,10\npmax,1200.5\nmc,20.25\n\nunit,B\npmin,5\npmax,80\nmc,30\n",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    assert units_of(SHAPES[shape]) == FLEET


def test_names_may_hold_spaces():
    names = [unit.name for unit in units_of("name\tp_max\tmc\nUnit 1\t50\t2\nB\t60\t3\n")]
    assert names == ["Unit 1", "B"]


def test_what_is_skipped_is_named():
    notices = load_noting(SHAPES["titles and notes"], demand=[1])[1]
    assert "row 1 ('Fleet'), row 2 ('Max demand'), row 9 ('Source: our own survey')" in notices
    assert "row 7 ('Total')" in notices


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("1200.5", "1,200.5"), "row 2: has 5 cells where 4 are expected; quote"),
        (PLAIN.replace("5,80", "80"), "row 3: has 3 cells"),
        (PLAIN.replace("5,80", "80").replace(",", "  "), "write - in an empty cell"),
        (PLAIN.replace("A,", '"A,'), "row 2: can't be split into cells: a quote is not closed"),
        (PLAIN + "C,,,\n", "row 4"),
        ("name;p_max;mc\nA;1.200;20\n", "decimal mark or a thousands separator"),
        ("name\tp_max\tmc\nA\t1,200\t20\n", "decimal mark or a thousands separator"),
        ("name\tp_max\tmc\nA\t1.200\t20\nB\t950\t20\n", "decimal mark or a thousands separator"),
        ("name;p_max;mc\nA;10.5;20,5\n", "both decimal marks"),
        ("name,p_max,capacity,mc\nA,1,2,3\n", "both mean p_max"),
        ("name,p_max,mc\n", "no values"),
        ("Block,Leistung\nA,5\n", "row 1 has 'Block', 'Leistung'; --columns"),
        (PLAIN + "\nname,p_max,mc\nC,1,2\n", "2 tables of units"),
    ],
)
def test_doubt_is_an_error(text, message):
    assert message in "\n".join(problems_of(text, demand=[1]))


def test_limits(monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 11)
    assert "limit of 11 cells" in problems_of(PLAIN)[0]
    monkeypatch.setattr(grid, "MAX_ROWS", 2)
    assert "limit of 2 rows" in problems_of(PLAIN)[0]
