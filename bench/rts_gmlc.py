"""Production-cost studies of RTS-GMLC, whose source tables are in the folder of `--rts-gmlc`."""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import fastucp
from bench.measuring import OPTIONS, say, timed
from bench.page import percent, ratio, seconds, table
from fastucp.formats.rts_gmlc.folder import read_table, source_folder
from fastucp.formats.rts_gmlc.generators import emission_factors
from fastucp.studies.benchmark.measure import peak_mebibytes
from fastucp.studies.workers import local_processes

_GAP = 1e-3
_ROLL = {"gap": _GAP, "window": 48, "overlap": 24}
_DAY = {"start": "2020-07-05", "end": "2020-07-06"}
_FORTNIGHT = {"start": "2020-07-05", "end": "2020-07-19"}
_YEAR = {"start": "2020-01-01", "end": "2021-01-01"}
_PLEXOS = 27_012_409  # the day-ahead run of that fortnight that RTS-GMLC publishes
_TIMES_THE_PEER_LIMIT = 10
_POUNDS_A_TONNE = 2204.62262
_HEADER = ("study", "measured")


def _load(folder: Path | None, dates: dict[str, str], series: str = "day_ahead") -> fastucp.Case:
    with warnings.catch_warnings(action="ignore", category=fastucp.Notice):
        return fastucp.load(folder, **dates, series=series)


def day_ahead() -> str:
    return table(_HEADER, (_one_day() | _fortnight()).items())


def _one_day() -> dict[str, str]:
    case = _load(OPTIONS.rts_gmlc, _DAY)
    fastucp.solve(case, gap=0.1)  # loads the kernels
    took, result = timed(lambda: fastucp.solve(case, gap=_GAP))
    rows = {"5 July": f"{seconds(took)} s, cost {result.total_cost:,.0f}, gap {percent(result.gap)}"}
    say("5 July: Egret")
    limit = _TIMES_THE_PEER_LIMIT * OPTIONS.peer_limit
    script = Path(__file__).with_name("egret_day.py")
    words = [
        OPTIONS.egret or sys.executable,
        script,
        source_folder(OPTIONS.rts_gmlc),
        *_DAY.values(),
        _GAP,
        limit,
    ]
    done = subprocess.run(list(map(str, words)), stdout=subprocess.PIPE, text=True, check=True)
    egret = json.loads(done.stdout.splitlines()[-1])
    return rows | {"5 July by Egret on HiGHS": f"{seconds(egret['seconds'])} s, cost {egret['cost']:,.0f}"}


def _fortnight() -> dict[str, str]:
    case = _load(OPTIONS.rts_gmlc, _FORTNIGHT)
    took, result = timed(lambda: fastucp.solve(case, **_ROLL))
    fitted = sum(tonnes.sum() for tonnes in result.commodities["CO2"].values())
    bare = fastucp.solve(case.without(*(store.name for store in case.storage)), **_ROLL)

    def cost(run: fastucp.Result) -> str:
        return f"cost {run.total_cost:,.0f}, {run.total_cost / _PLEXOS - 1:+.1%} on PLEXOS"

    return {
        "5 to 18 July, rolling": f"{seconds(took)} s, {cost(result)}",
        "the same without the CSP plant and the battery": cost(bare),
        "CO2 over that of the heat curves": percent(fitted / _curves_co2(result) - 1, 1),
    }


def _curves_co2(result: fastucp.Result) -> float:
    """These units pay for nothing but fuel, so their cost over its price is their heat."""
    rows = {row.text("GEN UID"): row for row in read_table(source_folder(OPTIONS.rts_gmlc), "gen.csv")}
    costs = (result.costs.running + result.costs.startup).sum(axis=1)
    plants = [rows[unit.name] for unit in result.case.units]
    pounds_by_cost = [emission_factors(row)["CO2"] / row.number("Fuel Price $/MMBTU") for row in plants]
    return float(np.dot(costs, pounds_by_cost)) / _POUNDS_A_TONNE


def fortnight() -> str:
    return _simulated(_FORTNIGHT)


def year() -> str:
    return _simulated(_YEAR)


def _simulated(dates: dict[str, str]) -> str:
    with local_processes(1) as pool:  # for a peak of memory that is its own
        return pool.submit(_simulate, OPTIONS.rts_gmlc, dates).result()


def _simulate(folder: Path, dates: dict[str, str]) -> str:
    first = {"start": dates["start"], "end": f"{dates['start']}T03:00"}
    fastucp.simulate(_load(folder, first), _load(folder, first, "real_time"))  # loads the kernels
    reading, cases = timed(lambda: (_load(folder, dates), _load(folder, dates, "real_time")))
    stages = set()

    def tell(progress: fastucp.Progress) -> None:
        if progress.stage not in stages:
            stages.add(progress.stage)
            say(f"{progress.seconds:.0f} s: {progress.stage}")

    took, real = timed(lambda: fastucp.simulate(*cases, gap=_GAP, progress=tell))
    ahead = real.day_ahead
    shed = real.shed.sum() * real.case.period_hours
    rows = {
        "reading the tables": f"{seconds(reading)} s",
        "the simulation, with its checking": f"{seconds(took)} s",
        "of which the day-ahead solves": f"{seconds(ahead.seconds)} s",
        "the whole over those solves": ratio(took / ahead.seconds),
        "peak memory": f"{peak_mebibytes() or 0:,.0f} MiB",
        "day-ahead cost": f"{ahead.total_cost:,.0f}",
        "real-time cost": f"{real.total_cost:,.0f}",
        "load shed in real time": f"{shed:,.1f} MWh",
    }
    return table(_HEADER, rows.items())
