"""The tables of a study: totals by fuel, unit, bus or day, the two markets, and a comparison."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.comparison import Comparison, mean_price
from fastucp.model.result import Result
from fastucp.model.summary import MEASURES, Summary
from fastucp.report.findings import COST_NAMES
from fastucp.report.tables import Table

_TITLES = {
    "energy": "MWh",
    "capacity_factor": "Cap. factor",
    "starts": "Starts",
    "curtailed": "Curtailed",
    "cost": "Cost",
    "revenue": "Revenue",
}
_FIGURES = {
    "total_cost": "Total cost",
    "lower_bound": "Lower bound",
    "gap": "Gap",
    "difference": "Cost over the first",
    "demand": "Demand, MWh",
    "shed": "Shed, MWh",
    "curtailed": "Curtailed, MWh",
    "starts": "Starts",
    "mean_price": "Mean price per MWh",
    "revenue": "Revenue",
} | {f"cost: {kind}": title for kind, title in COST_NAMES.items()}
_NOTHING = 0.05  # of MWh, or of money: less is the dispatch's rounding


def _cells(values: Any, layout: str | None = None) -> list[str]:
    """By default with enough decimals to give the largest four digits. What is unknown is blank."""
    values = np.asarray(values, np.float64)
    if layout is None:
        largest = np.abs(values[np.isfinite(values)]).max(initial=0.0)
        digits = min(max(3 - math.floor(math.log10(largest)), 0), 6) if (values % 1 > 0).any() else 0
        layout = f"z,.{digits}f"
    cells = [format(value, layout) if math.isfinite(value) else "" for value in values.tolist()]
    return ["0" if set(cell) == {"0", "."} else cell for cell in cells]


def _counts(values: Floats, key: str) -> Any:
    return np.abs(np.nan_to_num(values)) > (_NOTHING if key in MEASURES else 0.0)


def totals_table(summary: Summary, by: str, most: int, with_commodities: bool = True) -> Table:
    """Without the rows and the columns that are all zero, and with a last row for the sums."""
    labels, totals = summary.totals(by)
    commodities = sorted(totals.keys() - MEASURES, key=lambda key: (key != "CO2", -totals[key].sum(), key))
    totals = {key: totals[key] for key in (*MEASURES, *commodities * with_commodities) if key in totals}
    used = np.flatnonzero(np.any([_counts(values, key) for key, values in totals.items()], axis=0))
    rows = used[:most]
    columns = {by.capitalize(): [str(labels[row]) for row in rows.tolist()] + ["Total"]}
    for key, values in totals.items():
        if key == "capacity_factor":
            columns[_TITLES[key]] = [*_cells(values[rows], ".0%"), ""]
        elif _counts(values, key).any():
            title = _TITLES.get(key, key)
            columns[title + " " * (title in columns)] = _cells([*values[rows], values.sum()])
    idle = len(labels) - len(used)
    left_out = f", without the {idle:,} that never ran" if idle and by == "unit" else ""
    return Table(f"By {by}{left_out}", columns, len(used) + 1)


def study_figures(result: Result, summary: Summary) -> dict[str, str]:
    """Totals for the opening, but for those that are zero."""
    totals = {key: values.sum() for key, values in summary.totals("day").columns.items()}
    figures = {"Mean price per MWh": mean_price(result), "Curtailed, MWh": totals["curtailed"]}
    figures |= {"Starts": totals["starts"]} | {
        key: total for key, total in totals.items() if key.upper() == "CO2"
    }
    return {title: _cells([value])[0] for title, value in figures.items() if abs(value) > _NOTHING}


def figures_table(title: str, names: Sequence[str], figures: dict[str, list[float]]) -> Table:
    """A comparison's figures, but for those that are zero or unknown in every run."""
    shown = {
        key: values
        for key, values in figures.items()
        if key not in ("difference_proven", "energy: shed load")
        and (np.abs(np.nan_to_num(values)) > _least_shown(key)).any()
    }
    rows = [_cells(values, ".4%" if key == "gap" else None) for key, values in shown.items()]
    columns = {"": [_figure_title(key) for key in shown]}
    return Table(
        title, columns | {name: [row[at] for row in rows] for at, name in enumerate(names)}, len(rows)
    )


def _least_shown(key: str) -> float:
    """A gap or a commodity may be tiny and still be real."""
    return _NOTHING if key.startswith("energy: ") or (key in _FIGURES and key != "gap") else 0.0


def _figure_title(key: str) -> str:
    fuel = key.removeprefix("energy: ")
    return _FIGURES.get(key, f"{key}, burnt or emitted") if fuel == key else f"{fuel}, MWh"


def markets_table(real: Result, summary: Summary) -> Table:
    """Day-ahead against real time, for a simulation."""
    assert real.day_ahead is not None
    comparison = Comparison({"Day-ahead": real.day_ahead, "Real time": real}, [None, summary])
    kept = ("total_cost", "demand", "shed", "curtailed", "starts", "mean_price", "energy: ")
    figures = {key: values for key, values in comparison.figures().items() if key.startswith(kept)}
    return figures_table("Day-ahead against real time", comparison.names, figures)
