"""What the plots share: making axes, a time axis that copes with a year, and labels that stay text."""

import math
from collections.abc import Sequence
from datetime import UTC
from typing import Any

import numpy as np

from fastucp.errors import InputError, import_extra
from fastucp.model.case import Case
from fastucp.model.fields import shown
from fastucp.model.result import Result
from fastucp.model.stamps import period_start
from fastucp.model.wording import counted
from fastucp.report.fonts import font_families
from fastucp.report.futures import for_display

Axes = Any  # matplotlib's, which is an extra
FIGURE_SIZE = (9.0, 3.8)
_MOST_STEPS = 400


def require_result(result: object) -> Result:
    if not isinstance(result, Result):
        raise InputError(f"result: must be a fastucp.Result, not {shown(result)}")
    return for_display(result)


def axes_for(ax: Axes, title: str, x_label: str, y_label: str) -> Axes:
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(figsize=FIGURE_SIZE, layout="constrained")[1]
    ax.set(title=title, xlabel=x_label, ylabel=y_label, axisbelow=True)
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:z,.10g}")
    ax.grid(color="#e5e5e5")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def add_legend(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """Labels are set afterwards, since matplotlib hides those that start with _ and typesets $...$."""
    handles, placeholders = [handle for handle, _ in entries], ["label"] * len(entries)
    legend = ax.legend(
        handles, placeholders, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9
    )
    families = font_families(label for _, label in entries)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, parse_math=False, fontfamily=families)


class TimeAxis:
    """Periods, or on a long horizon steps of an hour or of whole days; by date if the case has a start."""

    def __init__(self, case: Case) -> None:
        self._scenarios = len(case.scenarios)
        self.step, hours = 1, case.periods * case.period_hours
        if case.periods > _MOST_STEPS:
            self._step_hours = 1 if hours <= _MOST_STEPS else 24 * math.ceil(hours / 24 / _MOST_STEPS)
            self.step = max(round(self._step_hours / case.period_hours), 1)
        self._firsts = np.arange(0, case.periods, self.step)
        self._counts = np.diff(self._firsts, append=case.periods)
        in_days = hours > 96
        self.label = "Day" if in_days else "Hour"
        self.edges = np.append(self._firsts, case.periods) * case.period_hours / (24 if in_days else 1)
        if start := period_start(case, 0):
            self.label = f"Time ({start.tzname()})" if start.tzinfo else "Time"
            # In matplotlib's days, and on the case's own clock.
            first = import_extra("matplotlib.dates", "plot").date2num(start.replace(tzinfo=None))
            self.edges = first + self.edges / (1 if in_days else 24)

    def title(self, subject: str, summary: str = "mean") -> str:
        if self._scenarios:
            subject += f", mean of {counted(self._scenarios, 'scenario')}"
        if self.step == 1:
            return subject
        each = {1: "hour", 24: "day"}.get(self._step_hours, f"{self._step_hours // 24} days")
        return f"{subject}, {summary} of each {each}"

    def mean(self, values: Any) -> Any:
        return np.add.reduceat(values, self._firsts, axis=-1, dtype=np.float64) / self._counts

    def least(self, values: Any) -> Any:
        return np.minimum.reduceat(values, self._firsts)

    def band(self, ax: Axes, low: Any, high: Any, **style: Any) -> Any:
        """`low` and `high` have one value a step."""
        band = ax.stairs(high, self.edges, baseline=low, fill=True, linewidth=0, **style)
        band.sticky_edges.y.clear()
        return band

    def line(self, ax: Axes, values: Any, **style: Any) -> Any:
        return ax.stairs(self.mean(values), self.edges, baseline=None, **style)

    def fit(self, ax: Axes) -> Axes:
        ax.set_xlim(self.edges[0], self.edges[-1])
        if self.label.startswith("Time"):
            dates = import_extra("matplotlib.dates", "plot")
            ticks = dates.AutoDateLocator(tz=UTC)
            ax.xaxis.set(major_locator=ticks, major_formatter=dates.ConciseDateFormatter(ticks, tz=UTC))
        elif self.label == "Hour" and self.edges[-1] >= 12:
            ax.set_xticks(np.arange(0, self.edges[-1] + 1e-9, 3 if self.edges[-1] < 36 else 12))
        return ax
