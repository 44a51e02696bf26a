"""Units of measure, as in "Ramp (MW/min)" or "455 MW", and their factors to MW and hours."""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

# Each quantity with the measure that the model uses for it.
POWER, RAMP, HOURS = "MW", "MW/h", "hours"
MONEY, HOURLY, LINEAR, QUADRATIC = "money", "money/h", "money/MWh", "money/MW²h"
HEAT, HEAT_RATE = "MMBtu", "MMBtu/MWh"  # or GJ and GJ/MWh
FUEL_PRICE = "money/MMBtu"  # or money/GJ, or money/MWh of fuel
FRACTION = "shares of 1"

_ONE = Fraction(1)
_POWERS = {"w": _ONE / 10**6, "kw": _ONE / 1000, "mw": _ONE, "gw": _ONE * 1000, "tw": _ONE * 10**6}
_TIMES = {
    word: hours
    for words, hours in (
        ("h hr hrs hour hours", _ONE),
        ("min mins minute minutes", _ONE / 60),
        ("s sec second seconds", _ONE / 3600),
        ("d day days", _ONE * 24),
    )
    for word in words.split()
}
_BTUS = {"btu": _ONE / 10**6, "kbtu": _ONE / 1000, "mbtu": _ONE, "mmbtu": _ONE}
_FUELS = _BTUS | {"kj": _ONE / 10**6, "mj": _ONE / 1000, "gj": _ONE}
GJ_IN_MMBTU, GJ_IN_MWH = 1.055056, 3.6
_SHARES = {"pu": _ONE, "fraction": _ONE} | dict.fromkeys(("%", "pct", "percent", "percentage"), _ONE / 100)
_OF_THE_WHOLE = re.compile(r" of (p_? ?max|p_?nom|max\w*|capacity|rating|demand|load)$")
_CURRENCY = re.compile(r"(k|m)?([$€£¥₹]|usd|eur|euros?|gbp|inr|rs|cny|rmb|yuan|aud|cad|chf|dollars?|money)")
_THOUSANDS = {"k": 1000, "tsd": 1000, "thousand": 1000, "mio": 10**6, "million": 10**6}
_FILLERS = frozenset(("per", "in", "us", "start", "stop", "th", "thermal"))
# These would change the numbers in a way that the table doesn't give the means to undo.
_UNUSABLE = re.compile(
    r"[¢万萬千]|[кг]вт|[à-ÿ]kw|"  # the last is 万kW in a code page that was guessed wrongly
    r"cents?|ct|.*btu|.?cal|.?var|tons?|tonnes?|m|weeks?|years?|yr|10+|0+|[13-9]\d?"
)
_TOKEN = re.compile(r"[km]?[$€£¥₹]|[à-ÿ]kw|[a-z]+|\d+|[%¢万萬千]|[кг]вт")


@dataclass
class Measure:
    power: Fraction | None = None
    time: Fraction | None = None
    money: int | None = None
    share: Fraction | None = None
    fuel: str | None = None
    periods: bool = False
    energy: bool = False
    squared: bool = False
    unusable: bool = False
    unknown: bool = False

    @property
    def stated(self) -> bool:
        return bool(self.power or self.time or self.money or not self.plain)

    @property
    def plain(self) -> bool:
        """Made only of power, time and money."""
        return not (self.share or self.fuel or self.periods or self.unusable)


@lru_cache(maxsize=1024)
def parse_measure(text: str) -> Measure:
    measure = Measure()
    words = unicodedata.normalize("NFKC", text).lower().replace("p.u", "pu")
    words = words.replace("whth", "wh")
    words = re.sub("(?<![a-z])[cp] ?/ ?kwh", "cents/kwh", words)
    for token in _TOKEN.findall(_OF_THE_WHOLE.sub("", words)):
        if power := _POWERS.get(token) or _POWERS.get(token.removesuffix("r").removesuffix("h")):
            measure.squared |= measure.power is not None
            measure.power, measure.energy = power, token not in _POWERS
        elif token in _TIMES:
            measure.time = _TIMES[token]
        elif token in _SHARES:
            measure.share = _SHARES[token]
        elif token in _FUELS:
            measure.fuel = token
        elif token.removesuffix("s") in ("period", "snapshot", "step", "interval"):
            measure.periods = True
        elif currency := _CURRENCY.fullmatch(token):
            measure.money = (measure.money or 1) * {None: 1, "k": 1000, "m": 10**6}[currency[1]]
        elif multiple := _THOUSANDS.get(token.removesuffix("s")):
            measure.money = (measure.money or 1) * multiple
        elif token == "2" and measure.power:
            measure.squared = True
        elif _UNUSABLE.fullmatch(token) or token == "2":
            measure.unusable = True
        elif token not in _FILLERS:
            measure.unknown = True
    return measure


def is_share(text: str, quantity: str | None) -> bool:
    """Whether a value is to be multiplied by a size, as "% of p_max" and a start's "$/MW" are."""
    measure = parse_measure(text)
    return bool(measure.power if quantity in (MONEY, HEAT) else measure.share and quantity != FRACTION)


def factor(text: str, quantity: str, sized: bool = False, period_hours: float = 1.0) -> Fraction | None:
    """What turns the measure `text` into the model's for `quantity`. Only what is `sized` has shares."""
    measure = parse_measure(text)
    power = measure.power or measure.share or _ONE
    time = Fraction(period_hours) if measure.periods else measure.time or _ONE
    money = measure.money or 1
    fuel = _FUELS[measure.fuel] if measure.fuel else _ONE
    physical = not measure.money and not measure.squared
    timed = measure.time or measure.periods
    has_power = measure.power or measure.share
    is_price = measure.money or not measure.stated or (measure.power and text.startswith("per "))
    suits, scale = {
        POWER: (physical and (measure.time is None or (has_power and measure.time == 1)), power),
        RAMP: (physical and (has_power or not timed), power / time),
        HOURS: (physical and not has_power, time),
        MONEY: (time == 1 and not measure.energy and is_price, money / power),
        HOURLY: (not has_power, money / time),
        LINEAR: (not measure.squared and time == 1, money / power),
        QUADRATIC: (time == 1, money / power**2),
        HEAT: (physical and time == 1 and not measure.energy, fuel / power),
        HEAT_RATE: (not measure.money and time == 1, _ONE if measure.squared else fuel / power),
        FUEL_PRICE: (
            not timed and (not has_power or (measure.energy and not measure.fuel)),
            money / fuel / power,
        ),
        FRACTION: (physical and not measure.power and not timed, power),
    }[quantity]
    stray_fuel = measure.fuel and quantity not in (HEAT, HEAT_RATE, FUEL_PRICE)
    stray_half = "half" in text.lower() and quantity in (RAMP, HOURS, HOURLY)  # as in "per half-hour"
    stray_share = is_share(text, quantity) and not sized
    return scale if suits and not (measure.unusable or stray_fuel or stray_half or stray_share) else None


def fuel_size(text: str, is_price: bool = False) -> float | None:
    """In GJ, the MMBtu, GJ or MWh of fuel to which `factor` turns a heat or a price. None if unsaid."""
    measure = parse_measure(text)
    if measure.fuel:
        return GJ_IN_MMBTU if measure.fuel in _BTUS else 1.0
    return GJ_IN_MWH if (measure.energy if is_price else measure.squared) else None
