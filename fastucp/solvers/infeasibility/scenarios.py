"""Which scenarios are to blame, by themselves or through the commitment that they share."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from fastucp.model.case import Case
from fastucp.model.stamps import name_times
from fastucp.model.wording import name_some
from fastucp.solvers.infeasibility.wording import why_off, why_on
from fastucp.solvers.problem.data import ProblemData, problem_data
from fastucp.solvers.problem.scenarios import Scenarios

_MOST_STATES_NAMED = 3


def name_scenarios(case: Case, numbers: list[int]) -> str:
    return f"scenario{'s' * (len(numbers) > 1)} {name_some([case.scenarios[k].name for k in numbers])}"


def cause_in_scenarios(case: Case, scenarios: Scenarios, check: Callable[[Case, ProblemData], str]) -> str:
    """`check` gives the cause for which one scenario has no schedule, or nothing."""
    together = {s: cause for s, cause in enumerate(map(check, scenarios.cases, scenarios.parts)) if cause}
    alone = {s: cause for s in together if (cause := check(scenarios.cases[s], _alone(scenarios, s)))}
    if not together:
        return ""
    first, *others = causes = alone or together
    also = f". There is no schedule in {name_scenarios(case, others)} either" if others and alone else ""
    return f"in {name_scenarios(case, [first])}, {causes[first]}{also if alone else sharing(case, scenarios)}"


def _alone(scenarios: Scenarios, s: int) -> ProblemData:
    """Its part has what the other scenarios forbid the shared units, and this has not."""
    return problem_data(scenarios.cases[s], scenarios.parts[s])


def sharing(case: Case, scenarios: Scenarios) -> str:
    """The end of a message: that the commitment is shared, and the states that one scenario forces on all."""
    if not scenarios.shared.any():
        return ""
    forced = "".join(f"; {clause}" for clause in islice(_forced_states(case, scenarios), _MOST_STATES_NAMED))
    return f". Only quick_start units may differ between scenarios{forced}"


def _forced_states(case: Case, scenarios: Scenarios) -> Iterator[str]:
    fleets = [_alone(scenarios, s).fleet for s in range(len(scenarios.parts))]
    for allowed, state, why in (("may_run", "off", why_off), ("may_rest", "on", why_on)):
        may = np.array([getattr(fleet, allowed) for fleet in fleets])
        forced = ~may & may.any(axis=0) & scenarios.shared[:, None]
        for s, i in np.argwhere(forced.any(axis=2)).tolist():
            yield (
                f"{name_scenarios(case, [s])} keeps {case.units[i].name} {state} in "
                f"{name_times(case, forced[s, i])} ({why(scenarios.cases[s], i, int(forced[s, i].argmax()))})"
            )
