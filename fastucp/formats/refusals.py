"""What another tool's file holds and our model can't, each said once with the entries that have it."""

from collections.abc import Iterable

from fastucp.formats.remarks import name_list

FORMATS_READ = (
    "a table with a header row (CSV, TSV, text or .xlsx), JSON (fastucp, pglib-uc or UnitCommitment.jl), "
    "a PyPSA network (.nc or a CSV folder), a MATPOWER .m file, or RTS-GMLC's folder of tables"
)


class Refusals:
    def __init__(self) -> None:
        self._names: dict[tuple[str, str], list[str]] = {}

    def add(self, label: str, names: Iterable[object], what: str) -> None:
        for name in names:
            self._names.setdefault((label, what), []).append(str(name))

    def lines(self) -> list[str]:
        return [
            f"{label} {name_list(names)}: fastucp can't hold {what}"
            if any(names)
            else f"{label}: fastucp can't hold {what}"
            for (label, what), names in self._names.items()
        ]
