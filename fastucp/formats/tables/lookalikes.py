"""Columns that are not what their headers say, or that resemble one which the table lacks."""

import re
from collections.abc import Collection
from itertools import pairwise

from fastucp.formats.tables.grid import cell_text
from fastucp.formats.tables.headers import IGNORE, measure_in
from fastucp.formats.tables.meanings import DEMAND, UNITS, YES_OR_NO
from fastucp.formats.tables.table import Column, Table

# Parts of an unknown header, and the keys that they suggest. The first that is found counts.
_LOOKS_LIKE = {
    UNITS: {
        "reactive|mvar|volt|powerfactor|loss|temp|emis|co2|so2|nox|effic|year|reserve": (),
        "ramp.*(cost|time)|(start|noload).*(heat|fuel|btu|gj)(?!.*cost)": (),
        "^sur?$": ("startup_limit", "startup_cost"),
        "^sdr?$": ("shutdown_limit", "shutdown_cost"),
        "start.*(cost|kost)|cost.*start|anfahrkost|^(stcost|fsc|csu|(hot|cold)?start(up)?)$": (
            "startup_cost",
        ),
        "(shut|stop).*cost|cost.*(shut|stop)|^(shutdown|csd)$": ("shutdown_cost",),
        "start.*ramp|ramp.*start": ("startup_limit",),
        "shut.*ramp|ramp.*shut": ("shutdown_limit",),
        "heat|^ramp(agc|10|30|q)$": (),  # the last are MATPOWER's limits on reserve
        "ramp.*up|up.*ramp": ("ramp_up",),
        "ramp.*(down|dn|dw)|down.*ramp": ("ramp_down",),
        "ramp|gradient": ("ramp",),
        "noload|^costperhour$": ("cost_fixed",),
        "quad(?!ran)|cost.*sq|sq.*cost": ("cost_quadratic",),
        "^init.*(cost|invest|soc|capacity|stock|fuel|age$)": (),
        "^init|^(state0|[uv]ini|[uv]init)$": ("initial_output", "initial_hours", "initially_on"),
        "^(online|on|onoff|running|state)$": ("initially_on", "in_service"),
        "^(available|enabled|inuse)$": ("in_service",),
        "mustrun": ("must_run",),
        "^(n|units|num|number|sets|blocks)$": ("count",),
        "^t?min.*(down|off(?!er)|idle|stop|still|rest)|^(td|down)$": ("min_down",),
        "^t?min.*(up(?!p)|run|lauf|(on|line|operat.*)(time|hours|dur))|^(tu|up)$": ("min_up",),
        "^pg?min|^(min|lower).*(power|gen|output|load|cap|limit|bound)|^lsl$": ("p_min",),
    },
    DEMAND: {
        "price|cost|down|nonspin|(load|demand).+reserve": (),
        "reserve": ("reserve",),
    },
}
# These need no question if the table lacks just one of the keys that they suggest.
_TAKEN_IF_LACKING = ("startup", "shutdown", "su", "sd", "costperhour")
_MOST_LIKE_UNITS = 50
_MOST_UNLIKE_COUNTS = 6  # in a longer table, some counts would be equal
_YEARS = frozenset(range(1900, 2101))
# Beside the capacity that stands, the most and the least are bounds on what may be built.
_BUILT = "^(existing|current|initial|residual|built)(cap(acity)?([kmg]w)?|[kmg]w)$|^capacity(existing|built)"
_BOUND = re.compile("((max|min)(imum)?cap(acity)?|cap(acity)?(max|min)(imum)?)([kmg]w)?")
# What PyPSA means by its headers, in a table that has its `p_nom`, and the cells that we can't hold.
_PYPSA_MEASURES = {
    **dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), "pu per period"),
    **dict.fromkeys(("ramp_limit_start_up", "ramp_limit_shut_down"), "pu"),
    **dict.fromkeys(("min_up_time", "min_down_time", "up_time_before", "down_time_before"), "periods"),
}
_PYPSA_UNHELD = {"p_nom_extendable": "true|1", "sign": "-", "e_sum_max": r"\d", "e_sum_min": "[1-9]"}


def settle_headers(table: Table) -> None:
    """Decide the headers of a unit table whose meaning depends on the rest of it."""
    for column in table.columns:
        if not column.renamed and _is_something_else(table, column):
            column.key = None
    if built := table.unread_like(_BUILT):
        for column in table.columns:
            if not column.renamed and _BOUND.fullmatch(column.spelt):
                column.key = IGNORE
        if not table.get("p_max"):
            built[0].key, built[0].measure = "p_max", measure_in(built[0].header)
    for column in table.columns if any(each.header == "p_nom" for each in table.columns) else ():
        measure = None if column.measure else _PYPSA_MEASURES.get(column.header)
        if measure and (measure == "periods" or min(filter(None, table.peek(column)), default=0) <= 1):
            column.measure = measure
        unheld = None if column.key else _PYPSA_UNHELD.get(column.header)
        if unheld and any(re.match(unheld, cell_text(cell).lower()) for cell in column.cells):
            table.ask("has a value that the model can't hold; remove such rows", column)
    ask_about_unread(table)


def _is_something_else(table: Table, column: Column) -> bool:
    """A usual header over values that it can't have."""
    match column.key:
        case "fuel":  # its price
            return column.is_numeric and not table.is_exact
        case "id" if column.spelt == "number":
            return _may_be(table, column, "count")
        case "ramp_down" if column.spelt == "dr":  # a flag for demand response
            return column.answers is not None and not table.has("ramp_up")
        case "quick_start":  # MW, or minutes
            return column.answers is None
        case "committable":
            return not column.answers and YES_OR_NO.keys().isdisjoint(str(c).lower() for c in column.cells)
        case "in_service":  # a year, or active power
            return column.answers is None or (column.spelt == "active" and True not in column.answers)
        case "p_max_pu" if (size := table.get("p_max")) and size.header != "p_nom":  # p_max on a base of MVA
            pairs = zip(table.peek(size), table.peek(column), strict=True)
            bases = {round(mw / pu) for mw, pu in pairs if mw and pu and abs(mw / pu) < 1e9}
            return table.largest(column) > 1 or (bases == {100} and table.largest(size) != 100)
    return False


def ask_about_unread(table: Table, settled: Collection[str] = ()) -> None:
    """No column is left out if it may hold a key that the table lacks, unless that is `settled` elsewhere."""
    patterns = _LOOKS_LIKE[table.kind].items()
    suggested = {
        column: next((keys for part, keys in patterns if re.search(part, column.spelt)), ())
        for column in table.columns
        if not column.key
    }
    # The surest come first, as STARTUP settles what SU is.
    for column in sorted(suggested, key=lambda column: len(suggested[column])):
        keys = [key for key in suggested[column] if key not in settled and _may_be(table, column, key)]
        if not keys:
            continue
        largest = table.largest(column)  # it may be the hours that a start takes, or a year
        is_sure = "cost" in column.spelt or (largest > 24 and not 1950 <= largest <= 2100)
        if len(keys) == 1 and column.spelt in _TAKEN_IF_LACKING and is_sure:
            column.key = keys[0]
        else:
            table.ask(f"is not read, but looks like {' or '.join(keys)}", column, *keys)
            column.key = IGNORE  # one question a column


def _may_be(table: Table, column: Column, key: str) -> bool:
    """Whether the table lacks the key, and the column's values suit it and would change the case."""
    if table.has(key):
        return False
    answers = column.answers or set()
    values = [value for value in table.peek(column) if value is not None]
    distinct = set(values)
    steps = {after - before for before, after in pairwise(values)}
    years = distinct - {0, 9999}  # which stand for "never"
    if years <= _YEARS and any(year % 50 for year in years) and "cost" not in column.spelt:
        return False
    match key:
        case "initially_on" | "must_run":  # that all are "online" says only that they exist
            return True in answers and (False in answers or column.spelt != "online")
        case "in_service" if column.spelt in ("available", "enabled", "inuse"):
            return False in answers
        case "in_service":
            return len(answers) == 2 and not table.has("initially_on")
        case "count":
            are_labels = steps == {1} or len(distinct) == len(values) > _MOST_UNLIKE_COUNTS
            counts_terms = column.spelt == "n" and any(each.spelt == "c1" for each in table.columns)
            are_counts = distinct <= set(range(_MOST_LIKE_UNITS)) and max(values, default=0) > 1
            return are_counts and not (are_labels or counts_terms)
        case "initial_hours" | "initial_output":
            return not distinct <= {0, 1} and (key == "initial_hours" or min(values) >= 0)
    return any(values)
