"""What every page shares: one HTML file with its styles, scripts and charts, which needs no network."""

import base64
import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np

from fastucp.errors import import_extra
from fastucp.model.case import Case
from fastucp.model.stamps import period_start
from fastucp.report.markup import text
from fastucp.report.text import printable
from fastucp.report.traces import Chart, Trace

_MOST_STEPS = 9000  # a year of hours


def require_plotly() -> Any:
    return import_extra("plotly.offline", "report")


def document(title: str, body: Iterable[str], case: Case, drawn: Sequence[Chart]) -> bytes:
    """`body` has the `chart_boxes` of the charts, and those over time follow the periods of `case`."""
    scripts = [require_plotly().get_plotlyjs(), _resource("page.js")]
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_policy(scripts)}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(printable(title))}</title>",
        f"<style>{_resource('page.css')}</style></head><body>",
        *body,
        f'<script id="charts" type="application/json">{_chart_data(case, drawn)}</script>',
        *(f"<script>{script}</script>" for script in scripts),
        "</body></html>\n",
    ]
    return "\n".join(parts).encode(errors="replace")


def chart_boxes(drawn: Sequence[Chart]) -> Iterator[str]:
    yield "<noscript><p>The charts need JavaScript. The tables don't.</p></noscript>"
    for chart in drawn:
        yield f'<h2>{text(chart.title)} <small></small></h2><div class="chart"></div>'


def _resource(name: str) -> str:
    return files("fastucp.report").joinpath(name).read_text(encoding="utf-8")


def _policy(scripts: Sequence[str]) -> str:
    """The browser runs our two scripts and no other, and fetches nothing."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return f"default-src 'none'; img-src data: blob:; style-src 'unsafe-inline'; script-src {allowed}"


def periods_a_step(case: Case) -> int:
    """A page holds every period if it can, and otherwise steps that divide an hour or are whole hours."""
    least = math.ceil(case.periods / _MOST_STEPS)
    an_hour = max(round(1 / case.period_hours), 1)
    return next(
        step for step in range(least, least + an_hour + 1) if an_hour % step == 0 or step % an_hour == 0
    )


def _chart_data(case: Case, drawn: Sequence[Chart]) -> str:
    start = period_start(case, 0)
    step = periods_a_step(case)
    charts = [
        chart._replace(data=[_in_steps(trace, step) for trace in chart.data])
        if chart.over_time and step > 1
        else chart
        for chart in drawn
    ]
    content = {
        "periods": math.ceil(case.periods / step),
        "periodHours": case.period_hours * step,
        "merged": step,
        # The case's own clock, whatever the reader's zone.
        "start": start and 1000 * start.replace(tzinfo=UTC).timestamp(),
        "zone": start and start.tzname(),
        "charts": [chart._asdict() for chart in charts],
    }
    # No name can then close the script element.
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _in_steps(trace: Trace, step: int) -> Trace:
    key = "z" if "z" in trace else "y"
    values = np.array(trace[key], np.float64)
    firsts = np.arange(0, values.shape[-1], step)
    if how := {"min": np.minimum, "max": np.maximum}.get(trace.get("meta", "")[:3]):
        merged = how.reduceat(values, firsts, axis=-1)
    else:
        merged = np.add.reduceat(values, firsts, axis=-1) / np.diff(firsts, append=values.shape[-1])
    if key == "z":
        return trace | {key: merged.round().astype(int).tolist()}
    return trace | {key: np.where(np.isnan(merged), None, merged.round(2)).tolist()}  # type: ignore[call-overload]
