"""The terminal's summary, and the notebook's."""

import json
from dataclasses import replace

import pytest

import fastucp
from fastucp.cli import solve
from fastucp.cli.main import main
from fastucp.formats.case_json import case_from_dict
from fastucp.formats.solution_json import result_from_dict
from fastucp.model.groups import ReserveZone
from fastucp.report import findings
from fastucp.report.notebook import summary_html
from fastucp.report.schedule import format_schedule
from fastucp.report.text import format_table, shortened, width
from tests.report.samples import all_on_result, network_result, odd_result


def words(result):
    return " ".join(format_schedule(result).split())


def test_a_networks_summary_has_storage_prices_flows_and_binding_limits():
    result = network_result()
    assert fastucp.check(result.case, result) == []
    for row in (
        "5 02-01 00:00 208.0 2 20.0 20.0 26,100.00 962.50",
        "battery 30.0 30.0 0.0 30.0 0.0",
        "south 193.33 0.00 1,000.00",
        "a north south 50.0 62% 3",
        "a b 3 to 5 100.0 353.33 980.00",
        "cable north isle 10.0 10.0 6",
        "curtailed by 30 MWh",
        "Shed load cost 20,000.00 Missing reserve cost 300.00 Total cost 37,150.00",
        "Load is shed: 20 MWh, up to 20 MW, in period 5 (2030-02-01 00:00+09:00), at south.",
        "Reserve is missing: 60 MWh, up to 60 MW, in period 5",
    ):
        assert row in words(result)


def test_zones_overloads_surplus_and_slight_shedding_are_told_in_mwh():
    lines = [line.replace(emergency_limit=95, overload_cost=7) for line in network_result().case.lines]
    zone = ReserveZone("coast", units=["jet"], reserve=[0, 0, 0, 10, 10, 0], shortfall_cost=1)
    result = network_result(start=None, period_hours=0.5, lines=lines, reserve_zones=[zone], surplus_cost=1)
    result.shed[1, 4] = 0.002
    result.surplus[2, 0] = 4
    assert findings.shortfalls(replace(result, line_flow=None))[::2] == [
        "Load is shed: 0.001 MWh, up to 0.002 MW, in period 5, at south.",
        "Zone reserve is missing: 10 MWh, up to 10 MW, in periods 4 to 5, in coast.",
        "Power is dumped: 2 MWh, up to 4 MW, in period 1, at isle.",
    ]
    soft = network_result(start=None, lines=lines)
    assert (
        findings.shortfalls(soft)[-1] == "Lines are overloaded: 15 MWh, up to 5 MW, in periods 3 to 5, on a."
    )


def test_a_sound_schedule_has_no_warning():
    assert "WARNING" not in format_schedule(odd_result())


def test_shed_load_is_told_beside_json_too(monkeypatch, capsys):
    monkeypatch.setattr(solve, "solve", lambda case, **_: network_result())
    assert main(["solve", "simon10", "--json"]) == 0
    out, messages = capsys.readouterr()
    assert json.loads(out)["shed"]["south"][4] == 20 and "warning: Load is shed: 20 MWh" in messages


@pytest.mark.parametrize("units", [10, 20, 40, 60, 3000])
def test_any_fleet_fits_80_columns(units):
    text = format_schedule(all_on_result(units, 24))
    assert max(map(len, text.splitlines())) <= 80
    assert ("1" * units in text) == (units <= 40) and "Price" in text


def test_long_and_wide_names_fit_80_columns():
    result = network_result()
    content = json.dumps([result.case.to_dict(), result.to_dict()])
    for name in ("valley", "north", "south", "battery", "cable", "a", "b"):
        content = content.replace(f'"{name}"', f'"{"発電所" * 20}{name}"')

    case, solution = json.loads(content)
    text = format_schedule(result_from_dict(case_from_dict(case, "case"), solution))
    assert max(map(width, text.splitlines())) <= 80
    assert "所battery" in text


def test_wide_characters_and_accents_keep_columns_straight():
    assert format_table(["Name", "MW"], [["电厂", "1"], ["e\u0301", "2"]]).splitlines()[2:] == [
        "电厂   1",
        "e\u0301      2",
    ]
    assert shortened("Drax power station 4", 12) == "Drax ...on 4"


@pytest.mark.parametrize(
    ("bound", "phrase"),
    [(None, "no proof"), (37150.0, "no schedule is cheaper"), (37149.999, "0.0000027%"), (-37150.0, " 200%")],
)
def test_the_answer_claims_no_more_than_is_proven(bound, phrase):
    assert phrase in findings.answer(replace(network_result(), lower_bound=bound))


def test_a_notebook_shows_the_answer_and_keeps_names_as_text():
    assert "Load is shed: 20 MWh" in summary_html(network_result())
    page = summary_html(replace(odd_result(), method="$x$ <u>"))
    assert "&lt;/title&gt;&lt;h2&gt;x" in page and "<u>" not in page and "$x$" not in page
    assert len(summary_html(all_on_result(10, 2000))) < 20_000
