import numpy as np
import pandas
import pytest

from fastucp import Unit
from fastucp.formats.cases import save_case
from tests.formats.helpers import ONE_UNIT, load_quietly, problems_of, units_of
from tests.random_cases import random_case

UNITS = pandas.DataFrame({"name": ["A", "B"], "Pmax": [1.125, 80], "mc": [2, 3], "ramp_up": [np.nan, 5]})


@pytest.mark.parametrize(
    "frame",
    [
        UNITS,
        UNITS.convert_dtypes(),
        UNITS.set_index("name"),
        UNITS.set_index("name").rename_axis(None),
        UNITS.set_index("name").T,
        UNITS.set_axis([7, 3]),
    ],
)
def test_units(frame):
    expected = (Unit("A", p_max=1.125, cost_linear=2), Unit("B", p_max=80, cost_linear=3, ramp_up=5))
    assert units_of(frame) == expected


def test_cells_may_hold_curves():
    frame = pandas.DataFrame(
        {"p_max": [9], "cost_points": [[(0, 1), (9, 5)]], "startup_cost": [np.array([[1, 2]])]}
    )
    (unit,) = units_of(frame)
    assert (unit.cost_points, unit.startup_cost) == (((0, 1), (9, 5)), ((1, 2),))


def test_demand():
    index = pandas.date_range("2024-01-31 23:30", periods=3, freq="30min", tz="UTC")
    series = pandas.Series([5.0, 6, 7], index)
    for demand in (series, series.to_frame("load"), series.to_frame(), series.to_frame("MW").reset_index()):
        case = load_quietly(ONE_UNIT, demand=demand)
        assert (case.demand.tolist(), case.period_hours) == ([5, 6, 7], 0.5)
    assert load_quietly(ONE_UNIT, demand=pandas.DataFrame([[5, 6, 7]])).demand.tolist() == [5, 6, 7]


@pytest.mark.parametrize(
    ("columns", "message"), [(["load"], "row 2"), (["load", "reserve"], "missing period")]
)
def test_a_missing_value_is_not_a_blank_row(columns, message):
    frame = pandas.DataFrame(dict.fromkeys(columns, (5, np.nan, 7, 8)))
    assert message in problems_of(ONE_UNIT, demand=frame)[0]


@pytest.mark.parametrize("seed", range(10))
def test_written_tables_come_back_through_pandas(tmp_path, seed):
    paths = tmp_path / "units.csv", tmp_path / "load.csv"
    save_case(random_case(seed), paths[0], demand_path=paths[1])
    units, demand = (pandas.read_csv(path, dtype=str) for path in paths)
    assert load_quietly(units, demand=demand) == random_case(seed)
