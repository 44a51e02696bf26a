"""Fonts for names that matplotlib's own font lacks, such as Chinese, Japanese and Korean ones."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from fastucp.errors import import_extra


def font_families(texts: Iterable[str]) -> list[str]:
    """matplotlib's chosen families, and after them the machine's that have the characters still missing."""
    families = list(import_extra("matplotlib", "plot").rcParams["font.family"])
    missing = frozenset(ord(char) for text in texts for char in text if not char.isascii())
    return families + _fallbacks(tuple(families), missing) if missing else families


@cache
def _fallbacks(families: tuple[str, ...], missing: frozenset[int]) -> list[str]:
    manager = import_extra("matplotlib.font_manager", "plot")
    missing -= _characters(manager.findfont(manager.FontProperties(family=list(families))))
    found = []
    for font in _installed(manager) if missing else ():
        # "Last Resort" has a box for every character.
        if "Last" not in font.name and (covered := missing & _characters(font.fname)):
            found.append(font.name)
            missing -= covered
        if not missing:
            break
    return found


def _installed(manager: Any) -> Iterator[Any]:
    """The fonts on matplotlib's list, and then any that were installed since it made that list."""
    listed = manager.fontManager.ttflist
    yield from sorted(listed, key=_preference)
    count = len(listed)
    for file in set(manager.findSystemFonts()) - {font.fname for font in listed}:
        with suppress(OSError, RuntimeError):
            manager.fontManager.addfont(file)
    yield from sorted(listed[count:], key=_preference)


def _preference(font: Any) -> tuple[bool, ...]:
    return (
        font.style != "normal",
        font.weight not in (400, "normal"),
        "Mono" in font.name,
        "Sans" not in font.name,
    )


def _characters(file: str) -> set[int]:
    try:
        return set(import_extra("matplotlib.font_manager", "plot").get_font(file).get_charmap())
    except (OSError, RuntimeError):  # it has gone since matplotlib listed it, or is damaged
        return set()
