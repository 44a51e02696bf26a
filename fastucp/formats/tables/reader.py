"""A case from tables, and a case with the demand of a table."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from fastucp.errors import InputError, collecting_notices, labelled, notify
from fastucp.formats.collector import collector_paused
from fastucp.formats.oddities import notify_oddities
from fastucp.formats.refusals import FORMATS_READ
from fastucp.formats.remarks import name_list
from fastucp.formats.tables.demand import Profile, doubt_demand, read_profile
from fastucp.formats.tables.grid import Grid, cell_text
from fastucp.formats.tables.headers import IGNORE, Headers
from fastucp.formats.tables.layout import build_table
from fastucp.formats.tables.lists import LIST_KEYS, PRICES, read_list, split_lists
from fastucp.formats.tables.meanings import CALENDAR_KEYS, DEMAND, UNITS
from fastucp.formats.tables.numbers import is_number
from fastucp.formats.tables.sections import Section, bare_demand, bare_units, find_sections, side_by_side
from fastucp.formats.tables.units import read_units
from fastucp.model.case import ALL_LISTS, Case
from fastucp.model.fields import shown, suggestion
from fastucp.model.renewable import Renewable
from fastucp.model.unit import Unit

_SHEET_NAMES = {UNITS: "units?|generators?|fleet", DEMAND: "demand|load"}


class TableReader:
    """Gathers the problems of every table that it reads, to raise them together."""

    def __init__(self, headers: Headers, reserve_is_given: bool) -> None:
        self._headers = headers
        self._reserve_is_given = reserve_is_given
        self._problems: list[str] = []
        self._scales_buses = False

    def read_case(self, grids: list[Grid], label: str, name: str, demand: list[Grid] | None) -> Case:
        with collector_paused():
            grids, lists = split_lists(grids, self._headers)
            sections = self._sections(grids, bare=False)
            if not (unit_section := self._choose(sections, UNITS, label)):
                raise InputError(f"{label}: {_no_unit_table(grids)}")
            demand_section = self._choose(sections, DEMAND, label)
            if not demand_section:
                unit_section, demand_section = side_by_side(unit_section, self._headers, demand is None)
            _note_unread(grids, [unit_section, demand_section])
            profile = self._own_profile(demand_section, demand is not None) if demand_section else Profile()
            if demand is not None:
                profile = self._replaced(profile, demand)
            elif not demand_section:
                self._problems.append(
                    f"{label}: there are units but no demand; pass --demand FILE, or add a table of its own "
                    "with the columns 'hour' and 'demand'"
                )
            members = self._lists(lists, profile)
            members[UNITS] = self._units(unit_section, profile, members)
            self._finish(members, profile, label)
            self._note_defaults(profile.settings)
            settings: dict[str, Any] = {"name": name} | profile.settings
            total = settings.pop("demand") if self._scales_buses else None
            with labelled(label):
                case = Case(**settings, **members)
                case = case if total is None else case.replace(demand=total)
            notify_oddities(case)
            return case

    def replace_demand(self, case: Case, demand: list[Grid]) -> Case:
        label = demand[0].label if demand else "demand"
        reserve = case.reserve.tolist()
        old = Profile(case.periods, {"period_hours": case.period_hours, "reserve": reserve * any(reserve)})
        profile = self._replaced(old, demand, [source.name for source in case.renewables])
        members: dict[str, Any] = {}
        if PRICES in profile.series:
            members[PRICES] = dict(case.commodity_prices)
            _add_prices(members, profile)
        for title in profile.series.keys() | {UNITS}:
            series = profile.series.get(title, {})
            with labelled(label):
                members[title] = [
                    member.replace(**series.pop(member.name)) if member.name in series else member
                    for member in getattr(case, title)
                ]
        self._finish(members, profile, label)
        profile.settings["reserve"] = profile.settings.get("reserve") or 0.0
        with labelled(label):
            return case.replace(**profile.settings | members)

    def _sections(self, grids: list[Grid], bare: bool) -> list[Section]:
        """With `bare`, or on a sheet named for it, demand needs no known header."""
        found = [(grid, find_sections(grid, self._headers)) for grid in grids]
        sections = [section for _, in_grid in found for section in in_grid]
        kinds = {section.kind for section in sections}
        for grid in (grid for grid, in_grid in found if not in_grid):
            section = None
            if bare or _is_named(grid, DEMAND):
                section = None if DEMAND in kinds else bare_demand(grid, self._headers)
            elif UNITS not in kinds and self._headers.has_positions(UNITS):
                section = bare_units(grid)
            sections += filter(None, [section])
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

    def _own_profile(self, section: Section, is_replaced: bool) -> Profile:
        """The faults of a table don't matter if all that it gives is replaced."""
        problems: list[str] = []
        with collecting_notices() as notices:
            table = build_table(section, self._headers, problems)
            profile = read_profile(table, self._reserve_is_given)
        gives_more = {column.key for column in table.columns} - {None, IGNORE, "demand", *CALENDAR_KEYS}
        if problems and is_replaced and not gives_more:
            notify(f"{table.label}: its own demand can't be read, and --demand replaces it")
            return Profile()
        for notice in notices:
            notify(notice)
        self._problems += problems
        table.problems = self._problems
        return profile

    def _units(self, section: Section, profile: Profile, members: dict[str, Any]) -> list[Unit]:
        table = build_table(section, self._headers, self._problems)
        table.period_hours = profile.settings.get("period_hours", 1.0)
        if "buses" not in members and (column := table.get("bus")):
            column.key = None
        return read_units(table, profile.series.get(UNITS, {}), profile.periods, members.get(PRICES, ()))

    def _lists(self, lists: list[tuple[str, Grid]], profile: Profile) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for title, grid in lists:
            if title in members:
                self._problems.append(f"{grid.label}: is a second table of {title}; keep one")
            elif title in ("lines", "links", "contingencies") and "buses" not in dict(lists):
                notify(f"{grid.label}: ignored, as there is no table of buses")
            else:
                members[title] = read_list(title, grid, profile.series.get(title, {}), self._problems)
        _add_prices(members, profile)
        return members

    def _finish(self, members: dict[str, Any], profile: Profile, label: str) -> None:
        """Add the renewables that only the demand table names, and raise every problem."""
        for name, limits in profile.series.pop("renewables", {}).items():
            try:
                members.setdefault("renewables", []).append(Renewable(name, **{"p_max": None} | limits))
            except InputError as error:
                self._problems += [f"{label}: {problem}" for problem in error.problems]
        for title, series in profile.series.items():
            names = [member.name for member in members.get(title, ())]
            for stranger in list(series)[:20]:
                why = f"there is no {ALL_LISTS[title].LABEL} {shown(stranger)}{suggestion(stranger, names)}"
                why += f"; a column of the demand table names it, but no row of the {title} table does"
                self._problems.append(f"{profile.table.label if profile.table else label}: {why}")
        if profile.table:
            doubt_demand(profile.table, [unit.capacity for unit in members[UNITS]])
        unused = self._headers.unused()
        if self._problems or unused:
            raise InputError(*self._problems, *unused)

    def _replaced(self, old: Profile, grids: list[Grid], renewables: Sequence[str] = ()) -> Profile:
        """`old`, with whatever the demand table in `grids` gives."""
        label = grids[0].label if grids else "demand"
        section = self._choose(self._sections(grids, bare=True), DEMAND, label)
        _note_unread(grids, [section])
        if not section:
            self._problems.append(f"{label}: found no demand; it needs a column or a row of numbers")
            return old
        table = build_table(section, self._headers, self._problems)
        table.period_hours = hours_before = old.settings.get("period_hours", 1.0)
        new = read_profile(table, self._reserve_is_given)
        self._scales_buses = "buses" in old.series and "buses" not in new.series and "demand" in new.settings
        settings = {key: value for key, value in old.settings.items() if key != "demand"} | new.settings
        if old.settings and "period_hours" not in new.settings and hours_before != 1:
            notify(f"{label}: the case's period_hours {hours_before:g} is kept")
        elif old.settings and settings.get("period_hours", 1.0) != hours_before:
            notify(f"{label}: period_hours changes from {hours_before:g} to {settings['period_hours']:g}")
        if self._reserve_is_given and "reserve" not in new.settings:
            settings.pop("reserve", None)
        elif "reserve" not in new.settings and (reserve := settings.get("reserve")):
            if len(set(reserve)) == 1:
                settings["reserve"] = reserve[0]
            elif len(reserve) != new.periods:
                self._problems.append(
                    f"{label}: has {new.periods} periods, but the case's reserve has {len(reserve)}; "
                    "add a reserve column, or pass --reserve"
                )
            notify(f"{label}: the case's own reserve is kept, in MW; --reserve sets another")
        own = [*renewables, *old.series.get("renewables", ())]
        if kept := [name for name in own if name not in new.series.get("renewables", ())]:
            notify(f"{label}: the case's own renewables are kept: {name_list(kept)}")
        for title, series in new.series.items():
            for name, values in series.items():
                # A renewable's old minimum belongs to its old maximum.
                fresh = {"p_min": 0.0} if title == "renewables" and "p_max" in values else {}
                old.series.setdefault(title, {}).setdefault(name, {}).update(fresh | values)
        return Profile(new.periods, settings, old.series, new.table)

    def _note_defaults(self, settings: dict[str, Any]) -> None:
        has_reserve = self._reserve_is_given or "reserve" in settings
        defaults = {"period_hours": 1} | ({"reserve_rule": "capacity"} if has_reserve else {"reserve": 0})
        if assumed := [f"{key} {value}" for key, value in defaults.items() if key not in settings]:
            notify(f"assumed for the case: {', '.join(assumed)}")


def _add_prices(members: dict[str, Any], profile: Profile) -> None:
    """A price by period needs no row of its own."""
    for name, series in profile.series.pop(PRICES, {}).items():
        members.setdefault(PRICES, {})[name] = series["price"]


def _is_named(grid: Grid, kind: str) -> bool:
    return bool(re.fullmatch(_SHEET_NAMES[kind], grid.sheet.strip(), re.IGNORECASE))


def _note_unread(grids: list[Grid], read: list[Section | None]) -> None:
    for grid in grids:
        if any(read) and grid.rows and not any(section and section.grid is grid for section in read):
            keys = LIST_KEYS.get(grid.sheet.strip().lower())
            why = f", as it lacks our headers: {', '.join(keys)}" if keys else ""
            notify(f"{grid.label}: ignored{why}")


def _no_unit_table(grids: list[Grid]) -> str:
    if not (rows := [row for grid in grids for row in grid.rows[:20]]):
        return "is empty"
    widths = Counter(len(row.cells) for row in rows)
    is_ragged = len(widths) > 2 and max(widths.values()) * 3 < len(rows) * 2
    if grids[0].separator and (is_ragged or max(widths) == 1):
        return f"is in no format that fastucp reads: {FORMATS_READ}"
    widest = max(rows, key=lambda row: len(row.filled))
    found = f"row {widest.number} has {name_list([cell_text(cell) for cell in widest.filled], 12)}"
    needed = "such as name, p_min, p_max and cost_linear"
    if widest is rows[0] and any(map(is_number, widest.filled)):
        return f"has no header row ({found}); add one, {needed}, or pass --columns POSITION=OURS"
    return f"found no table of units; it needs headers {needed}, but {found}; --columns THEIRS=OURS maps them"
