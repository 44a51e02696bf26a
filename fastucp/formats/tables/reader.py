"""A case from tables, and a case with the demand of a table."""

import re
from typing import Any

from fastucp.errors import InputError, notify
from fastucp.formats.remarks import name_list
from fastucp.formats.tables.demand import Profile, read_profile
from fastucp.formats.tables.grid import Grid, cell_text
from fastucp.formats.tables.headers import Headers
from fastucp.formats.tables.layout import build_table
from fastucp.formats.tables.sections import Section, bare_demand, find_sections
from fastucp.formats.tables.spellings import DEMAND, UNITS
from fastucp.formats.tables.units import read_units
from fastucp.model.case import Case
from fastucp.model.fields import shown, suggestion

_SHEET_NAMES = {UNITS: "units?|generators?|fleet", DEMAND: "demand|load"}
_CASE_DEFAULTS = {
    "period_hours": "period_hours 1",
    "reserve": "reserve 0",
    "reserve_rule": "reserve_rule capacity",
}


class TableReader:
    """Gathers the problems of every table that it reads, to raise them together."""

    def __init__(self, headers: Headers, reserve_is_given: bool) -> None:
        self._headers = headers
        self._reserve_is_given = reserve_is_given
        self._problems: list[str] = []

    def read_case(self, grids: list[Grid], label: str, name: str, demand: list[Grid] | None) -> Case:
        sections = self._sections(grids, bare=False)
        unit_section, demand_section = (self._choose(sections, kind, label) for kind in (UNITS, DEMAND))
        self._note_unread(grids, [unit_section, demand_section])
        if not unit_section:
            self._problems.append(f"{label}: {_no_unit_table(grids)}")
        profile = self._profile(demand_section) if demand_section else Profile()
        if demand is not None:
            profile = self._replaced(profile, demand)
        elif unit_section and not demand_section:
            self._problems.append(
                f"{label}: there are units but no demand; pass --demand FILE (in Python, demand=), "
                "or add a table with a 'demand' column"
            )
        settings = profile.settings
        units = []
        if unit_section:
            table = build_table(unit_section, self._headers, self._problems)
            periods, hours = len(settings.get("demand", ())), settings.get("period_hours", 1.0)
            units = read_units(table, profile.unit_series, periods, hours)
        self._raise_problems()
        self._note_defaults(settings)
        return _labelled_case(label, {"name": name, **settings, "units": units}, profile)

    def replace_demand(self, case: Case, demand: list[Grid]) -> Case:
        content = case.to_dict()
        kept = {key: content[key] for key in ("name", "demand", *_CASE_DEFAULTS)}
        profile = self._replaced(Profile(kept, {source.name: source for source in case.renewables}), demand)
        names = [unit.name for unit in case.units]
        label = demand[0].label if demand else "demand"
        for stranger in sorted(profile.unit_series.keys() - names):
            self._problems.append(f"{label}: there is no unit {shown(stranger)}{suggestion(stranger, names)}")
        self._raise_problems()
        series = profile.unit_series
        units = [unit.replace(**series[unit.name]) if unit.name in series else unit for unit in case.units]
        return _labelled_case(label, {**profile.settings, "units": units}, profile)

    def _sections(self, grids: list[Grid], bare: bool) -> list[Section]:
        """With `bare`, or on a sheet named for it, demand needs no known header."""
        found = [(grid, find_sections(grid, self._headers)) for grid in grids]
        sections = [section for _, in_grid in found for section in in_grid]
        if not any(section.kind == DEMAND for section in sections):
            rest = [grid for grid, in_grid in found if not in_grid and (bare or _is_named(grid, DEMAND))]
            sections += filter(None, map(bare_demand, rest))
        return sections

    def _choose(self, sections: list[Section], kind: str, label: str) -> Section | None:
        found = [section for section in sections if section.kind == kind]
        found = [section for section in found if _is_named(section.grid, kind)] or found
        if len(found) > 1:
            places = [f"{s.grid.sheet} row {s.rows[0].number}".strip() for s in found]
            self._problems.append(
                f"{label}: there are {len(found)} tables of {kind}, at {name_list(places)}; "
                f"keep one, or in a workbook name its sheet {kind!r}"
            )
        return found[0] if found else None

    def _note_unread(self, grids: list[Grid], read: list[Section | None]) -> None:
        for grid in grids:
            if any(read) and grid.rows and not any(section and section.grid is grid for section in read):
                notify(f"{grid.label}: ignored")

    def _profile(self, section: Section) -> Profile:
        return read_profile(build_table(section, self._headers, self._problems))

    def _replaced(self, old: Profile, grids: list[Grid]) -> Profile:
        """`old`, with whatever the demand table in `grids` gives."""
        label = grids[0].label if grids else "demand"
        section = self._choose(self._sections(grids, bare=True), DEMAND, label)
        self._note_unread(grids, [section])
        if not section:
            self._problems.append(f"{label}: found no demand; it needs a column or a row of numbers")
            return old
        new = self._profile(section)
        settings = old.settings | new.settings
        hours_before = old.settings.get("period_hours", 1.0)
        if old.settings and "period_hours" not in new.settings and hours_before != 1:
            notify(f"{label}: the case's period_hours {hours_before:g} is kept")
        elif old.settings and settings.get("period_hours", 1.0) != hours_before:
            notify(f"{label}: period_hours changes from {hours_before:g} to {settings['period_hours']:g}")
        if self._reserve_is_given and "reserve" not in new.settings:
            settings.pop("reserve", None)
        elif "reserve" not in new.settings and (reserve := settings.get("reserve")):
            if isinstance(reserve, list) and len(set(reserve)) == 1:
                settings["reserve"] = reserve[0]
            elif isinstance(reserve, list) and len(reserve) != len(settings["demand"]):
                self._problems.append(
                    f"{label}: has {len(settings['demand'])} periods, but the case's reserve has "
                    f"{len(reserve)}; add a reserve column, or pass --reserve"
                )
            notify(f"{label}: the case's own reserve is kept, in MW; --reserve sets another")
        if kept := [name for name in old.renewables if name not in new.renewables]:
            notify(f"{label}: the case's own renewables are kept: {name_list(kept)}")
        series = {
            name: old.unit_series.get(name, {}) | new.unit_series.get(name, {})
            for name in old.unit_series | new.unit_series
        }
        return Profile(settings, old.renewables | new.renewables, series)

    def _raise_problems(self) -> None:
        unused = [f"columns: no table has a column {shown(theirs)}" for theirs in self._headers.unused()]
        if self._problems or unused:
            raise InputError(*self._problems, *unused)

    def _note_defaults(self, settings: dict[str, Any]) -> None:
        given = {*settings, "reserve"} if self._reserve_is_given else set(settings)
        if "reserve" not in given:
            given.add("reserve_rule")  # without reserve it has no effect
        if assumed := [default for key, default in _CASE_DEFAULTS.items() if key not in given]:
            notify(f"assumed for the case: {', '.join(assumed)}")


def _is_named(grid: Grid, kind: str) -> bool:
    return bool(re.fullmatch(_SHEET_NAMES[kind], grid.sheet.strip(), re.IGNORECASE))


def _no_unit_table(grids: list[Grid]) -> str:
    rows = [row for grid in grids for row in grid.rows[:20]]
    if not rows:
        return "is empty"
    widest = max(rows, key=lambda row: len(row.filled))
    return (
        "found no table of units; it needs headers such as name, p_min, p_max and cost_linear, but row "
        f"{widest.number} has {name_list([cell_text(cell) for cell in widest.filled], 12)}; "
        "--columns THEIRS=OURS translates headers"
    )


def _labelled_case(label: str, fields: dict[str, Any], profile: Profile) -> Case:
    try:
        return Case(**fields, renewables=list(profile.renewables.values()))
    except InputError as error:
        raise InputError(*(f"{label}: {problem}" for problem in error.problems)) from None
