"""What a header means, by the usual spellings and the user's own `columns`."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from fastucp.errors import InputError
from fastucp.formats.tables import meanings
from fastucp.formats.tables.grid import Cell
from fastucp.formats.tables.meanings import COLUMNS, DEMAND, SIZED_KEYS, UNITS
from fastucp.formats.tables.measures import HOURLY, HOURS, LINEAR, MONEY, POWER, factor, parse_measure
from fastucp.formats.tables.names import name_from_cell
from fastucp.model.consistency import LISTS
from fastucp.model.fields import shown, suggestion

IGNORE = "ignore"
_LONGEST_HEADER = 100
_MOST_MEASURE_WORDS = 8
_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_WORD = re.compile(r"[^\W_]+|[$€£¥₹%]")
# Demand-table headers such as "p_max:G3" and "storage.inflow:Lake".
_MEMBER_KEYS = [
    *LISTS[UNITS].SERIES,
    *(rf"{title}\.{key}" for title, kind in LISTS.items() if title != UNITS for key in kind.SERIES),
]
_MEMBER = re.compile(
    rf"({'|'.join(_MEMBER_KEYS)}|renewable|renewable_min) ?: ?(.+)", re.IGNORECASE | re.DOTALL
)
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
    def __init__(self, columns: Mapping[str, str] | str | None) -> None:
        self._given = _pairs(columns)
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
            self._used.update(_forms(title))
            given = _as_ours(title, self._numbered.get(title), kind) or self._renamed(title, kind)
            ours = None if str(position) in titles.values() else self._numbered.get(str(position))
            # Only its meaning tells which table a position is in, so none can be ignored.
            if ours != IGNORE and (by_position := _as_ours(title, ours, kind)):
                self._used.add(str(position))
                given = by_position
            meanings.append((given or self.read(title, kind), given is not None))
        return meanings

    def unused(self) -> list[str]:
        return [theirs for theirs in self._given if letters(theirs) not in self._used]

    def _renamed(self, header: str, kind: str) -> Heading | None:
        if not self._renames:
            return None
        ours = next((self._renames[form] for form in _forms(header) if form in self._renames), None)
        return _as_ours(header, ours, kind)


def _as_ours(header: str, ours: str | None, kind: str) -> Heading | None:
    if ours is None or ours == IGNORE:
        return Heading(IGNORE) if ours else None
    heading = _standard(ours, kind)
    if heading is None:
        return None
    if heading.key == "renewable" and letters(_without_brackets(ours)) == "renewable":
        heading = heading._replace(member=_without_brackets(header) or "renewable")
    usual = _standard(header, kind)
    return heading._replace(measure=heading.measure or (usual.measure if usual else measure_in(header)))


def measure_in(header: str) -> str:
    """The measure of an unknown header: what stands in brackets, or a last word such as "kW"."""
    last_word = "".join(_WORD.findall(header)[-1:])
    return " ".join(_BRACKETS.findall(header)) or (
        last_word if parse_measure(last_word).power and len(last_word) > 1 else ""
    )


def _pairs(columns: Mapping[str, str] | str | None) -> dict[str, str]:
    pairs = columns
    if isinstance(columns, str):
        # A comma ends a pair only after its "=", so that THEIRS may hold commas.
        found = re.findall(r"([^=]+)=([^=,]+)(?:,|$)", columns)
        if ",".join(map("=".join, found)) != columns.removesuffix(","):
            raise InputError(f"columns: expected THEIRS=OURS,THEIRS=OURS, not {shown(columns)}")
        pairs = dict(found)
    if pairs is None:
        return {}
    if not isinstance(pairs, Mapping) or not all(isinstance(ours, str) for ours in pairs.values()):
        raise InputError(f"columns: must map their headers to ours, not {shown(columns)}")
    given = {str(theirs).strip(): ours.strip() for theirs, ours in pairs.items()}
    problems = [
        f"columns: there is no column {shown(ours)}{suggestion(ours, [*COLUMNS[UNITS], *COLUMNS[DEMAND]])}"
        for ours in given.values()
        if ours != IGNORE and not _standard(ours, UNITS) and not _standard(ours, DEMAND)
    ]
    if problems:
        raise InputError(*problems)
    return given


def _words(text: str) -> list[str]:
    return _WORD.findall(unicodedata.normalize("NFKC", text).lower())


def letters(text: str) -> str:
    return "".join(_words(text)) or text


def _without_brackets(header: str) -> str:
    return _BRACKETS.sub("", header).strip()


def _forms(header: str) -> tuple[str, str]:
    return letters(header), letters(_without_brackets(header[:_LONGEST_HEADER]))


def _standard(header: str, kind: str) -> Heading | None:
    if member := _MEMBER.fullmatch(header):
        heading = Heading(member[1].lower(), member=name_from_cell(member[2].strip()))
        return heading if kind == DEMAND else None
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
