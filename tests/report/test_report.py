import re
import shutil
from xml.etree import ElementTree

import pandas as pd
import pytest

from gaitbench import InputError, Scenario, run, save_results
from gaitbench.report.leaderboard import leaderboard_text, leaderboards
from gaitbench.report.run_report import compose, report_html
from gaitbench.report.tables import Table

HOSTILE = "=<script>$x_{$|&"


@pytest.fixture(scope="module")
def results():
    entries = {
        "repeats": 5,
        "route": {"duration_s": 14},
        "sensors": {"sites": ["waist"]},
        "grid": {"walker.speed_mps": [0.45, 1.3], "sensors.device": ["ideal", "mems"]},
        "algorithms": {
            "waist-adaptive": {},
            "peak-counter": {},
            HOSTILE: {"use": "waist-adaptive"},
        },
    }
    return run(Scenario.from_dict(entries, name="<i>mine"), jobs=1)


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    save_results(results, folder, export=["md", "tex", "svg"])
    return folder


def test_the_leaderboard_ranks_best_first_with_coverage(results):
    steps = leaderboard_text(results).split("\n\n")[1]
    assert steps.index("waist-adaptive") < steps.index("peak-counter")
    assert "coverage" in steps


def test_the_report_answers_first_and_then_shows_why(folder):
    page = (folder / "report.html").read_text("utf-8")
    answer = page[: page.index("</table")]
    assert "<b>waist-adaptive †</b>" in answer
    assert re.search(r'"timing bias ms">[-+][\d.]+<', answer)
    assert "Tied on F1 with =&lt;script&gt;" in answer
    assert '"runner-up">=&lt;script&gt;' in answer
    assert not re.search(r"Tied[^.]*peak-counter", answer)
    assert re.search(r"Worst in simulation: [\d.]+ \(speed_mps=\d", answer)
    for wanted in (
        "F1 by walker.speed_mps and sensors.device",
        "Bland-Altman",
        "worst trial",
        "cost",
    ):
        assert wanted in page


def test_users_text_stays_text(folder):
    page = (folder / "report.html").read_text("utf-8")
    assert "<script>" not in page
    assert "<i>mine" not in page
    assert "'" + HOSTILE in set(pd.read_csv(folder / "scores.csv")["algorithm"])
    assert "=&#60;script&#62;&#36;x&#95;{&#36;&#124;&#38;" in (folder / "tables.md").read_text(
        "utf-8"
    )
    assert r"\$x\_\{\$" in (folder / "tables.tex").read_text("utf-8")
    figures = list((folder / "figures").iterdir())
    assert len(figures) == page.count("<img")
    assert all(ElementTree.parse(path).getroot().tag.endswith("svg") for path in figures)


def test_a_table_has_its_columns_in_every_format():
    table = Table("T", ["name", "error %"], [["a", "1.50"]])
    assert table.to_markdown().splitlines()[-1].replace(" ", "") == "|a|1.50|"
    assert r"\begin{tabular}{lr}" in table.to_latex()
    assert r"error \%" in table.to_latex()


def test_a_users_own_files_are_never_replaced(results, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="not from a run"):
        save_results(results, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("width", [1280, 375])
def test_the_page_works_in_a_browser(folder, width):
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        quiet = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = driver.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(viewport={"width": width, "height": 800})
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((folder / "report.html").as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [page.url]
        assert page.locator(".verdict .name").first.bounding_box()["y"] < 500
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 300)")
        page.locator("details.fold > summary").first.click()
        assert page.locator("details table").first.is_visible()
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        tables = "[...document.querySelectorAll('table')]"
        assert page.evaluate(f"{tables}.every(t => t.offsetWidth <= t.parentNode.clientWidth)")
        shares = page.evaluate("[...document.images].map(i => i.width / i.getAttribute('width'))")
        assert min(shares) > 0.6  # a smaller chart cannot be read


def test_a_trial_too_short_to_walk_in_is_pointed_out(tmp_path):
    entries = {"repeats": 2, "route": {"duration_s": 6}}
    save_results(
        run(Scenario.from_dict(entries), algorithms=["shank-gyro", "freeze-index"]), tmp_path
    )
    answer = (tmp_path / "report.html").read_text("utf-8").partition('class="fold"')[0]
    assert "nobody takes a step in 2 of the trials" in answer
    assert "freeze-index" not in answer  # nobody froze, so nothing recommends it


def test_workers_draw_the_same_page():
    grid = {"walker.speed_mps": [0.8, 1.2]}
    walks = {
        "repeats": 2,
        "route": {"duration_s": 12},
        "sensors": {"sites": ["waist"]},
        "grid": grid,
    }
    found = run(walks, algorithms=["waist-adaptive"], jobs=1)
    alone, shared = (report_html(found, compose(leaderboards(found)), jobs=n) for n in (1, 2))
    assert alone.count("data:image/png") >= 8
    assert alone == shared
