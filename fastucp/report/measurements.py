"""Benchmark measurements as terminal text."""

from collections.abc import Sequence

from fastucp.report.text import table_with_whole_names, wrapped
from fastucp.studies.benchmark.measure import LP, LP_FIX, PEER, Measurement

# One table would be too wide for a terminal.
_TABLES = (
    ("Seconds", "vs dp", "Worst cost", "Over best", "Gap"),
    ("Peak MiB", "Compile s", "Match s", "Prove s", "Speed-up", "To prove"),
)


def format_measurements(measurements: Sequence[Measurement]) -> str:
    lowest: dict[str, float] = {}
    for each in measurements:
        if each.best_cost is not None:
            lowest[each.case] = min(each.best_cost, lowest.get(each.case, each.best_cost))
    rows = [_cells(each, lowest.get(each.case)) for each in measurements]
    tables = [_table(rows, titles) for titles in _TABLES]
    failures = [wrapped(f"{each.case}, {each.method}: {each.error}") for each in measurements if each.error]
    return "\n\n".join(filter(None, [*tables, "\n".join(failures)]))


def _table(rows: list[dict[str, str]], titles: Sequence[str]) -> str:
    """Without the rows and columns that would be empty."""
    rows = [row for row in rows if any(row[title] for title in titles)]
    shown = [title for title in ("Case", "Method", *titles) if any(row[title] for row in rows)]
    cells = [[row[title] for title in shown] for row in rows]
    return table_with_whole_names(shown, cells, left=(0, 1)) if rows else ""


def _figure(value: float | None, layout: str, floor: bool = False) -> str:
    return "" if value is None else ">" * floor + layout.format(value)


def _cells(each: Measurement, lowest: float | None) -> dict[str, str]:
    def time_to(seconds: float | None) -> str:
        if each.method not in (PEER, LP_FIX):
            return ""
        return _figure(seconds, "{:.2f}") or _figure(each.seconds, "{:.2f}", floor=True)

    excess = (each.cost - lowest) / abs(lowest) if each.cost is not None and lowest else None
    unproven = each.seconds_to_prove is None
    unmatched = unproven if each.method == LP else each.seconds_to_match is None
    return {
        "Case": each.case,
        "Method": each.method,
        "Seconds": _figure(each.seconds, "{:.3f}", floor=each.method == LP and unproven) or "failed",
        "vs dp": _figure(each.times_faster_than_dp, "{:,.1f}x"),
        "Worst cost": _figure(each.cost, "{:,.2f}"),
        "Over best": _figure(excess, "{:.4%}"),
        "Gap": _figure(each.gap, "{:.4%}"),
        "Peak MiB": _figure(each.peak_mib, "{:,.0f}"),
        "Compile s": _figure(each.compile_seconds, "{:.1f}"),
        "Match s": time_to(each.seconds_to_match),
        "Prove s": time_to(each.seconds_to_prove),
        "Speed-up": _speed_up(each.speed_up, floor=unmatched),
        "To prove": _speed_up(each.speed_up_to_prove, floor=unproven),
    }


def _speed_up(ratio: float | None, floor: bool) -> str:
    return _figure(ratio, "{:,.1f}x" if ratio and ratio < 10 else "{:,.0f}x", floor)
