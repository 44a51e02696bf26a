"""Units of measure, as in "Ramp (MW/min)" or "455 MW", and their factors to MW and hours."""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from fastucp.model.fields import BadValue, shown

# Each quantity with the measure that the model uses for it.
POWER, RAMP, HOURS = "MW", "MW/h", "hours"
MONEY, HOURLY, LINEAR, QUADRATIC = "money", "money/h", "money/MWh", "money/MW²h"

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
_CURRENCY = re.compile(r"(k|m)?([$€£¥₹]|usd|eur|euros?|gbp|inr|rs|cny|rmb|yuan|aud|cad|chf|dollars?|money)")
_THOUSANDS = {"k": 1000, "thousand": 1000, "thousands": 1000, "million": 10**6, "millions": 10**6}
_FILLERS = frozenset(("per", "in", "us", "start", "stop"))
# These would change the numbers in a way that the table doesn't give the means to undo.
_UNUSABLE = re.compile(
    r"%|¢|pu|pct|percent|fraction|cents?|ct|.*btu|[kmg]j|.?cal|.?var|tons?|tonnes?|m|periods?|weeks?|years?|yr"
    r"|10+|0+|[13-9]\d?"
)
_TOKEN = re.compile(r"[km]?[$€£¥₹]|[a-z]+|\d+|[%¢]")


@dataclass
class Measure:
    power: Fraction | None = None
    time: Fraction | None = None
    money: int | None = None
    energy: bool = False
    squared: bool = False
    unusable: bool = False
    unknown: bool = False

    @property
    def stated(self) -> bool:
        return bool(self.power or self.time or self.money or self.unusable)


@lru_cache(maxsize=1024)
def parse_measure(text: str) -> Measure:
    measure = Measure()
    words = unicodedata.normalize("NFKC", text).lower().replace("p.u", "pu")
    for token in _TOKEN.findall(words):
        if power := _POWERS.get(token) or _POWERS.get(token.removesuffix("r").removesuffix("h")):
            measure.squared |= measure.power is not None
            measure.power, measure.energy = power, token not in _POWERS
        elif token in _TIMES:
            measure.time = _TIMES[token]
        elif currency := _CURRENCY.fullmatch(token):
            measure.money = (measure.money or 1) * {None: 1, "k": 1000, "m": 10**6}[currency[1]]
        elif token in _THOUSANDS:
            measure.money = (measure.money or 1) * _THOUSANDS[token]
        elif token == "2" and measure.power:
            measure.squared = True
        elif _UNUSABLE.fullmatch(token) or token == "2":
            measure.unusable = True
        elif token not in _FILLERS:
            measure.unknown = True
    return measure


def factor(text: str, quantity: str) -> Fraction:
    """What to multiply by to get from the measure `text` to the model's measure of `quantity`."""
    measure = parse_measure(text)
    power, time, money = measure.power or _ONE, measure.time or _ONE, measure.money or 1
    physical = not measure.money and not measure.squared
    fits, scale = {
        POWER: (physical and time == 1 and (measure.power or not measure.time), power),
        RAMP: (physical and (measure.power or not measure.time), power / time),
        HOURS: (physical and not measure.power, time),
        MONEY: (not measure.power and time == 1 and (measure.money or not measure.time), _ONE * money),
        HOURLY: (not measure.power, money / time),
        LINEAR: (not measure.squared and time == 1, money / power),
        QUADRATIC: (time == 1, money / power**2),
    }[quantity]
    if measure.unusable or not fits:
        raise BadValue(f"{shown(text)} can't be turned into {quantity}; give the values in {quantity}")
    return scale


def fits(text: str, quantity: str) -> bool:
    try:
        factor(text, quantity)
    except BadValue:
        return False
    return True
