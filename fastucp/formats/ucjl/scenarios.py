"""One case with scenarios, from UnitCommitment.jl's one file for each."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fastucp.errors import labelled
from fastucp.formats.remarks import name_list
from fastucp.formats.ucjl.entries import Entry, Reading
from fastucp.model.case import ALL_LISTS, Case
from fastucp.model.fields import positive, shown, text
from fastucp.model.scenario import Scenario

_SETTINGS = ("periods", "period_hours", "shed_cost", "reserve_shortfall_cost", "contingencies")


def joined_case(files: Sequence[tuple[str, dict[str, Any], Case]], name: str) -> Case:
    """`files` has each one's label, content and case. The first is the case that the others change."""
    base_label, _, base = files[0]
    names, weights = [], []
    changes: list[dict[str, Any]] = []
    for label, content, case in files:
        with labelled(label):
            reading = Reading()
            parameters = Entry(reading, "Parameters", "", content["Parameters"])
            names.append(parameters.read("Scenario name", text, case.name))
            weights.append(parameters.read("Scenario weight", positive, 1.0))
            changes.append({})
            for what in _differences(base, case, changes[-1]):
                reading.problems.append(f"{what} from {base_label}, but scenarios can differ only in series")
            reading.raise_problems()
    if len(set(names)) < len(names):  # as when one file was copied to make the others
        names = [case.name for *_, case in files]
    if len(set(names)) < len(names):
        names = [f"s{number}" for number in range(1, len(files) + 1)]
    scenarios = [
        Scenario(own, probability=weight / sum(weights), changes=change)
        for own, weight, change in zip(names, weights, changes, strict=True)
    ]
    return base.replace(name=name, scenarios=scenarios)


def _differences(base: Case, case: Case, changes: dict[str, Any]) -> Iterator[str]:
    """Those in series go into `changes`. The others are named."""
    yield from (f"differs in {key}" for key in _SETTINGS if getattr(base, key) != getattr(case, key))
    for key in ("reserve",) if base.buses else ("demand", "reserve"):
        if not np.array_equal(getattr(base, key), getattr(case, key)):
            changes[key] = getattr(case, key)
    for title, kind in ALL_LISTS.items():
        ours, theirs = ({member.name: member for member in getattr(each, title)} for each in (base, case))
        if odd := sorted(ours.keys() ^ theirs.keys()):
            yield f"differs in having the {kind.LABEL} {name_list(odd)}"
        for own in (own for own in ours if own in theirs and ours[own] != theirs[own]):
            for key in kind.CLEANERS:
                if (value := getattr(theirs[own], key)) == getattr(ours[own], key):
                    continue
                if key in kind.SERIES:
                    changes.setdefault(title, {}).setdefault(own, {})[key] = value
                else:
                    yield f"{kind.LABEL} {shown(own)} differs in {key}"
