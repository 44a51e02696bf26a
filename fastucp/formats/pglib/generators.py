"""One pglib-uc thermal generator as a unit, with a remark wherever the reference model differs."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any

from fastucp.formats.remarks import Remarks
from fastucp.model.curves import is_convex, lower_hull
from fastucp.model.unit import Unit

# initial_hours can't be 0. Any small value locks and prices whole hours the same way.
JUST_SWITCHED_HOURS = 0.001
MW_SLACK = 1e-6

_Pairs = list[tuple[float, float]]
_Remark = Callable[[str], None]


def unit_from_generator(name: str, generator: dict[str, Any], holds_reserve: bool, remarks: Remarks) -> Unit:
    remark = partial(remarks.add, name)
    p_min = generator["power_output_minimum"]
    points, p_max = _cost_curve(generator, remark)
    # The reference model ramps the output above p_min, in starts and stops too.
    ramped_start, ramped_stop = p_min + generator["ramp_up_limit"], p_min + generator["ramp_down_limit"]
    if holds_reserve and min(generator["ramp_shutdown_limit"], p_max) > ramped_stop + MW_SLACK:
        remark(
            "in the hour before a stop, reserve counts only up to minimum output + ramp_down_limit, "
            "where pglib-uc counts it up to ramp_shutdown_limit; a schedule may cost more here"
        )
    return Unit(
        name,
        p_min=p_min,
        p_max=p_max,
        cost_points=points,
        ramp_up=generator["ramp_up_limit"],
        ramp_down=generator["ramp_down_limit"],
        startup_limit=min(generator["ramp_startup_limit"], ramped_start),
        shutdown_limit=min(generator["ramp_shutdown_limit"], ramped_stop),
        min_up=generator["time_up_minimum"],
        min_down=generator["time_down_minimum"],
        startup_cost=_tiers(generator, remark),
        status=1 if generator["must_run"] else None,
        **_initial_state(generator, remark),
    )


def _cost_curve(generator: dict[str, Any], remark: _Remark) -> tuple[_Pairs, float]:
    points: _Pairs = generator["piecewise_production"]
    p_min, p_max = generator["power_output_minimum"], generator["power_output_maximum"]
    if abs(shift := p_min - points[0][0]) > MW_SLACK:
        remark(
            "piecewise_production does not begin at power_output_minimum; "
            "it is moved along the MW axis to begin there, as pglib-uc's equations do"
        )
        points = [(mw + shift, cost) for mw, cost in points]
    if (top := max(mw for mw, _ in points)) < p_max - MW_SLACK:
        remark(
            "piecewise_production ends under power_output_maximum, so its end is the unit's p_max; "
            "pglib-uc would count the rest as reserve"
        )
        p_max = max(top, p_min)
    if not is_convex(points):
        remark(
            "piecewise_production is not convex; its lower convex hull is used, as pglib-uc's equations do"
        )
        points = lower_hull(points)
    return points, p_max


def _tiers(generator: dict[str, Any], remark: _Remark) -> _Pairs:
    lags, costs = zip(*generator["startup"], strict=True)
    rising = tuple(accumulate(reversed(costs), min))[::-1]
    if rising != costs:
        remark("a colder start costs less than a hotter one; each start-up cost is capped at the colder ones")
    if lags[0] > max(generator["time_down_minimum"], 1) and rising[0] < rising[-1]:
        remark(
            "the first start-up lag is over time_down_minimum; a shorter rest is priced as the hottest "
            "start, where pglib-uc may price it as the coldest"
        )
    return list(zip(lags, rising, strict=True))


def _initial_state(generator: dict[str, Any], remark: _Remark) -> dict[str, Any]:
    on, output = generator["unit_on_t0"], generator["power_output_t0"]
    key = "time_up_t0" if on else "time_down_t0"
    if not generator[key]:
        remark(f"{key} is 0, which is read as {JUST_SWITCHED_HOURS} h; the minimum time runs in full")
    hours = generator[key] or JUST_SWITCHED_HOURS
    if not on:
        if output:
            remark("power_output_t0 is ignored, as unit_on_t0 is 0")
        return {"initial_hours": -hours}
    if generator["time_down_t0"]:
        remark("time_down_t0 is ignored, as unit_on_t0 is 1; pglib-uc may price an early restart as colder")
    lowest = generator["power_output_minimum"] - generator["ramp_up_limit"]
    if not lowest - MW_SLACK <= output <= generator["power_output_maximum"] + MW_SLACK:
        remark(
            "power_output_t0 is outside the unit's range, which makes pglib-uc's model infeasible; "
            "here the unit may ramp or stop from it"
        )
    return {"initial_hours": hours, "initial_output": output}
