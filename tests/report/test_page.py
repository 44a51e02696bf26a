import html
import json
import os
import re
import shutil
import subprocess

import pytest

import fastucp
from fastucp.cli.main import main
from fastucp.report.page import page_bytes
from tests.report.samples import ODD_NAMES, all_on_result, odd_result

pytest.importorskip("matplotlib")
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
CHROMIUM_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--allow-file-access-from-files"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
)
# The report allows no scripts, so a page around it reads it as the browser built it.
INSPECTOR = """<pre id="seen"></pre><iframe src="report.html" width="420" onload="
const page = this.contentDocument, all = query => [...page.querySelectorAll(query)];
seen.textContent = JSON.stringify({
  heading: page.querySelector('h1').textContent,
  cells: all('td:first-child').map(cell => cell.textContent),
  widths: [...page.images].map(image => image.naturalWidth),
  injected: all('script, b, i').length,
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
})"></iframe>"""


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
    assert {source[:22] for source in re.findall(r'(?:src|href)="(.*?)"', page)} == {"data:image/png;base64,"}
    assert not re.search("<(script|b|i|u)>", page)


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_a_browser_shows_the_plots_and_every_name_as_text(report, result, tmp_path):
    assert report(history=[]) == 0
    (tmp_path / "inspector.html").write_text(INSPECTOR)
    command = [CHROMIUM, *CHROMIUM_FLAGS, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    dump = subprocess.run(
        [*command, (tmp_path / "inspector.html").as_uri()], capture_output=True, check=True, timeout=120
    )
    seen = json.loads(html.unescape(re.search('<pre id="seen">(.*?)</pre>', dump.stdout.decode())[1]))
    assert seen["heading"] == result.case.name
    assert {*ODD_NAMES, "<i>wind"} <= set(seen["cells"])
    assert len(seen["widths"]) == 5 and min(seen["widths"]) > 1000
    assert (seen["injected"], seen["overflow"]) == (0, 0)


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


def test_the_widest_names_leave_room_for_the_plots():
    units = [fastucp.Unit("‱" * 40 + str(number), p_max=10, status=1) for number in range(2)]
    result = fastucp.solve(fastucp.Case(demand=[15], units=units))
    assert page_bytes(result, []).count(b"<img") >= 5


def test_a_large_schedule_leaves_out_each_units_output():
    page = page_bytes(all_on_result(100, 1000), [])
    assert b"too much for a page" in page
    assert len(page) < 2**20
