"""The rows of gen.csv as units, renewables and stores."""

import math
from itertools import count, pairwise, takewhile
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError
from fastucp.formats.rts_gmlc.folder import Row
from fastucp.formats.rts_gmlc.series import Series
from fastucp.model.curves import without_rounding_dents
from fastucp.model.fields import shown
from fastucp.model.renewable import Renewable
from fastucp.model.storage import Storage
from fastucp.model.unit import Unit

RENEWABLE_TYPES = ("HYDRO", "ROR", "PV", "RTPV", "WIND")
STORE_TYPES = ("STORAGE", "CSP")
_TONNES_A_POUND = 0.45359237e-3
_EMISSIONS = ("Emissions ", " Lbs/MMBTU")
_WARMTHS = ("Hot", "Warm", "Cold")


def _place(row: Row) -> dict[str, Any]:
    return {"name": row.text("GEN UID"), "bus": row.text("Bus ID"), "fuel": row.text("Fuel")}


def _limits(row: Row, series: Series) -> dict[str, Any]:
    limits = {}
    for key, column in (("p_min", "PMin MW"), ("p_max", "PMax MW")):
        values = series.get("Generator", row.text("GEN UID"), column)
        limits[key] = row.number(column) if values is None else values
    return limits


def renewable(row: Row, series: Series) -> Renewable:
    return Renewable(**_place(row), **_limits(row, series), cost=row.number("VOM", 0.0))


def store(row: Row, volumes: list[Row], series: Series) -> Storage:
    name = row.text("GEN UID")
    heads = [
        each for each in volumes if each.text("GEN UID") == name and each.cells.get("position") != "tail"
    ]
    if len(heads) != 1:
        raise InputError(f"{row.place}: storage.csv must have one head row for {shown(name)}")
    (head,) = heads
    level = 1000 * head.number("Initial Volume GWh", 0.0)
    efficiency = math.sqrt(row.number("Storage Roundtrip Efficiency", 0.0) / 100) or 1.0
    inflow = series.get("Generator", head.text("Storage"), "Natural_Inflow", name)
    return Storage(
        **_place(row),
        discharge_max=_limits(row, series)["p_max"],
        charge_max=row.number("Pump Load MW", 0.0),
        level_max=1000 * head.number("Max Volume GWh"),
        initial_level=level,
        final_level=level,
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
        inflow=0.0 if inflow is None else inflow,
        discharge_cost=row.number("VOM", 0.0),
    )


def unit(row: Row, series: Series, initial: list[Row]) -> Unit:
    """`initial` has the rows of initial_status.csv: hours on or off, and then output."""
    name = row.text("GEN UID")
    megawatts, heat = _heat_curve(row)
    price = row.number("Fuel Price $/MMBTU")
    points = list(
        zip(megawatts.tolist(), (heat * price + megawatts * row.number("VOM", 0.0)).tolist(), strict=True)
    )
    start_heat = _start_heat(row)
    other_start_cost = row.number("Non Fuel Start Cost $", 0.0)
    ramp = 60 * row.number("Ramp Rate MW/Min")
    min_up = row.number("Min Up Time Hr")
    limits = _limits(row, series)
    least = float(np.max(limits["p_min"]))
    hours = initial[0].number(name) if initial else min_up + 1
    return Unit(
        **_place(row),
        **limits,
        cost_points=without_rounding_dents(points) or points,
        ramp_up=ramp,
        ramp_down=ramp,
        startup_limit=least,
        shutdown_limit=least,
        min_up=min_up,
        min_down=row.number("Min Down Time Hr"),
        startup_cost=[(lag, fuel * price + other_start_cost) for lag, fuel in start_heat.items()],
        shutdown_cost=row.number("Non Fuel Shutdown Cost $", 0.0),
        initial_hours=hours,
        initial_output=initial[1].number(name) if len(initial) > 1 and hours > 0 else None,
        quick_start=row.text("Unit Type").upper() == "CT",
        rates=_rates(row, megawatts, heat, next(iter(start_heat.values()))),
    )


def _heat_curve(row: Row) -> tuple[Floats, Floats]:
    """MW, and MMBtu an hour."""
    later = list(takewhile(lambda at: row.has(f"Output_pct_{at}"), count(1)))
    p_min, p_max = row.number("PMin MW"), row.number("PMax MW")
    megawatts = p_max * np.array([row.number(f"Output_pct_{at}") for at in (0, *later)])
    if math.isclose(megawatts[0], p_min, abs_tol=1e-3 * p_max):  # the shares are rounded
        megawatts[0] = p_min
    steps = [row.number(f"HR_incr_{at}") * (b - a) for at, (a, b) in enumerate(pairwise(megawatts), 1)]
    return megawatts, np.cumsum([row.number("HR_avg_0") * megawatts[0], *steps]) / 1000


def _start_heat(row: Row) -> dict[float, float]:
    """MMBtu by the hours off from which it applies. Of two starts with one lag, the colder stays."""
    min_down = row.number("Min Down Time Hr")
    heat = {
        max(row.number(f"Start Time {warmth} Hr"), min_down): row.number(f"Start Heat {warmth} MBTU")
        for warmth in _WARMTHS
        if row.has(f"Start Heat {warmth} MBTU")
    }
    lags = sorted(heat)
    return {min_down if lag == lags[0] else lag: heat[lag] for lag in lags} or {min_down: 0.0}


def _rates(row: Row, megawatts: Floats, heat: Floats, start_heat: float) -> dict[str, dict[str, float]]:
    """Fuel in MMBtu and emissions in tonnes, by the straight line that is nearest to the heat curve."""
    if not heat.any():
        return {}
    per_mwh, per_hour = 0.0, heat[0]
    if np.ptp(megawatts) > 0:
        # Units spend most hours at one end or the other, so the ends weigh more.
        weights = np.where((megawatts == megawatts[0]) | (megawatts == megawatts[-1]), 2.0, 1.0)
        per_mwh, per_hour = np.polyfit(megawatts, heat, 1, w=weights)
    burnt = {"per_mwh": per_mwh, "per_hour": per_hour, "per_start": start_heat}
    factors = {row.text("Fuel"): 1.0}
    factors |= {name: pounds * _TONNES_A_POUND for name, pounds in emission_factors(row).items() if pounds}
    return {
        name: {key: float(factor * mmbtu) for key, mmbtu in burnt.items()} for name, factor in factors.items()
    }


def emission_factors(row: Row) -> dict[str, float | None]:
    """Pounds per MMBtu; None where the cell says "Unit-specific"."""
    opening, closing = _EMISSIONS
    return {
        column.removeprefix(opening).removesuffix(closing): (
            None if cell.lower() == "unit-specific" else row.number(column, 0.0)
        )
        for column, cell in row.cells.items()
        if column.startswith(opening) and column.endswith(closing)
    }
