"""The columns that tables may have: how the field spells each, and what its cells hold.

A header is compared in lower case with only its letters and digits. Each spelling must match it whole.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from fastucp.formats.tables.measures import (
    FRACTION,
    FUEL_PRICE,
    HEAT,
    HEAT_RATE,
    HOURLY,
    HOURS,
    LINEAR,
    MONEY,
    POWER,
    QUADRATIC,
    RAMP,
)
from fastucp.model.case import RESERVE_RULES
from fastucp.model.limits import MAX_MAGNITUDE, MAX_MEGAWATTS

UNITS, DEMAND = "units", "demand"
# What cells hold, if not one of the quantities that have a measure.
NUMBER, NAME, CHOICE, CURVE, EQUATION, TIME = "number", "name", "choice", "curve", "equation", "time"
# The cell of an entry whose values stand in the demand table, and of a unit that is on for an unsaid time.
BY_PERIOD, ON = "by period", "on"
# In place of a value: a cell that says nothing, and one whose fault has been reported.
EMPTY, BAD = object(), object()
PRICE_KEYS = ("shed_cost", "surplus_cost", "reserve_shortfall_cost")


class Meaning(NamedTuple):
    """A cell may have one of `words` in place of a value. For a CHOICE it must, as `choices` tells users."""

    holds: str
    spelling: str = ""
    words: Mapping[str, Any] = {}
    choices: str = ""
    bounds: tuple[float, float] = (-math.inf, math.inf)

    @property
    def quantity(self) -> str | None:
        return None if self.holds in (NUMBER, NAME, CHOICE, CURVE, EQUATION, TIME) else self.holds


YES_OR_NO = dict.fromkeys(("1", "yes", "y", "true", "on", "x"), True)
YES_OR_NO |= dict.fromkeys(("0", "no", "n", "false", "off"), False)
_ANSWER = "1 or 0, or yes or no"
_STATUSES = {"1": 1, "must run": 1, "0": 0, "off": 0, "must be off": 0, "free": None, "none": None}
_STATUS = "'must run' (1), 'off' (0) or 'free'"
_RULES = {rule.replace("_", " "): rule for rule in RESERVE_RULES}
_SERIES = {BY_PERIOD: BY_PERIOD}
_NONE = {"none": None}
_NO_LIMIT = dict.fromkeys(("none", "no limit", "unlimited", "inf", "infinity", "∞"))
_MEGAWATTS = (0.0, MAX_MEGAWATTS)

_UNIT = "(unit|gen|generator|plant)"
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


def _start_cost(heat: str) -> str:
    return f"{heat}{_START}?{_COST}|{_START}({_either_order(_COST, heat)})"


def _minimum_time(state: str) -> str:
    return f"(t|time)?{_MIN}(t|time)?{state}{_TIME}?|(t|time)?{state}{_TIME}?{_MIN}|{state}time|t{state}"


_SMALLEST = f"{_MIN}|{_either_order(_MIN, _POWER + '{1,2}')}|pi{_MIN}|{_MIN}stable.*|msg"
_LARGEST = f"{_MAX}|{_either_order(_MAX, _POWER + '{1,2}')}|pi{_MAX}"
_RATING = "pnom|nameplate|ratedpower|(installed|rated|nameplate)?capacity"
_LINEAR = "(linear|lin|marginal|variable|var|incremental)"
_FIXED = "(fixed|fix|constant|const|noload|standby)"
_RESERVE = "(required|spinning|spin)*reserves?(requirement|required|req)?"
_LOAD = "(total|system|hourly|forecast|actual|power|electricity)*(demand|load)s?(forecast)?"

_OF_UNITS = {
    "name": Meaning(NAME, f"{_UNIT}?name|{_UNIT}|generatingunit|parameters?"),
    "id": Meaning(NAME, f"{_UNIT}?(id|uid|no|nr|number)"),
    "count": Meaning(
        NUMBER, "(unit)?count|(no?|num(ber)?)(of)?(units|available|generators)|quantity|qty|copies"
    ),
    "p_min": Meaning(POWER, _SMALLEST, _SERIES),
    "p_max": Meaning(POWER, f"{_LARGEST}|{_RATING}", _SERIES),
    "p_max_pu": Meaning(FRACTION, "pmaxpu"),
    "cost_quadratic": Meaning(QUADRATIC, f"(marginal)?(cost)?quad(ratic)?{_TERM}|[ac]2|cost2ndorder"),
    "cost_linear": Meaning(LINEAR, f"(cost)?{_LINEAR}{_TERM}|mc|srmc", _SERIES),
    "cost_fixed": Meaning(HOURLY, f"(cost)?{_FIXED}{_TERM}|nlc|[ac]0", _SERIES),
    "cost_points": Meaning(CURVE, "(piecewise)?cost(points|curve)|piecewisecost", _NONE),
    "cost_equation": Meaning(EQUATION, "cost(curve)?(equation|function|polynomial)"),
    "heat_rate": Meaning(HEAT_RATE, "(avg|average|fullload|inc|incremental)?heatrate"),
    "fuel_price": Meaning(FUEL_PRICE, f"(fuel|gas|coal|oil){_COST}"),
    "vom": Meaning(LINEAR, f"(v|var|variable)o(and)?m{_COST}?"),
    # These are known by other headers only where the cost needs them.
    "efficiency": Meaning(FRACTION, "efficiency"),
    "heat_quadratic": Meaning(NUMBER, "heatquadratic"),
    "no_load_heat": Meaning(HEAT, "noloadheat"),
    "start_heat": Meaning(HEAT, "startheat"),
    "a": Meaning(NUMBER, f"{_TERM}(a|alpha|α)i?{_TERM}"),
    "b": Meaning(LINEAR, f"{_TERM}(b|beta|β)i?{_TERM}|[ac]1"),
    "c": Meaning(NUMBER, f"{_TERM}(c|gamma|\u03b3)i?{_TERM}"),
    "ramp": Meaning(RAMP, f"{_MAX}?ramp(ing)?(updown)?{_RATE}|rr", _NO_LIMIT),
    "ramp_up": Meaning(RAMP, f"{_MAX}?(ramp{_RATE}up|upramp){_RATE}|ru|ur|rup|rur", _NO_LIMIT),
    "ramp_down": Meaning(RAMP, f"{_MAX}?(ramp{_RATE}(down|dn)|downramp){_RATE}|rd[nr]?|dr|rdown", _NO_LIMIT),
    "startup_limit": Meaning(POWER, f"(ramp)?{_START}{_LIMIT}|ramplimit{_START}", _NO_LIMIT),
    "shutdown_limit": Meaning(POWER, f"(ramp)?{_STOP}{_LIMIT}|ramplimit{_STOP}", _NO_LIMIT),
    "min_up": Meaning(HOURS, f"{_minimum_time('(up|on|run)')}|mut|ut|mu"),
    "min_down": Meaning(HOURS, f"{_minimum_time('(down|dn|dw|off)')}|mdt|dt|md"),
    "startup_cost": Meaning(MONEY, f"(nonfuel)?({_either_order(_START, _COST)})|suc|stc"),
    "hot_cost": Meaning(MONEY, f"{_start_cost('hot')}|hsc|hc|hcost|suh"),
    "cold_cost": Meaning(MONEY, f"{_start_cost('cold')}|csc|cc|ccost", _NONE),
    "cold_hours": Meaning(HOURS, f"cold{_START}?({_TIME}|hour|hrs)|tcold|cs[ht]|chour|cshours?|cshrs", _NONE),
    "boiler_cost": Meaning(MONEY, f"{_START}?boiler{_COST}?", _NONE),
    "cooling_hours": Meaning(HOURS, f"cooling({_TIME}|timeconstant|constant)", _NONE),
    "shutdown_cost": Meaning(MONEY, f"{_either_order(_STOP, _COST)}|sdc"),
    "shutdown_cost_per_mw": Meaning(LINEAR, f"{_STOP}{_COST}permw"),
    "initial_hours": Meaning(
        HOURS,
        f"{_INITIAL}(hours|status|state|condition|time)|inits|t0|tini|tinit|inis|is",
        {"cold": None, "off": None, "none": None, ON: ON},
    ),
    "up_time_before": Meaning(HOURS, "uptimebefore|timeupt0"),
    "down_time_before": Meaning(HOURS, "downtimebefore|timedownt0"),
    "initially_on": Meaning(CHOICE, "initiallyon|initialon|(unit)?ont0|u0", YES_OR_NO, _ANSWER),
    "initial_output": Meaning(
        POWER,
        f"{_INITIAL}(output|power|generation|p)|pg?(0|ini|init)|poweroutputt0",
        {"unknown": None, "none": None},
    ),
    "status": Meaning(CHOICE, "status", _STATUSES | _SERIES, _STATUS),
    "must_run": Meaning(CHOICE, "mustrun", YES_OR_NO, _ANSWER),
    "in_service": Meaning(CHOICE, "inservice|genstatus|active", YES_OR_NO, _ANSWER),
    "committable": Meaning(CHOICE, "committable", YES_OR_NO, _ANSWER),
    "reserve_max": Meaning(POWER, "reservemax", _NO_LIMIT),
    "quick_start": Meaning(CHOICE, "(quick|fast)start", YES_OR_NO, _ANSWER),
    "fuel": Meaning(NAME, "fuel(type)?"),
    "bus": Meaning(NAME, "bus"),
}
_OF_DEMAND = {
    "demand": Meaning(POWER, f"{_LOAD}|pd|pload", bounds=_MEGAWATTS),
    "reserve": Meaning(POWER, f"{_RESERVE}|sr", bounds=_MEGAWATTS),
    "hour": Meaning(
        NUMBER, "hours?(ending|beginning|no|number|ofday)?|hrs?|h|he|bushours?|stunde|heure|hora"
    ),
    "minute": Meaning(NUMBER, "minutes?"),
    "period": Meaning(NUMBER, "(time|settlement)?(periods?|step|interval|slot)(no|number)?|t|index|quarter"),
    "time": Meaning(TIME, "(date|start|local|utc)?time(stamp)?(utc|local)?|snapshots?|mtu"),
    "date": Meaning(TIME, "(start|settlement|delivery|trading|operating)?date|datum|fecha"),
    "end": Meaning(TIME, "(interval)?end(date|time)?|to"),
    "start": Meaning(TIME, "(interval)?start|from"),
    **{key: Meaning(NUMBER, key) for key in ("year", "month", "day")},
    "period_hours": Meaning(HOURS, "period(hours|length)|duration", bounds=(1e-4, 1e4)),
    "reserve_rule": Meaning(CHOICE, "reserverule", _RULES, " or ".join(RESERVE_RULES)),
    "case_name": Meaning(NAME, "casename"),
    "renewable": Meaning(POWER, "renewable", bounds=_MEGAWATTS),
    **{
        key: Meaning(LINEAR, key.replace("_", ""), {"none": EMPTY}, bounds=(0, MAX_MAGNITUDE))
        for key in PRICE_KEYS
    },
}
COLUMNS = {UNITS: _OF_UNITS, DEMAND: _OF_DEMAND}

# These have no other spellings: an entry's series in the demand table, and the columns of the lists.
_OF_SERIES = {
    **dict.fromkeys(("p_min", "p_max", "renewable", "renewable_min"), Meaning(POWER, bounds=_MEGAWATTS)),
    "status": Meaning(CHOICE, "", _STATUSES, _STATUS),
}
_LIST_WORDS = {"none": EMPTY, "no limit": math.inf, "inf": math.inf, **_SERIES}
_OF_LISTS = {
    **dict.fromkeys(("name", "fuel", "bus", "from_bus", "to_bus", "units"), Meaning(NAME)),
    **dict.fromkeys(("charge_efficiency", "discharge_efficiency"), Meaning(FRACTION, words=_LIST_WORDS)),
    **dict.fromkeys(("efficiency", "loss", "probability"), Meaning(FRACTION, words=_LIST_WORDS)),
    **dict.fromkeys(
        ("direction", "includes", "providers", "offer", "quantity", "of", "series"), Meaning(NAME)
    ),
    **dict.fromkeys(("cyclic", "offline"), Meaning(CHOICE, "", YES_OR_NO, "true or false")),
}


def meaning_of(kind: str, key: str, is_series: bool = False) -> Meaning:
    if kind not in COLUMNS:
        return _OF_LISTS.get(key) or Meaning(NUMBER, words=_LIST_WORDS)
    return (_OF_SERIES if is_series else COLUMNS[kind]).get(key) or Meaning(NUMBER)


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

TERM_KEYS = ("cost_fixed", "cost_linear", "cost_quadratic")  # by the power of the output
COST_KEYS = (*TERM_KEYS, "cost_points")
LIMIT_KEYS = ("ramp", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit")
# These may be given per MW of the unit's p_max.
SIZED_KEYS = ("p_min", *LIMIT_KEYS, "initial_output", "reserve_max", "startup_cost", "start_heat")
# Each amount of fuel, with the cost that it adds to at the fuel's price.
HEATS = {"heat_rate": "cost_linear", "efficiency": "cost_linear", "heat_quadratic": "cost_quadratic"}
HEATS |= {"no_load_heat": "cost_fixed", "start_heat": "startup_cost"}
FUEL_KEYS = (*HEATS, "fuel_price", "vom")
# Too short or too common to show that a row is a header, and of no weight at all.
WEAK_KEYS = frozenset(("name", "id", "count", "a", "b", "c", "status"))
DATE_PARTS = ("start", "end", "year", "month", "day")
SIDE_KEYS = frozenset((*FUEL_KEYS, *DATE_PARTS, "minute", "quick_start", "fuel", "bus", "in_service"))
TIME_KEYS = ("time", "hour", "minute", "period", "date")
CALENDAR_KEYS = (*TIME_KEYS, *DATE_PARTS)
GROUPS = re.compile("(bus|node|zone|area|region|scenario|sample|season)(i|id|no|number|name)?")
RENEWABLE_WORDS = frozenset(("wind", "solar", "pv", "renewable", "renewables", "photovoltaic"))
NOT_POWER_WORDS = frozenset(
    "speed direction irradiance radiation cf factor price cost share capacity installed "  # noqa: SIM905
    "curtailed curtailment error min minimum net minus less".split()
)
