"""RTS-GMLC's source tables as a case, for any dates, day-ahead or in real time."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from fastucp.errors import InputError, notify
from fastucp.formats.rts_gmlc import generators
from fastucp.formats.rts_gmlc.folder import POINTERS, Row, in_any_case, read_table
from fastucp.formats.rts_gmlc.series import Series
from fastucp.model.case import Case
from fastucp.model.fields import shown
from fastucp.model.limits import require_size
from fastucp.model.network import Bus, Line, Link
from fastucp.model.product import ReserveProduct

Made = TypeVar("Made")
_IMBALANCE_COST = 10_000.0
_RESERVE_SHORTFALL_COST = 4_000.0


def case_from_rts_gmlc(folder: Path, market: Any, start: Any, end: Any) -> Case:
    series = Series(folder, market, start, end)
    buses = read_table(folder, "bus.csv")
    plants = read_table(folder, "gen.csv")
    require_size(len(buses) + len(plants), series.periods)
    kinds = defaultdict(list)
    for row in plants:
        kinds[_kind(row)].append(row)
    initial = read_table(folder, "initial_status.csv", required=False)
    volumes = read_table(folder, "storage.csv", required=bool(kinds["storage"]))
    case = Case(
        name=_name(folder),
        start=series.start,
        period_hours=series.period.total_seconds() / 3600,
        shed_cost=_IMBALANCE_COST,
        surplus_cost=_IMBALANCE_COST,
        buses=_buses(buses, series),
        lines=_each(read_table(folder, "branch.csv"), _line),
        links=_each(read_table(folder, "dc_branch.csv", required=False), _link),
        units=_each(kinds["units"], lambda row: generators.unit(row, series, initial)),
        renewables=_each(kinds["renewables"], lambda row: generators.renewable(row, series)),
        storage=_each(kinds["storage"], lambda row: generators.store(row, volumes, series)),
        reserve_products=_products(folder, buses, [row for row in plants if _kind(row)], series),
    )
    if unused := series.unused("Reserve"):
        raise InputError(*(f"{row.place}: {_no_use_for(row)}" for row in unused))
    notify(f"{case.name}: {' '.join(_assumptions(kinds, bool(initial)))}")
    return case


def _name(folder: Path) -> str:
    name = folder.resolve().name.encode(errors="replace").decode().strip()
    return "RTS-GMLC" if name in ("", "SourceData") else name


def _kind(row: Row) -> str:
    """The case's list that takes it. A synchronous condenser has no real power, and so no list."""
    kind = row.text("Unit Type").upper()
    if kind in generators.RENEWABLE_TYPES:
        return "renewables"
    return "storage" if kind in generators.STORE_TYPES else "" if kind == "SYNC_COND" else "units"


def _no_use_for(pointer: Row) -> str:
    thing = f"{pointer.text('Category')} {shown(pointer.text('Object'))}"
    return f"the tables have no {thing}, or fastucp can't take its {pointer.text('Parameter')} as a series"


def _each(rows: Iterable[Row], make: Callable[[Row], Made]) -> list[Made]:
    made = []
    problems: list[str] = []
    for row in rows:
        try:
            made.append(make(row))
        except InputError as error:
            # The model's own messages name the entry, but not its file.
            problems += [each if ".csv" in each else f"{row.place}: {each}" for each in error.problems]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return made


def _buses(rows: list[Row], series: Series) -> list[Bus]:
    """Each area's load is shared among its buses as their `MW Load` is."""
    totals: dict[str, float] = defaultdict(float)
    for row in rows:
        totals[row.text("Area")] += row.number("MW Load")

    def bus(row: Row) -> Bus:
        area, load = row.text("Area"), row.number("MW Load")
        profile = series.get("Area", area, "MW Load")
        if profile is None:
            return Bus(row.text("Bus ID"), demand=np.full(series.periods, load))
        if not totals[area] and profile.any():
            raise InputError(f"bus.csv: area {shown(area)} has a series of load, but no bus with MW Load")
        return Bus(row.text("Bus ID"), demand=profile * (load / totals[area]) if load else 0.0)

    return _each(rows, bus)


def _ends(row: Row) -> dict[str, Any]:
    return {"name": row.text("UID"), "from_bus": row.text("From Bus"), "to_bus": row.text("To Bus")}


def _line(row: Row) -> Line:
    return Line(
        **_ends(row),
        reactance=row.number("X") * (row.number("Tr Ratio", 0.0) or 1.0),
        limit=row.number("Cont Rating") or None,
        emergency_limit=row.number("STE Rating", 0.0) or None,
    )


def _link(row: Row) -> Link:
    return Link(**_ends(row), p_min=-row.number("MW Load"), p_max=row.number("MW Load"))


def _products(folder: Path, buses: list[Row], plants: list[Row], series: Series) -> list[ReserveProduct]:
    has_series = any(row.text("Category") == "Reserve" for row in series.unused())
    if has_series and not in_any_case(folder, "reserves.csv").exists():
        raise InputError(
            f"reserves.csv is missing, though {POINTERS} names reserves; copy it from RTS-GMLC's "
            "RTS_Data/SourceData, or make it an empty file to hold no reserve"
        )
    area_of = {row.text("Bus ID"): row.text("Area") for row in buses}

    def product(row: Row) -> ReserveProduct:
        name = row.text("Reserve Product")
        areas = row.listed("Eligible Regions")
        kinds = [kind.lower() for kind in row.listed("Eligible Device SubCategories")]
        requirement = series.get("Reserve", name, "Requirement")
        return ReserveProduct(
            name,
            direction=row.text("Direction").lower(),
            requirement=row.number("Requirement (MW)") if requirement is None else requirement,
            minutes=row.number("Timeframe (sec)") / 60,
            shortfall_cost=_RESERVE_SHORTFALL_COST,
            providers=[
                plant.text("GEN UID")
                for plant in plants
                if (not areas or area_of.get(plant.text("Bus ID")) in areas)
                and (not kinds or plant.text("Category").lower() in kinds)
            ],
        )

    rows = read_table(folder, "reserves.csv", required=False)
    return _each((row for row in rows if series.schedules(row.text("Reserve Product"))), product)


def _assumptions(kinds: dict[str, list[Row]], has_initial_state: bool) -> list[str]:
    said = [
        f"the tables give no penalties, so shed or dumped power costs {_IMBALANCE_COST:,.0f} per MWh and "
        f"missing reserve {_RESERVE_SHORTFALL_COST:,.0f}.",
        "Units start and stop at PMin, and combustion turbines are quick_start.",
        "Fuel (MMBtu) and emissions (tonnes) follow a line fitted to each heat curve.",
    ]
    if not has_initial_state:
        said.append("Every unit begins on, and is free to stop.")
    if kinds["storage"]:
        said.append("A store ends at least as full as it began.")
    if any(row.text("Unit Type").upper() == "CSP" for row in kinds["storage"]):
        said.append("CSP is a store with inflow, with no minimum output or start cost.")
    factors = [generators.emission_factors(row) for row in kinds["units"]]
    if unknown := dict.fromkeys(name for each in factors for name, pounds in each.items() if pounds is None):
        said.append(f"Totals of {', '.join(unknown)} leave out the units whose rate is 'Unit-specific'.")
    return said
