import html
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from fastucp.cli.main import main
from fastucp.report.charts import charts
from fastucp.report.page import page_bytes
from tests.report.samples import ODD_NAMES, all_on_result, network_result, odd_result

Figure = pytest.importorskip("plotly.graph_objects").Figure
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
CHROMIUM_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--allow-file-access-from-files"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
)
# The report runs only its own scripts, so a page around it works it as a reader would.
INSPECTOR = """<meta charset="utf-8"><pre id="seen"></pre>
<iframe src="report.html" width="%d"></iframe><script>
onload = async () => {
  const frame = frames[0], page = frame.document, all = query => [...page.querySelectorAll(query)];
  const texts = query => all(query).map(each => each.textContent);
  const pause = () => new Promise(resume => setTimeout(resume, 500));
  for (let tries = 0; !page.body.dataset.drawn && tries < 20; tries++) await pause();
  const mouse = (type, share, target = page.querySelector('.nsewdrag')) => {
    const box = page.querySelector('.nsewdrag').getBoundingClientRect();
    const place = {clientX: box.left + share * box.width, clientY: box.top + box.height / 2};
    const buttons = type == 'mouseup' ? 0 : 1;
    target.dispatchEvent(new frame.MouseEvent(type, {...place, bubbles: true, buttons}));
  };
  const steps = () => all('.chart').filter(chart => !chart.layout.xaxis.tickformat?.endsWith('%%'))
    .map(chart => chart.data.at(-1).x);
  const found = {
    heading: texts('h1')[0], cells: texts('td:first-child'),
    legends: texts('.legendtext'), ticks: texts('.ytick'),
    injected: all('b, i, img, a[href]').length + all('script').length - 3,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    steps: steps(), demand: all('.chart')[0].data.at(-1).y, notes: texts('h2 small'),
  };
  frame.Plotly.Fx.hover(all('.chart')[0], {xval: 2});
  await pause();
  found.hover = texts('.hoverlayer text');
  mouse('mousedown', 0.5); mouse('mousemove', 0.54, page); await pause(); mouse('mouseup', 0.54, page);
  await pause();
  found.zoomed = steps();
  page.querySelector('.modebar-btn[data-title=Autoscale]').click();
  await pause();
  found.unzoomed = steps();
  seen.textContent = JSON.stringify(found);
}</script>"""
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")


def seen_in_a_browser(folder, width):
    (folder / "inspector.html").write_text(INSPECTOR % width)
    command = [
        CHROMIUM,
        *CHROMIUM_FLAGS,
        f"--user-data-dir={folder / 'profile'}",
        "--virtual-time-budget=30000",
    ]
    command += ["--dump-dom", (folder / "inspector.html").as_uri()]
    # The reader's zone must not move the case's clock.
    dump = subprocess.check_output(command, env=os.environ | {"TZ": "America/Lima"}, timeout=300).decode()
    return json.loads(html.unescape(re.search('<pre id="seen">(.*?)</pre>', dump)[1]))


@pytest.fixture
def result():
    return odd_result()


@pytest.fixture
def report(tmp_path, result):
    """Runs the command, on a solution with some keys changed."""

    def run(output="report.html", **changes):
        result.case.save(tmp_path / "case.json")
        (tmp_path / "solution.json").write_text(json.dumps(result.to_dict() | changes))
        case, solution, page = (str(tmp_path / name) for name in ("case.json", "solution.json", output))
        return main(["report", case, solution, "-o", page])

    return run


def test_the_page_holds_the_figures_and_needs_no_other_file(report, result, tmp_path):
    assert report(method="<u>") == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"<dt>Total cost</dt><dd>{result.total_cost:,.2f}</dd>" in page
    assert "It keeps every rule" in page
    markup = re.sub("<script.*?</script>", "", page, flags=re.DOTALL)
    assert not re.search("<(b|i|u|img|link|a)[ >]", markup) and "default-src 'none'" in markup


@needs_chromium
def test_a_phones_browser_shows_the_charts_and_every_name_as_text(report, result, tmp_path):
    assert report() == 0
    seen = seen_in_a_browser(tmp_path, 420)
    assert seen["heading"] == result.case.name
    assert {*ODD_NAMES, "<i>wind"} <= set(seen["cells"])
    short_names = {name for name in ODD_NAMES if len(name) < 25}
    assert short_names <= set(seen["legends"]) & set(seen["ticks"])
    assert {"Demand : 200.0", "<b>&amp; : 40.0"} <= set(seen["hover"])
    assert (len(seen["steps"]), seen["injected"], seen["overflow"]) == (6, 0, 0)


@needs_chromium
def test_a_year_is_drawn_by_day_and_a_drag_zooms_every_chart_to_hours(tmp_path):
    result = all_on_result(3, 8760)
    result = replace(result, case=result.case.replace(start="2030-01-01T00:00+09:00"))
    result.save(tmp_path / "report.html")
    seen = seen_in_a_browser(tmp_path, 1100)
    assert seen["demand"] == pytest.approx(result.case.demand.reshape(365, 24).mean(axis=1), abs=1e-3)
    assert seen["steps"][0][:2] == ["2030-01-01T00:00:00.000", "2030-01-02T00:00:00.000"]
    assert seen["notes"][0].startswith("mean of each day")
    hours = np.array(seen["zoomed"], "datetime64[h]")
    assert hours.shape[0] == 5 and (hours == hours[0]).all() and (np.diff(hours).astype(int) == 1).all()
    assert str(hours[0, 0]).startswith("2030-07-0") and 300 < hours.shape[1] < 400
    assert seen["unzoomed"] == seen["steps"]


def test_a_networks_charts_are_plotlys_and_add_up():
    result = network_result()
    drawn = {chart.title.split(",")[0]: Figure(chart.data, chart.layout).data for chart in charts(result)}
    *stack, demand = drawn["Output"]
    names = ["Charging", "Link losses", "coal", "gas", "wind", "Storage", "Shed load", "Curtailed"]
    assert [bar.name for bar in stack] == names
    assert np.sum([bar.y for bar in stack[:-1]], axis=0) == pytest.approx(demand.y)
    assert np.sum([bar.y for bar in drawn["Costs by kind"]]) == pytest.approx(result.total_cost)
    assert [trace.y[4] for trace in drawn["Prices"][:2]] == [20, 1000]
    assert drawn["Storage levels"][0].y == (20, 30, 30, 20, 0, 0)
    assert drawn["The most congested lines"][0].z[0][2] == 62.5
    assert drawn["Shadow prices"][0].y == (0, 0, 40, 40, 980, 0)
    assert drawn["The gap as it closed"][-1].y[-1] == result.gap


def test_a_networks_page_opens_with_the_answer_and_what_falls_short(tmp_path):
    result = network_result()
    result.case.save(tmp_path / "case.json")
    stray = result.binding_limits[0]._replace(line="of another case", period=99)
    replace(result, binding_limits=(*result.binding_limits, stray)).save(tmp_path / "plan.json")
    files = [str(tmp_path / name) for name in ("case.json", "plan.json", "report.html")]
    assert main(["report", *files[:2], "-o", files[2]]) == 0
    opening = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<dl>")[0]
    assert "all but 20 of 758 MWh of demand at a cost of 37,150.00" in opening
    assert "more than 0.41% cheaper" in opening and opening.count('class="warning"') == 2


def test_solve_writes_a_report_or_names_its_extra_before_solving(tmp_path, capsys, monkeypatch):
    words = ["solve", "simon10", "-o", str(tmp_path / "report.html")]
    assert main(words) == 0
    assert b"<dd>83,350.08</dd>" in (tmp_path / "report.html").read_bytes()
    capsys.readouterr()
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    assert main(words) == 2
    out, messages = capsys.readouterr()
    assert out == "" and "pip install 'fastucp[report]'" in messages


def test_a_broken_schedule_is_shown_with_its_faults(report, tmp_path, capsys):
    assert report(total_cost=1, prices=None) == 1
    assert "Broken rules: 1" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "breaks a rule" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"output": "solution.json"}, "is an input file"),
        ({"prices": [1, float("nan"), 2]}, "can't be drawn"),
        ({"commitment": {}}, "commitment: no values for"),
    ],
)
def test_bad_input_writes_no_page(report, tmp_path, capsys, changes, message):
    assert report(**changes) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "report.html").exists()


def test_a_large_schedule_makes_a_small_page():
    page = page_bytes(all_on_result(1000, 1000), [])
    assert b"too much for a page" in page
    assert len(page) < len(page_bytes(network_result(), [])) + 2 * 2**20
