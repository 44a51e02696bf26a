import json


def small_file_text(reserves=(5, 5), **changes):
    """A pglib-uc file; `changes` apply to its first generator."""
    steam = {
        "name": "steam",
        "must_run": 0,
        "power_output_minimum": 20.0,
        "power_output_maximum": 100.0,
        "ramp_up_limit": 30.0,
        "ramp_down_limit": 40.0,
        "ramp_startup_limit": 70.0,
        "ramp_shutdown_limit": 25.0,
        "time_up_minimum": 3,
        "time_down_minimum": 2,
        "power_output_t0": 50.0,
        "unit_on_t0": 1,
        "time_up_t0": 4,
        "time_down_t0": 0,
        "startup": [{"lag": 2, "cost": 100.0}, {"lag": 6, "cost": 250.0}],
        "piecewise_production": curve((20, 400), (60, 1000), (100, 2000)),
    }
    off = {"name": "peaker", "must_run": 1, "unit_on_t0": 0, "power_output_t0": 0, "time_up_t0": 0}
    content = {
        "time_periods": 2,
        "demand": [90, 110],
        "reserves": list(reserves),
        "thermal_generators": {"steam": steam | changes, "peaker": steam | off | {"time_down_t0": 7}},
        "renewable_generators": {"wind": {"power_output_minimum": [0, 1], "power_output_maximum": [8, 9]}},
    }
    return json.dumps(content, indent=1)


def curve(*points):
    return [{"mw": mw, "cost": cost} for mw, cost in points]
