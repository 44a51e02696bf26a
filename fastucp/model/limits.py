"""Sizes past which fastucp refuses at once. docs/limits.md states them."""

import math
import os

from fastucp.errors import InputError

MAX_UNITS = 1_000_000
MAX_PERIODS = 200_000
MAX_UNIT_PERIODS = 50_000_000
MAX_FILE_BYTES = 512 * 2**20
MAX_NESTING = 20
# Past these, float64 can't hold the model's tolerances.
MAX_MEGAWATTS = 1e9
MAX_MAGNITUDE = 1e15

_DEFAULT_MEMORY_GIB = 4.0
_MEMORY_VARIABLE = "FASTUCP_MEMORY_GIB"


def require_size(units: int, periods: int) -> None:
    for count, limit, what in (
        (units, MAX_UNITS, "units"),
        (periods, MAX_PERIODS, "periods"),
        (units * periods, MAX_UNIT_PERIODS, "units × periods"),
    ):
        if count > limit:
            raise InputError(f"{what}: {count:,} is past the limit of {limit:,}")


def memory_budget() -> int:
    """Bytes that one solve may plan to use."""
    text = os.environ.get(_MEMORY_VARIABLE, _DEFAULT_MEMORY_GIB)
    try:
        gibibytes = float(text)
    except ValueError:
        gibibytes = math.nan
    if not 0 < gibibytes < math.inf:
        raise InputError(f"{_MEMORY_VARIABLE}: must be a positive number of GiB, not {text!r}")
    return int(gibibytes * 2**30)


def require_memory(needed_bytes: int, what: str, advice: str) -> None:
    budget = memory_budget()
    if needed_bytes > budget:
        raise InputError(
            f"{what} needs {_size(needed_bytes)}, past the memory budget of {_size(budget)} "
            f"({_MEMORY_VARIABLE}); {advice}"
        )


def _size(count: int) -> str:
    if count >= 2**60:  # 2^N can be too large for a float
        return f"about 2^{count.bit_length() - 1} bytes"
    gibibytes = count / 2**30
    return f"{gibibytes:.3g} GiB" if gibibytes < 100 else f"{gibibytes:,.0f} GiB"
