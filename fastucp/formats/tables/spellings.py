"""The columns that tables may have, and how the field spells them.

A header is compared in lower case with only its letters and digits. Each pattern must match it whole.
"""

import re

from fastucp.formats.tables.measures import (
    FRACTION,
    FUEL_PRICE,
    HEAT_RATE,
    HOURLY,
    HOURS,
    LINEAR,
    MONEY,
    POWER,
    QUADRATIC,
    RAMP,
)

UNITS, DEMAND = "units", "demand"
PRICE_KEYS = ("shed_cost", "surplus_cost", "reserve_shortfall_cost")

_POWER = "(p|pg|pgen|g|power|poweroutput|output|gen|generation|capacity|cap|load|mw|level|limit|eco)"
_MIN, _MAX = "(min|minimum|minimal)", "(max|maximum|maximal)"
_COST = "(costs?|price)"
_TERM = "(costs?)?(coef|coeff|coefficient|term)?"
_START, _STOP = "(start|startup|startups|su)", "(stop|shutdown|shut|sd)"
_RATE = "(rate|rates|limit|limits|level)*"
_LIMIT = "(limit|ramp|ramplimit|ramprate|capability|capacity)"
_TIME = "(time|times|hours|duration)"
_INITIAL = "(initial|init|ini|in)(unit)?"


def _either_order(first: str, second: str) -> str:
    return f"{first}{second}|{second}{first}"


def _minimum_time(state: str) -> str:
    return f"(t|time)?{_MIN}(t|time)?{state}{_TIME}?|(t|time)?{state}{_TIME}?{_MIN}|{state}time|t{state}"


# key: (quantity, or None where the cells aren't measured; spellings)
COLUMNS: dict[str, dict[str, tuple[str | None, str]]] = {
    UNITS: {
        "name": (None, "(unit|gen|generator|plant)?name|unit|gen|generator|generatingunit|plant|parameters?"),
        "id": (None, "(unit|gen|generator|plant)?(id|uid|no|nr|number)"),
        "count": (
            None,
            "(unit)?count|(n|no|num|number)(of)?(units|available|generators)|quantity|qty|copies",
        ),
        "p_min": (POWER, f"{_MIN}|{_either_order(_MIN, _POWER + '{1,2}')}|pi{_MIN}|{_MIN}stable.*|msg"),
        "p_max": (
            POWER,
            f"{_MAX}|{_either_order(_MAX, _POWER + '{1,2}')}|pi{_MAX}|pnom|nameplate|ratedpower"
            "|(installed|rated|nameplate)?capacity",
        ),
        "p_max_pu": (FRACTION, "pmaxpu"),
        "cost_quadratic": (QUADRATIC, f"(marginal)?(cost)?quad(ratic)?{_TERM}|[ac]2|cost2ndorder"),
        "cost_linear": (LINEAR, f"(cost)?(linear|lin|marginal|variable|var|incremental){_TERM}|mc|srmc"),
        "cost_fixed": (
            HOURLY,
            f"(cost)?(fixed|fix|constant|const|noload|standby){_TERM}|nlc|[ac]0|costperhour",
        ),
        "cost_points": (None, "(piecewise)?cost(points|curve)|piecewisecost"),
        "cost_equation": (None, "cost(curve)?(equation|function|polynomial)"),
        "heat_rate": (HEAT_RATE, "(avg|average|fullload|inc|incremental)?heatrate"),
        "fuel_price": (FUEL_PRICE, f"(fuel|gas|coal|oil){_COST}"),
        "vom": (LINEAR, f"(v|var|variable)o(and)?m{_COST}?"),
        "a": (None, f"{_TERM}(a|alpha|α)i?{_TERM}"),
        "b": (LINEAR, f"{_TERM}(b|beta|β)i?{_TERM}|[ac]1"),
        "c": (None, f"{_TERM}(c|gamma|\u03b3)i?{_TERM}"),
        "ramp": (RAMP, f"{_MAX}?ramp(ing)?(updown)?{_RATE}|rr"),
        "ramp_up": (RAMP, f"{_MAX}?(ramp{_RATE}up|upramp){_RATE}|ru|ur|rup|rur"),
        "ramp_down": (RAMP, f"{_MAX}?(ramp{_RATE}(down|dn)|downramp){_RATE}|rd|dr|rdown|rdn|rdr"),
        "startup_limit": (POWER, f"(ramp)?{_START}{_LIMIT}|ramplimit{_START}"),
        "shutdown_limit": (POWER, f"(ramp)?{_STOP}{_LIMIT}|ramplimit{_STOP}"),
        "min_up": (HOURS, f"{_minimum_time('(up|on|run)')}|mut|ut|mu"),
        "min_down": (HOURS, f"{_minimum_time('(down|dn|dw|off)')}|mdt|dt|md"),
        "startup_cost": (MONEY, f"{_either_order(_START, _COST)}|suc|stc"),
        "hot_cost": (MONEY, f"hot{_START}?{_COST}|{_START}({_either_order(_COST, 'hot')})|hsc|hc|hcost|suh"),
        "cold_cost": (MONEY, f"cold{_START}?{_COST}|{_START}({_either_order(_COST, 'cold')})|csc|cc|ccost"),
        "cold_hours": (HOURS, f"cold{_START}?({_TIME}|hour|hrs)|tcold|csh|cst|chour|cshours?|cshrs"),
        "boiler_cost": (MONEY, f"{_START}?boiler{_COST}?"),
        "cooling_hours": (HOURS, f"cooling({_TIME}|timeconstant|constant)"),
        "shutdown_cost": (MONEY, f"{_either_order(_STOP, _COST)}|sdc"),
        "shutdown_cost_per_mw": (LINEAR, f"{_STOP}{_COST}permw"),
        "initial_hours": (
            HOURS,
            f"{_INITIAL}(hours|status|state|condition|time)|inits|t0|tini|tinit|inis|is",
        ),
        "up_time_before": (HOURS, "uptimebefore|timeupt0"),
        "down_time_before": (HOURS, "downtimebefore|timedownt0"),
        "initially_on": (None, "initiallyon|initialon|(unit)?ont0|u0"),
        "initial_output": (POWER, f"{_INITIAL}(output|power|generation|p)|pg?(0|ini|init)|poweroutputt0"),
        "status": (None, "status"),
        "must_run": (None, "mustrun"),
        "in_service": (None, "inservice|genstatus|active"),
        "committable": (None, "committable"),
        "reserve_max": (POWER, "reservemax"),
        "fuel": (None, "fuel(type)?"),
        "bus": (None, "bus"),
    },
    DEMAND: {
        "demand": (
            POWER,
            "(total|system|hourly|forecast|actual|power|electricity)*(demand|load)s?(forecast)?|pd|pload",
        ),
        "reserve": (POWER, "(required|spinning|spin)*reserves?(requirement|required|req)?|sr"),
        "hour": (None, "hours?(ending|beginning|no|number|ofday)?|hrs?|h|he|bushours?"),
        "period": (None, "(time|settlement)?(periods?|step|interval|slot)(no|number)?|t|index"),
        "time": (None, "(date|start|local|utc)?time(stamp)?(utc|local)?|snapshots?|mtu"),
        "date": (None, "(start|settlement|delivery|trading|operating)?date"),
        "end": (None, "(interval)?end(date|time)?|to"),
        "start": (None, "(interval)?start|from"),
        **{key: (None, key) for key in ("year", "month", "day")},
        "period_hours": (HOURS, "period(hours|length)|duration"),
        "reserve_rule": (None, "reserverule"),
        "case_name": (None, "casename"),
        "renewable": (POWER, "renewable"),
        **{key: (LINEAR, key.replace("_", "")) for key in PRICE_KEYS},
    },
}

# Words that name a column only together with a measure, as in "Cold start (h)" and "Cold start ($)".
BY_MEASURE = {
    f"cold{_START}": ("cold_hours", "cold_cost"),
    f"hot{_START}": ("hot_cost",),
    _START: ("startup_cost", "startup_limit"),
    _STOP: ("shutdown_cost", "shutdown_limit"),
    f"(fuel|energy|running|operating|production|generation)?{_COST}": ("cost_linear", "cost_fixed"),
}

# Columns that give a key of the model in another way.
STAND_INS = {
    "ramp": ("ramp_up", "ramp_down"),
    "ramp_up": ("ramp",),
    "ramp_down": ("ramp",),
    "startup_cost": ("hot_cost",),
    "cost_quadratic": ("a", "c", "cost_points", "cost_equation"),
    "cost_linear": ("b", "cost_points", "cost_equation"),
    "cost_fixed": ("a", "c", "cost_points", "cost_equation"),
    "initial_hours": ("initially_on", "up_time_before", "down_time_before"),
    "initially_on": ("initial_hours", "up_time_before", "down_time_before"),
    "status": ("must_run", "in_service", "committable"),
    "time": ("hour", "period"),
}

LIMIT_KEYS = ("ramp", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit")
# These may be given per MW of the unit's p_max.
SIZED_KEYS = ("p_min", *LIMIT_KEYS, "initial_output", "reserve_max", "startup_cost")
FUEL_KEYS = ("heat_rate", "fuel_price", "vom")
# Too short or too common to show that a row is a header, and of no weight at all.
WEAK_KEYS = frozenset(("name", "id", "count", "a", "b", "c", "status"))
DATE_PARTS = ("start", "end", "year", "month", "day")
SIDE_KEYS = frozenset((*FUEL_KEYS, *DATE_PARTS, "fuel", "bus", "in_service"))
TIME_KEYS = ("time", "hour", "period", "date")
CALENDAR_KEYS = (*TIME_KEYS, *DATE_PARTS)
GROUPS = re.compile("(bus|node|zone|area|region|scenario|sample|season)(i|id|no|number|name)?")
RENEWABLE_WORDS = frozenset(("wind", "solar", "pv", "renewable", "renewables", "photovoltaic"))
NOT_POWER_WORDS = frozenset(
    "speed direction irradiance radiation cf factor price cost share capacity installed "  # noqa: SIM905
    "curtailed curtailment error min minimum net minus less".split()
)
