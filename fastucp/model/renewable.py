"""A wind or solar source."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from fastucp.errors import InputError
from fastucp.model.fields import clean_fields, series, shown, text


@dataclass(frozen=True, repr=False)
class Renewable:
    """Free power that may be curtailed from `p_max` to `p_min`, both series. It gives no reserve."""

    name: str
    _: KW_ONLY
    p_min: Any = 0.0
    p_max: Any

    def __post_init__(self) -> None:
        faults = clean_fields(self, {"name": text, "p_min": series, "p_max": series})
        # Series of different lengths are the case's to report: only it knows which is wrong.
        if not faults and len({len(s) for s in (self.p_min, self.p_max) if isinstance(s, tuple)}) < 2:
            crossed = np.flatnonzero(np.greater(self.p_min, self.p_max))
            if crossed.size:
                faults["p_max"] = f"is under p_min in period {crossed[0] + 1}"
        if faults:
            raise InputError(*(f"renewable {shown(self.name)}, {key}: {why}" for key, why in faults.items()))

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "p_min": self.p_min, "p_max": self.p_max}

    def __repr__(self) -> str:
        return f"<Renewable {self.name!r}: up to {np.max(self.p_max, initial=0):g} MW>"
