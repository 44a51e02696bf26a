"""Benchmark measurements as terminal text."""

from collections.abc import Sequence

from fastucp.report.text import format_table, printable
from fastucp.studies.benchmark.measure import PEER, Measurement


def format_measurements(measurements: Sequence[Measurement]) -> str:
    lowest: dict[str, float] = {}
    for each in measurements:
        if each.best_cost is not None:
            lowest[each.case] = min(each.best_cost, lowest.get(each.case, each.best_cost))
    rows = [_cells(each, lowest.get(each.case)) for each in measurements]
    shown = [title for title in rows[0] if any(row[title] for row in rows)]
    table = format_table(shown, [[row[title] for title in shown] for row in rows], left=(0, 1))
    failures = [printable(f"{each.case}, {each.method}: {each.error}") for each in measurements if each.error]
    return "\n".join([table, *failures])


def _cells(each: Measurement, lowest: float | None) -> dict[str, str]:
    def figure(value: float | None, layout: str) -> str:
        return "" if value is None else layout.format(value)

    def time_to(seconds: float | None) -> str:
        raced = each.method == PEER and not each.error
        return figure(seconds, "{:.2f}") or (figure(each.seconds, ">{:.2f}") if raced else "")

    excess = (each.cost - lowest) / abs(lowest) if each.cost is not None and lowest else None
    return {
        "Case": each.case,
        "Method": each.method,
        "Seconds": figure(each.seconds, "{:.3f}") or "failed",
        "vs dp": figure(each.times_faster_than_dp, "{:,.1f}x"),
        "Worst cost": figure(each.cost, "{:,.2f}"),
        "Over best": figure(excess, "{:.4%}"),
        "Gap": figure(each.gap, "{:.4%}"),
        "Peak MiB": figure(each.peak_mib, "{:,.0f}"),
        "Compile s": figure(each.compile_seconds, "{:.1f}"),
        "Match s": time_to(each.seconds_to_match),
        "Prove s": time_to(each.seconds_to_prove),
        "Speed-up": figure(each.speed_up, ">{:,.0f}x" if each.seconds_to_match is None else "{:,.0f}x"),
    }
