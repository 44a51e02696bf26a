"""What a header means, by the usual spellings and the user's own `columns`."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

from fastucp.errors import InputError
from fastucp.formats.tables import spellings
from fastucp.formats.tables.grid import Cell
from fastucp.formats.tables.measures import HOURLY, HOURS, LINEAR, MONEY, POWER, fits, parse_measure
from fastucp.formats.tables.names import name_from_cell
from fastucp.formats.tables.spellings import COLUMNS, DEMAND, UNITS
from fastucp.model.fields import shown, suggestion

IGNORE = "ignore"
_LONGEST_HEADER = 100
_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_WORD = re.compile(r"[^\W_]+|[$€£¥₹%]")
_MEMBER = re.compile(rf"({'|'.join(spellings.MEMBER_KEYS)}) ?: ?(.+)", re.IGNORECASE | re.DOTALL)
_PATTERNS = {
    kind: re.compile("|".join(f"(?P<{key}>{pattern})" for key, (_, pattern) in columns.items()))
    for kind, columns in COLUMNS.items()
}


@dataclass(frozen=True)
class Heading:
    """`member` is the unit or renewable that a column of the demand table belongs to."""

    key: str
    measure: str = ""
    member: str | None = None


class Headers:
    def __init__(self, columns: Mapping[str, str] | str | None) -> None:
        self._given = _pairs(columns)
        self._renames = {_letters(theirs): ours for theirs, ours in self._given.items()}
        self._used: set[str] = set()
        self._known: dict[tuple[str, str], Heading | None] = {}

    def read(self, cell: Cell, kind: str) -> Heading | None:
        if not isinstance(cell, str) or not cell:
            return None
        if (cell, kind) not in self._known:
            self._known[cell, kind] = self._renamed(cell, kind) or _standard(cell, kind)
        return self._known[cell, kind]

    def key(self, cell: Cell, kind: str) -> str | None:
        heading = self.read(cell, kind)
        return heading.key if heading and heading.key != IGNORE else None

    def is_renamed(self, header: str, kind: str) -> bool:
        return self._renamed(header, kind) is not None

    def note_use(self, header: str) -> None:
        self._used.update(_forms(header))

    def unused(self) -> list[str]:
        return [theirs for theirs in self._given if _letters(theirs) not in self._used]

    def _renamed(self, header: str, kind: str) -> Heading | None:
        if not self._renames:
            return None
        ours = next((self._renames[form] for form in _forms(header) if form in self._renames), None)
        if ours is None or ours == IGNORE:
            return Heading(IGNORE) if ours else None
        heading = _standard(ours, kind)
        if heading is None:
            return None
        if heading.key == "renewable" and _letters(ours) == "renewable":
            heading = replace(heading, member=_without_brackets(header))
        usual = _standard(header, kind)
        measure = heading.measure or (usual.measure if usual else " ".join(_BRACKETS.findall(header)))
        return replace(heading, measure=measure)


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


def _letters(text: str) -> str:
    return "".join(_words(text)) or text


def _without_brackets(header: str) -> str:
    return _BRACKETS.sub("", header).strip()


def _forms(header: str) -> tuple[str, str]:
    return _letters(header), _letters(_without_brackets(header[:_LONGEST_HEADER]))


def _standard(header: str, kind: str) -> Heading | None:
    if member := _MEMBER.fullmatch(header):
        return (
            Heading(member[1].lower(), member=name_from_cell(member[2].strip())) if kind == DEMAND else None
        )
    if len(header) > _LONGEST_HEADER:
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
    for cut in range(len(words) - 1, 0, -1):  # a measure without brackets, as in "p_max_mw"
        tail = " ".join([*words[cut:], *brackets])
        parsed = parse_measure(tail)
        if parsed.unknown or not parsed.stated or not (key := _key(words[:cut], tail, kind)):
            continue
        quantity = COLUMNS[kind][key][0]
        share = key == "reserve" and is_percent(tail)
        suits = fits(tail, quantity) if quantity else key in ("a", "c", "time") and not parsed.unusable
        if key != "renewable" and (share or suits):
            return Heading(key, tail)
    return _renewable(header, words, measure) if kind == DEMAND else None


def is_percent(measure: str) -> bool:
    return _letters(measure) in ("%", "pct", "percent", "%ofdemand", "%ofload")


def _key(words: list[str], measure: str, kind: str) -> str | None:
    letters = "".join(words)
    if match := _PATTERNS[kind].fullmatch(letters):
        return match.lastgroup
    if kind == UNITS and (parsed := parse_measure(measure)).stated and not parsed.unusable:
        if parsed.money or parsed.energy:
            stated = {LINEAR} if parsed.power else {HOURLY, MONEY} if parsed.time else {MONEY}
        else:
            stated = {POWER} if parsed.power else {HOURS}
        for pattern, keys in spellings.BY_MEASURE.items():
            if re.fullmatch(pattern, letters):
                return next((key for key in keys if COLUMNS[UNITS][key][0] in stated), None)
    return None


def _renewable(header: str, words: list[str], measure: str) -> Heading | None:
    stems = {word.rstrip("0123456789") for word in words}
    if stems.isdisjoint(spellings.RENEWABLE_WORDS) or not stems.isdisjoint(spellings.NOT_POWER_WORDS):
        return None
    last = parse_measure(words[-1])
    if not measure and (last.power or words[-1] in ("pu", "%", "pct")):
        measure = words[-1]
    return Heading("renewable", measure, _without_brackets(header))
