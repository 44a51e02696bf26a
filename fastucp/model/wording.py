"""Counts, and lists of periods and names, short enough for a one-line message."""

from collections.abc import Sequence

import numpy as np

from fastucp.arrays import Flags


def counted(count: int, noun: str) -> str:
    ending = "es" if noun.endswith("s") else "s"
    return f"{count} {noun}{ending * (count != 1)}"


def name_some(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def name_periods(chosen: Flags) -> str:
    """Such as "periods 5 to 17, 20", counting from 1."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2).tolist()
    spans = [f"{first + 1} to {end}" if end > first + 1 else str(end) for first, end in edges]
    return f"period{'s' * (int(chosen.sum()) > 1)} {name_some(spans, 12)}"
