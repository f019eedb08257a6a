"""The dashboard and the report in Chromium."""

import random
import sqlite3
from contextlib import closing
from urllib.parse import urlencode

import pytest
from selenium.webdriver import ActionChains

from obverse import Curve, Residuals
from obverse_server import Server
from obverse_server.api.access import Access, Role
from obverse_server.web import dashboard
from obverse_server.web.report import report
from tests.processes import eventually
from tests.programs import need
from tests.studies import bowl, finish, spec
from tests.web.browser import chromium

MARKUP = '</script><img src=x onerror="document.title=1"> a/b?c#d &amp; %{x} $y$'


class Page:
    def __init__(self, browser):
        self.browser, self.run = browser, browser.execute_script

    def visit(self, server, study=None, credentials=""):
        query = f"?{urlencode({'study': study})}" if study else ""
        self.browser.get(f"http://{credentials}{server.http_address}/{query}")

    def texts(self, selector):
        found = "[...document.querySelectorAll(arguments[0])].filter((e) => e.checkVisibility())"
        return self.run(f"return {found}.map((e) => e.textContent)", selector)

    def says(self, selector, words):
        eventually(lambda: any(words in text for text in self.texts(selector)))

    def drawn(self, selector):
        return eventually(lambda: len(self.texts(selector)))

    def find(self, selector):
        self.drawn(selector)
        element = self.browser.find_element("css selector", selector)
        self.run("arguments[0].scrollIntoView({block: 'center'})", element)
        return element

    def mouse(self, selector, x=0, y=0):
        element = self.find(selector)
        return ActionChains(self.browser, duration=0).move_to_element_with_offset(element, x, y)

    def drag(self, selector, start, by):
        mouse = self.mouse(selector, *start).click_and_hold()
        mouse.move_by_offset(*by).move_by_offset(1, 1).release().perform()

    def axis(self, chart, name):
        return self.run(f"return document.querySelector('#{chart} .plot').layout.{name}")

    def complaints(self):
        return [entry["message"] for entry in self.browser.get_log("browser")]


@pytest.fixture(scope="module")
def browser():
    need("chromium"), need("chromedriver")
    with chromium() as running:
        # The pages poll every two seconds, which would make for slow tests.
        hurry = "const wait = setTimeout; setTimeout = (f, ms) => wait(f, ms === 2000 ? 700 : ms);"
        source = {"source": f"{{ {hurry} }}"}
        running.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", source)
        yield running


@pytest.fixture
def page(browser, server, monkeypatch):
    monkeypatch.setattr(dashboard, "_REST", 0)
    yield (opened := Page(browser))
    complaints = opened.complaints()
    browser.get("about:blank")
    opened.complaints()
    assert complaints == []


def work(study, amount, simulate=bowl):
    for _ in range(amount):
        (trial,) = study.ask()
        study.tell(trial, simulate(**trial.params))


def test_the_dashboard_follows_a_study_from_empty_to_finished(page, server, client):
    study = client.create_study(spec(constraints={"f": {"max": 1000}}))
    page.visit(server, "s")
    page.says("#notice", "No results yet")
    study.fail(study.ask()[0], "no licence", "the licence server is down")
    page.says("#notice", "Every trial has failed so far, as in trial 1: no licence")
    page.find("#failures button").click()
    page.says("#details pre", "the licence server is down")
    page.find("#close").click()

    work(study, 14)
    page.says("#progress", "15 of 40")
    eventually(lambda: page.drawn("#convergence .scatterlayer .point") == 14)
    assert page.drawn("#opposites .point") and page.drawn("#parallel .js-line") > 14
    assert page.texts("#convergence .legendtext") == ["best so far", "feasible", "opposite"]
    assert page.texts("#convergence :is(.xtitle, .ytitle)") == ["trial", "f (minimized)"]
    page.says("#workers", "bench-1")
    page.says("#time", "about")
    page.drag("#convergence .nsewdrag", (-100, -50), (150, 100))
    page.says("#convergence .controls", "Show all")
    zoomed = page.axis("convergence", "xaxis.range")
    assert 2 < zoomed[0] < zoomed[1] < 15

    study.pause()
    page.says("#notice", "Paused")
    study.resume()
    finish(study)
    page.says("#time", "the budget is spent")
    best = study.best().outputs["f"]
    assert float(*page.texts("#best .value")) == pytest.approx(best, rel=1e-6)
    assert float(page.texts("#design .good")[0][1:]) == pytest.approx(1000 - best, rel=1e-2)
    assert page.axis("convergence", "xaxis.range") == zoomed
    page.find("#convergence [name=reset]").click()
    assert page.axis("convergence", "xaxis.range")[1] > 40

    page.says("#rows", "40 to 26 of 40")
    page.find("#older").click()
    page.says("#rows", "25 to 11 of 40")
    assert page.texts("#trials td:first-child") == [str(id) for id in range(25, 10, -1)]
    area = page.find("#parallel .nsewdrag").size
    page.drag("#parallel .nsewdrag", (-area["width"] // 3, 0), (-1, area["height"] // 2 - 5))
    page.says("#parallel .note", "of the 39 lines match")
    xs = [trial.params["x"] for trial in study.history("completed")]
    matching = int(page.texts("#parallel .note")[0].split()[0])
    assert 0 < sum(x < -0.2 for x in xs) <= matching <= sum(x < 0.2 for x in xs) < 39


def test_a_report_stands_alone_and_keeps_markup_as_text(page, client, tmp_path):
    names = ["<b>f</b>", "<a href='x'>g</a>", "__proto__"]
    choices = ["<i>a</i>", "&lt;", "</script>"]
    study = client.create_study(
        spec(
            name=MARKUP,
            algorithm={"name": "nsga2", "population": 10},
            variables={"<br>": {"min": 0, "max": 1}, "1": {"choices": choices}},
            objectives=dict.fromkeys(names, "minimize"),
        )
    )
    study.fail(study.ask()[0], MARKUP, MARKUP)
    finish(study, lambda **p: [p["<br>"], 1 - p["<br>"], len(p["1"]) + p["<br>"]])
    (tmp_path / "report.html").write_text(report(study), encoding="utf-8")
    page.browser.get((tmp_path / "report.html").as_uri())

    assert page.drawn("#front .point") > 39 and page.drawn("#hypervolume .js-line")
    assert page.texts("#name") == page.texts("#failures td.wraps") == [MARKUP]
    assert page.browser.title == f"{MARKUP} · Obverse"
    titles = page.texts("#front :is(.xtitle, .ytitle, .cbtitle)")
    assert sorted(titles) == sorted(f"{name} (minimized)" for name in names)
    assert page.texts("#parallel .xtick") == ["<br>", "1", *names]
    assert set(choices) < set(page.texts("#parallel .textpoint"))
    page.mouse("#front .trace:nth-last-child(2) .point").perform()
    page.says("#front .hovertext", f"{names[1]} = ")
    page.mouse("#front .trace:nth-last-child(2) .point").click().perform()
    page.says("#design h2", "Chosen design")
    assert page.texts("#design td:first-child") == [*names, "<br>", "1"]
    assert page.run("return document.querySelectorAll('main :is(img, a, b, br)').length") == 0
    assert page.run("return performance.getEntriesByType('resource').length") == 0


def test_a_phone_follows_a_link_to_a_chart_that_outliers_do_not_flatten(page, server, client):
    study = client.create_study(spec(name=MARKUP, budget=30))
    values = iter([*[1e30] * 5, *(10 ** (-i / 4) for i in range(25))])
    finish(study, lambda x, y: next(values))
    phone = {"width": 380, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        page.visit(server)
        page.find("#studies a").click()
        page.drawn("#convergence .point")
        assert page.texts("#name") == [MARKUP] and page.drawn("#opposites .point")
        assert page.axis("convergence", "yaxis.type") == "log"
        assert page.axis("convergence", "yaxis.range") == pytest.approx([-6, 0], abs=0.5)
        assert page.texts("#convergence .note") == ["5 points lie beyond the axes."]
        assert page.run("return document.documentElement.scrollWidth") <= 380
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_token_opens_the_pages_which_say_what_is_broken_or_away(page, tmp_path):
    db = tmp_path / "guarded.db"
    with Server(db) as server:
        server.client().create_study(spec())
    with closing(sqlite3.connect(db)) as database, database:
        database.execute("UPDATE studies SET spec = 'damaged'")
    with Server(db, http="127.0.0.1:0", access=Access({"secret": Role.READ})) as server:
        page.visit(server, credentials="me:secret@")
        page.says("#studies .pill", "broken")
        page.find("#studies a").click()
        page.says("#notice", "The study 's' cannot be loaded")
        assert "secret" not in page.browser.current_url
        assert page.complaints() == []
    page.says("#trouble", "The server is not answering. This is how things stood at")
    page.browser.get("about:blank")
    assert all("Failed to load resource" in complaint for complaint in page.complaints())


def tube(outer, inner, idle):
    return {"mass": outer - inner / 2 + idle / 100, "sag": 50 / outer}


@pytest.fixture(params=["dashboard", "report"])
def show(request, page, server, tmp_path):
    def show(study):
        if request.param == "dashboard":
            return page.visit(server, study.name)
        (tmp_path / "report.html").write_text(report(study), encoding="utf-8")
        return page.browser.get((tmp_path / "report.html").as_uri())

    return show


def test_findings_selection_and_a_sorted_filtered_table(page, client, show):
    sizes = {"min": 10, "max": 50, "unit": "mm"}
    study = client.create_study(
        spec(
            budget=60,
            algorithm="lhs",
            variables={"outer": sizes, "inner": sizes, "idle": {"min": 0, "max": 1}},
            objectives={"mass": {"goal": "minimize", "unit": "kg"}},
            constraints={"sag": {"max": 2}},
        )
    )
    finish(study, tube)
    study.discard(3)
    trials = study.history("completed")
    show(study)
    page.says("#importance tbody tr:first-child", "outer0.")
    page.says("#changes", "discarded trial 3")
    page.drawn("#effects .point")
    titles = page.texts("#effects .infolayer [class$=title] text")
    assert set(titles) - {""} == {"outer [mm]", "inner [mm]", "mass [kg]", "sag"}

    area = page.find("#effects .nsewdrag[data-subplot=xy]").size
    start = 2 - area["width"] // 2, 2 - area["height"] // 2
    page.drag(
        "#effects .nsewdrag[data-subplot=xy]", start, (area["width"] // 2, area["height"] - 6)
    )
    page.says("#selection", "trials selected")
    marked = page.run(
        "return document.querySelector('#convergence .plot').data"
        ".flatMap((trace) => (trace.selectedpoints ?? []).map((at) => trace.customdata[at]))"
    )
    assert len(marked) > 20 and all(study.trial(id).params["outer"] < 31 for id in marked)
    page.find("#selection button").click()

    page.find("#trials button[title='mass [kg]']").click()
    page.find("#filter").send_keys("inner > 20, feasible\n")
    wanted = [trial for trial in trials if trial.feasible and trial.params["inner"] > 20]
    page.says("#rows", f"1 to 15 of {len(wanted)}")
    ids = [str(trial.id) for trial in sorted(wanted, key=lambda trial: trial.outputs["mass"])]
    assert page.texts("#trials td:first-child") == ids[:15]
    page.find("#older").click()
    page.says("#rows", "16 to")
    assert page.texts("#trials td:first-child") == ids[15:30]


def test_a_fit_shows_its_curve_over_the_measurements(page, client, show):
    times, measured = [0, 1, 2, 3], [1.1, 2.9, 5.2, 6.9]

    def line(x, y):
        misses = [x + y * time - value for time, value in zip(times, measured, strict=True)]
        return {"f": Residuals(misses, [Curve("volts", "time", times, measured)])}

    study = client.create_study(
        spec(budget=15, algorithm="auto", objectives={"f": "least_squares"})
    )
    finish(study, line, batch=1)
    show(study)
    page.drawn("#fit .js-line")
    drawn = page.run("return document.querySelector('#fit .plot').data.map((trace) => trace.y)")
    assert drawn[:2] == [measured, pytest.approx([1.07, 3.04, 5.01, 6.98], abs=1e-3)]
    page.says("#fit .note", "x ± 0.")


def test_a_sweep_shows_its_map_and_a_noisy_best_its_error_bar(page, server, client):
    finish(client.create_study(spec(algorithm={"name": "grid", "points": 5}, objectives={})))
    page.visit(server, "s")
    assert page.drawn("#sweep .heatmaplayer image") and page.drawn("#sweep .point") == 25
    noise = random.Random(0)
    noisy = client.create_study(spec(name="noisy", budget=60, noisy=True, algorithm="auto"))
    finish(noisy, lambda x, y: x * x + noise.gauss(0, 1), batch=1)
    page.visit(server, "noisy")
    assert page.drawn("#convergence .errorbar path") == 1
    page.says("#best .value", "±")
