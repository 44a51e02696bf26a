"""Wildcards in lists of files, since Windows shells leave them to the program."""

import glob
import os
from collections.abc import Iterable


def expand_wildcards(words: Iterable[str]) -> list[str]:
    """A word that names a file, or matches none, stays as it is."""
    return [path for word in words for path in _matches(word) or [word]]


def _matches(word: str) -> list[str]:
    if os.path.lexists(word) or not {"*", "?"} & set(word):
        return []
    # Brackets are ordinary in Windows names.
    return sorted(glob.glob(word.replace("[", "[[]")))  # noqa: PTH207
