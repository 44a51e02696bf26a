"""What a header means, by the usual spellings and the user's own `columns`."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import takewhile
from typing import NamedTuple

from fastucp.errors import InputError, notify
from fastucp.formats.answers import Answers
from fastucp.formats.remarks import name_list
from fastucp.formats.tables import meanings
from fastucp.formats.tables.grid import Cell
from fastucp.formats.tables.meanings import COLUMNS, DEMAND, SIZED_KEYS, UNITS
from fastucp.formats.tables.measures import HOURLY, HOURS, LINEAR, MONEY, POWER, factor, parse_measure
from fastucp.formats.tables.names import name_from_cell, name_to_cell
from fastucp.formats.tables.numbers import is_number
from fastucp.model.case import ALL_LISTS
from fastucp.model.fields import shown, suggestion
from fastucp.model.quantities import RATE_KEYS

IGNORE = "ignore"
_LONGEST_HEADER = 100
_MOST_MEASURE_WORDS = 8
_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_WORD = re.compile(r"[^\W_]+|[$€£¥₹%]")
# Demand-table headers such as "p_max:G3" and "storage.inflow:Lake", and a unit table's such as "rate:CO2".
_SERIES_KEYS = [
    f"{title}.{key}".removeprefix("units.") for title, kind in ALL_LISTS.items() for key in kind.SERIES
]
_MEMBER_KEYS = {
    DEMAND: (*_SERIES_KEYS, "commodity_prices.price", "renewable", "renewable_min"),
    UNITS: ("rate", *RATE_KEYS),
}
_MEMBER = re.compile(r"([\w.]+) ?: ?(.+)", re.DOTALL)
_RENEWABLE_KEYS = {"renewable": "renewables.p_max", "renewable_min": "renewables.p_min"}
_PATTERNS = {
    kind: re.compile("|".join(f"(?P<{key}>{meaning.spelling})" for key, meaning in columns.items()))
    for kind, columns in COLUMNS.items()
}


class Heading(NamedTuple):
    """`member` is the unit, store or other entry that a column of the demand table belongs to."""

    key: str
    measure: str = ""
    member: str | None = None


class Headers:
    def __init__(self, answers: Answers) -> None:
        self._on_file = answers.on_file
        self._values = {key: value for key, value in answers.pairs.items() if is_number(value)}
        self._given = {theirs: ours for theirs, ours in answers.pairs.items() if theirs not in self._values}
        known = [*COLUMNS[UNITS], *COLUMNS[DEMAND]]
        if problems := [
            f"columns: {key}={ours} needs a number in place of {ours}"
            if ours == "HOURS"
            else f"columns: there is no column {shown(ours)}{suggestion(ours, known)}"
            for key, ours in [*self._given.items(), *(("", key) for key in self._values)]
            if (ours == "HOURS" and key.endswith("_hours")) or not (ours == IGNORE or _is_ours(ours))
        ]:
            raise InputError(*problems)
        self._numbered = {theirs: ours for theirs, ours in self._given.items() if theirs.isdigit()}
        self._renames = {
            letters(theirs): ours for theirs, ours in self._given.items() if not theirs.isdigit()
        }
        self._used: set[str] = set()
        self._known: dict[tuple[str, str], Heading | None] = {}

    def read(self, cell: Cell, kind: str) -> Heading | None:
        if not isinstance(cell, str) or not cell or cell.startswith("[["):
            return None
        if (cell, kind) not in self._known:
            self._known[cell, kind] = self._renamed(cell, kind) or _standard(cell, kind)
        return self._known[cell, kind]

    def key(self, cell: Cell, kind: str) -> str | None:
        heading = self.read(cell, kind)
        return heading.key if heading and heading.key != IGNORE else None

    def has_positions(self, kind: str) -> bool:
        return any(_standard(ours, kind) for ours in self._numbered.values())

    def read_row(self, titles: Mapping[int, str], kind: str) -> list[tuple[Heading | None, bool]]:
        """Each title's meaning, and whether the user gave it. A number that is no title is a position."""
        meanings = []
        for position, title in titles.items():
            self._used.update(forms(title))
            given = _as_ours(title, self._numbered.get(title), kind) or self._renamed(title, kind)
            ours = None if str(position) in titles.values() else self._numbered.get(str(position))
            # Only its meaning tells which table a position is in, so none can be ignored.
            if ours != IGNORE and (by_position := _as_ours(title, ours, kind)):
                self._used.add(str(position))
                given = by_position
            meanings.append((given or self.read(title, kind), given is not None))
        return meanings

    def values(self, kind: str) -> list[tuple[Heading, str]]:
        """What the user gave for every row, as in fuel_price=3."""
        found = {key: heading for key in self._values if (heading := _standard(key, kind))}
        self._used.update(map(letters, found))
        return [(heading, self._values[key]) for key, heading in found.items()]

    def unused(self) -> list[str]:
        """Saved answers may be meant for other tables too, so those get only a notice."""
        unused = [theirs for theirs in (*self._given, *self._values) if letters(theirs) not in self._used]
        if saved := [theirs for theirs in unused if theirs in self._on_file]:
            notify(f"columns: no table has {name_list(saved)}, which the saved answers name")
        return [f"columns: no table has a column {theirs!r}" for theirs in unused if theirs not in saved]

    def _renamed(self, header: str, kind: str) -> Heading | None:
        if not self._renames:
            return None
        ours = next((self._renames[form] for form in forms(header) if form in self._renames), None)
        return _as_ours(header, ours, kind)


def _is_ours(header: str) -> bool:
    return any(_standard(header, kind) for kind in COLUMNS)


def _as_ours(header: str, ours: str | None, kind: str) -> Heading | None:
    if ours is None or ours == IGNORE:
        return Heading(IGNORE) if ours else None
    heading = _standard(ours, kind)
    if heading is None:
        return None
    if _without_brackets(ours) in COLUMNS[kind]:  # our own key, whatever its measure suggests
        heading = heading._replace(key=_without_brackets(ours))
    if heading.key == "renewable" and letters(_without_brackets(ours)) == "renewable":
        heading = heading._replace(member=_without_brackets(header) or "renewable")
    usual = _standard(header, kind)
    return heading._replace(measure=heading.measure or (usual.measure if usual else measure_in(header)))


def series_header(title: str, key: str, name: str) -> str:
    return f"{title}.{key}:".removeprefix("units.") + name_to_cell(name)


def list_and_key(member_key: str) -> tuple[str, str]:
    title, _, key = _RENEWABLE_KEYS.get(member_key, member_key).rpartition(".")
    return title or UNITS, key


def series_path(header: str) -> tuple[str, ...]:
    """Where a scenario's changes have the series that a header of the demand table names."""
    heading = _standard(header, DEMAND)
    if not heading or heading.member is None:
        return (header.lower(),) if header.lower() in ("demand", "reserve") else ()
    title, key = list_and_key(heading.key)
    return (title, heading.member) if title == "commodity_prices" else (title, heading.member, key)


def measure_in(header: str) -> str:
    """The measure of an unknown header: what stands in brackets, or last words such as "MMBtu per MW"."""
    words = takewhile(lambda word: len(word) > 1 and not parse_measure(word).unknown, _words(header)[::-1])
    tail = " ".join(reversed([*takewhile(str.isalpha, words)]))
    is_measure = parse_measure(tail).power or parse_measure(tail).fuel
    return " ".join(_BRACKETS.findall(header)) or (tail if is_measure else "")


def _words(text: str) -> list[str]:
    return _WORD.findall(unicodedata.normalize("NFKC", text).lower())


def letters(text: str) -> str:
    return "".join(_words(text)) or text


def _without_brackets(header: str) -> str:
    return _BRACKETS.sub("", header).strip()


def forms(header: str) -> tuple[str, str]:
    return letters(header), letters(_without_brackets(header[:_LONGEST_HEADER]))


def _standard(header: str, kind: str) -> Heading | None:
    member = _MEMBER.fullmatch(header)
    for own_kind, keys in _MEMBER_KEYS.items():
        if member and member[1].lower() in keys:
            heading = Heading(member[1].lower(), member=name_from_cell(member[2].strip()))
            return heading if kind == own_kind else None
    if len(header) > _LONGEST_HEADER or not any(map(str.isalpha, header)):
        return None
    brackets = _BRACKETS.findall(header)
    measure = " ".join(part for part in brackets if parse_measure(part).stated)
    remarks = " ".join(part for part in brackets if not parse_measure(part).stated)
    words = _words(_without_brackets(header))
    # A remark may finish the name, as in "Start cost (hot)".
    if remarks and (key := _key(words + _words(remarks), measure, kind)):
        return Heading(key, measure)
    measure = " ".join(brackets)
    if (key := _key(words, measure, kind)) and key != "renewable":
        return Heading(key, measure)
    # A measure without brackets, as in "p_max_mw".
    for cut in range(len(words) - 1, 0, -1)[:_MOST_MEASURE_WORDS]:
        tail = " ".join([*words[cut:], *brackets])
        parsed = parse_measure(tail)
        if parsed.unknown or not parsed.stated or not (key := _key(words[:cut], tail, kind)):
            continue
        quantity = COLUMNS[kind][key].quantity
        sized = key in (*SIZED_KEYS, "reserve")
        suits = factor(tail, quantity, sized) if quantity else key in ("a", "c", "time") and parsed.plain
        if key != "renewable" and suits:
            return Heading(key, tail)
    return _renewable(header, words, measure) if kind == DEMAND else None


def _key(words: list[str], measure: str, kind: str) -> str | None:
    spelt = "".join(words)
    if kind == UNITS and (parsed := parse_measure(measure)).stated and parsed.plain:
        if parsed.money or parsed.energy:
            stated = {LINEAR} if parsed.power else {HOURLY, MONEY} if parsed.time else {MONEY}
        else:
            stated = {POWER} if parsed.power else {HOURS}
        for pattern, keys in meanings.BY_MEASURE.items():
            for key in keys if re.fullmatch(pattern, spelt) else ():
                if COLUMNS[UNITS][key].holds in stated:
                    return key
    match = _PATTERNS[kind].fullmatch(spelt)
    return match.lastgroup if match else None


def _renewable(header: str, words: list[str], measure: str) -> Heading | None:
    stems = {word.rstrip("0123456789") for word in words}
    if stems.isdisjoint(meanings.RENEWABLE_WORDS) or not stems.isdisjoint(meanings.NOT_POWER_WORDS):
        return None
    last = parse_measure(words[-1])
    if not measure and (last.power or words[-1] in ("pu", "%", "pct")):
        measure = words[-1]
    return Heading("renewable", measure, _without_brackets(header))
