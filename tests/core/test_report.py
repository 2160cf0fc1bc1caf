"""The HTML page: what it says, its size, and how it behaves in a browser."""

import html
import re
import shlex
import shutil
import tomllib

import pytest

import beamsmith
from beamsmith.report import page
from beamsmith.report.explorer import explorer
from beamsmith.results.formatting import meaningful
from beamsmith.results.selection import select
from support.studies import TOYS, invoke, toy_study

HOSTILE = "</script><script>alert(1)</script><img src=x>"
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync"
)


def words(path):
    text = re.sub(r"<(style|script|svg).*?</\1>", "", path.read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


@pytest.fixture(scope="module")
def trade_off(tmp_path_factory):
    problem = {"use": "cosecant-array", "label": HOSTILE, "trade_off": True, "front_points": 6}
    problem["ignore"] = ["gain_dbi"]
    study = {"problem": [problem], "optimiser": [{"use": "nsga2", "label": f"$x_{HOSTILE}"}]}
    path = tmp_path_factory.mktemp("front") / "out.h5"
    return beamsmith.run(study, path, evaluations=1000, jobs=0)


@pytest.fixture
def tab():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        pytest.skip("no Chromium is on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET.split())
        yield browser.new_context(offline=True).new_page()
        browser.close()


@pytest.mark.slow
def test_choosing_a_front_point_changes_the_design(trade_off, tab):
    path, run = beamsmith.write_report(trade_off), trade_off.best()
    complaints, requests = [], []
    for event in ("console", "pageerror", "dialog"):
        tab.on(event, lambda each: complaints.append(each))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(path.as_uri())
    assert tab.locator("article h2").inner_text().startswith(HOSTILE)
    assert (tab.locator("script").count(), tab.locator("img").count()) == (1, 0)

    def shows(point):
        text = tab.locator(".facts").inner_text()
        return (
            text.startswith(f"Point {point}") and f"{run.front[point]['spacing_mm']:.5g} mm" in text
        )

    assert shows(run.compromise)
    other = 0 if run.compromise else len(run.front) - 1
    pattern = tab.locator(".drawings figure").first
    before = pattern.screenshot()
    tab.locator(f"[data-point='{other}']").click()
    assert shows(other)
    assert "Elevation pattern" in pattern.inner_text()
    assert pattern.screenshot() != before
    tab.locator(".front input").press("ArrowLeft" if other else "ArrowRight")
    assert shows(abs(other - 1))
    assert not complaints
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


@pytest.mark.slow
def test_a_planar_array_opens_with_its_verdict_and_a_picture_at_any_width(tab, tmp_path):
    problem = {"use": "array", "params": {"elements": [12, 8]}, "require": "sidelobe_db <= -20"}
    results = beamsmith.run({"problem": [problem]}, optimisers="closed-form", jobs=0)
    path = beamsmith.write_report(results, tmp_path / "a.html")
    clipped = (
        "[...document.querySelectorAll('html, .scroll')].some(e => e.scrollWidth > e.clientWidth)"
    )
    for width in (390, 1280):
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(path.as_uri())
        for first in (".verdict", "figure"):
            box = tab.locator(first).first.bounding_box()
            assert box["y"] + box["height"] < 800
        assert not tab.evaluate(clipped)
    entries = tab.locator(".entries").first
    assert not entries.is_visible()
    tab.locator("td summary").first.click()
    assert entries.inner_text().count(",") == len(results.best().best["amplitude"]) - 1


def test_several_problems_open_with_the_verdict_and_pictures_of_the_misses_first(tmp_path):
    line = {"use": "array", "params": {"elements": 8}}
    problems = [line | {"label": "easy"}, line | {"label": "hard", "require": ["hpbw_deg <= 1"]}]
    results = beamsmith.run({"problem": problems}, optimisers="random", evaluations=2, jobs=0)
    text = beamsmith.write_report(results, tmp_path / "two.html").read_text("utf-8")
    opening = text[text.index("<main>") : text.index("<table")]
    assert "1 of 2 problems" in opening and "Not met: hard." in opening
    assert re.findall(r'<use href="#(picture-\d)"', opening) == ["picture-1", "picture-0"]
    assert text.count('<svg id="picture-1" ') == 1


def test_a_front_gives_up_drawings_to_fit_its_room(trade_off):
    chosen = select(trade_off)
    whole = explorer(chosen, 10**7, 100)
    small = explorer(chosen, len(whole) // 2, 100)
    assert "no drawings" not in whole
    assert "no drawings" in small
    assert small.count("<template>") == len(chosen.run.front)
    assert len(small) < 0.7 * len(whole)


def test_the_page_opens_with_the_answer_and_needs_the_results_alone(tmp_path):
    plugin = shutil.copy(TOYS, tmp_path / "mine.py")
    problems = [
        {"use": "everything"},
        {"label": "hopeless", "require": "reach_mm <= -1"},
        {"label": "torn", "params": {"fault": "raise"}, "variables": {"x": -1}},
    ]
    study = toy_study(
        problems, plugins=[str(plugin)], optimiser=[{"use": "walk"}, {"use": "nsga2"}]
    )
    results = beamsmith.run(study, tmp_path / "out.h5", jobs=0)
    plugin.unlink()
    result = invoke("report", results.path)
    assert result.stdout.strip() == f"Report: {tmp_path / 'out.html'}"
    text, reach_mm = words(tmp_path / "out.html"), results.best("hopeless").best["reach_mm"]
    expected = [
        f"{results.best('everything').best['loss_db']:.2f} dB loss_db, minimised",
        "Warning: a warning",
        "hopeless INFEASIBLE",
        "Misses its requirement: reach_mm <= -1.",
        f"{meaningful('reach_mm', reach_mm)} mm {-1 - reach_mm:.2f} mm NOT MET",
        "torn no design",
        "CM deck",
        "nsga2: 1 of 1 skipped",
        'label = "hopeless"',
        f"numpy {results.versions['numpy']}",
    ]
    for each in expected:  # in this order
        assert each in text
        text = text.partition(each)[2]
    source = (tmp_path / "out.html").read_text()
    assert source.count('<figure class="figure">') == len(beamsmith.plot(results))
    assert not re.search(r"https?:|\bsrc=", source)


def test_many_problems_are_cut_short_openly(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_MOST_ILLUSTRATED", 1)
    monkeypatch.setattr(page, "_ANSWERS_ROOM", 3000)
    study = toy_study({"sweep": {"centre": [0.1, 0.2, 0.3, 0.4, 0.5]}})
    text = words(beamsmith.write_report(beamsmith.run(study, jobs=0), tmp_path / "a.html"))
    assert re.search("figures for the first 1 of the 5 problems, designs for [1-4] ", text)
    assert "bowl[centre=0.5] walk, seed 0 height =" in text


def test_the_pages_command_runs_the_study_again(tmp_path, monkeypatch):
    options = {"optimisers": "walk", "params": {"centre": 0.1, "fault": "a 'b'"}, "seeds": [4]}
    first = beamsmith.run(toy_study(), evaluations=9, jobs=0, **options)
    source = beamsmith.write_report(first, tmp_path / "a.html").read_text()
    command, study = map(html.unescape, re.findall("<pre>(.*?)</pre>", source, re.DOTALL))
    assert tomllib.loads(study)["problem"] == [{"use": "bowl"}]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(study)
    assert invoke(*shlex.split(command)[1:], "--jobs", 0).exit_code == 0
    [again] = beamsmith.load("study.h5")
    assert (again.name, again.best.variables) == (first.best().name, first.best().best.variables)
