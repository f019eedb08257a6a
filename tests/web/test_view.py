"""The data behind the pages, as the dashboard and the report each give it."""

import csv
import io
import json
import re
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from obverse.exchange.exporting import csv_lines, front_ids
from obverse_server.storage.store import Store
from obverse_server.web import dashboard, report, sampling, trends
from tests.processes import obverse
from tests.studies import bowl, finish, spec
from tests.web.http_client import get

PARETO = {"objectives": {"f": "minimize", "g": "maximize"}, "algorithm": {"name": "nsga2"}}


@pytest.fixture(autouse=True)
def _small_samples_and_fresh_views(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_TRIALS", 90)
    monkeypatch.setattr(dashboard, "_REST", 0)


def trade(x, y):
    return {**bowl(x, y), "g": x + y}


def embedded(page):
    return json.loads(re.search(r'<script id="data"[^>]*>(.*?)</script>', page)[1])


@pytest.mark.parametrize("total", [0, 1, 100, 101, 12_345, 10**9])
def test_a_sample_is_bounded_even_and_steady(total):
    ids = sampling.spread(total, 100)
    assert min(total, 50) <= len(ids) <= 100
    assert ids == sorted(set(ids)) and all(1 <= id <= total for id in ids)
    if total > 101:
        assert abs(sum(id <= total / 2 for id in ids) - len(ids) / 2) <= 1
        assert sampling.spread(total + 50, 100)[: len(ids)] == ids
        assert 0.35 < sum(id % 2 for id in ids) / len(ids) < 0.65


def test_a_sifted_front_is_bounded_and_keeps_its_members_as_it_changes():
    before, after = (sampling.sift(list(range(n, n + 9000, 3)), 100) for n in (1, 1501))
    assert 50 <= len(before) <= 100
    assert [id for id in before if id > 1500] == [id for id in after if id <= 9000]
    assert sampling.sift([7, 8, 9], 3) == [7, 8, 9]


def test_a_view_reads_a_sample_once_and_has_the_true_best(server, client, monkeypatch):
    study = client.create_study(spec(budget=1000, algorithm={"name": "ode", "population": 100}))
    history, read, trials = finish(study, batch=100), [], Store.trials
    monkeypatch.setattr(
        Store, "trials", lambda s, key, ids: read.extend(ids) or trials(s, key, ids)
    )
    view = get(server, "/view/study", study="s").json
    assert 45 <= len(view["points"]) <= view["sample"] <= len(read) < 150
    values = [trial.outputs["f"] for trial in history]
    steps = {step["id"]: step["f"][0] for step in view["convergence"]["steps"]}
    assert all(values[id - 1] == f for id, f in steps.items())
    for told in range(100, 1001, 300):  # Trials were told by the hundred.
        assert min(f for id, f in steps.items() if id <= told) == min(values[:told])
    assert sum(p["survived"] for p in view["opposites"]["pools"]) == study.status().opposites[2] > 0
    read.clear()
    assert get(server, "/view/study", study="s").json["points"] == view["points"]
    assert len(read) <= 1


def test_a_new_study_of_the_same_name_shows_nothing_of_the_old(server, client):
    for value in (1.0, 2.0):
        study = client.create_study(spec())
        study.tell(study.ask()[0], value)
        assert get(server, "/view/study", study="s").json["front"][0]["outputs"] == [["f", value]]
        study.delete()


def test_the_hypervolume_rises_to_that_of_the_status(server, client):
    study = client.create_study(spec(budget=80, **PARETO))
    finish(study, trade)
    volumes = [
        s["f"][0] for s in get(server, "/view/study", study="s").json["convergence"]["steps"]
    ]
    assert volumes[0] < volumes[-1] == pytest.approx(max(volumes))
    assert volumes[-1] == pytest.approx(study.status().hypervolume)


@pytest.mark.parametrize("changes", [{}, PARETO])
def test_the_report_and_the_download_agree_with_the_dashboard(server, client, changes):
    study = client.create_study(spec(budget=120, constraints={"g": {"max": 0}}, **changes))
    finish(study, trade, batch=1)
    live, filed = get(server, "/view/study", study="s").json, embedded(report.report(study))
    assert live["front"] and live["points"]
    for key in live.keys() - {"time", "workers"}:
        assert filed["study"][key] == live[key], key
    assert (
        filed["trials"][9:20]
        == get(server, "/view/trials", study="s", first=10, last=20).json["trials"]
    )
    exported = "".join(csv_lines(study.spec, study.history(), front_ids(study)))
    assert get(server, "/trials.csv", study="s").body.decode() == filed["csv"] == exported


def test_a_long_report_lists_the_latest_trials_and_offers_no_partial_csv(client, monkeypatch):
    monkeypatch.setattr(report, "_TABLE_TRIALS", 10)
    study = client.create_study(spec())
    study.fail(study.ask()[0], "crashed")
    finish(study)
    filed = embedded(report.report(study))
    assert (filed["firstListed"], filed["csv"]) == (31, None)
    assert [trial["id"] for trial in filed["trials"]] == [1, *range(31, 41)]


def test_a_download_has_a_safe_name_and_keeps_formulas_as_text(server, client):
    name = '../a/"b";é'
    study = client.create_study(spec(name=name))
    study.fail(study.ask()[0], "=1+1")
    reply = get(server, "/trials.csv", study=name)
    assert reply.headers["Content-Disposition"] == "attachment; filename*=UTF-8''a_b_%C3%A9.csv"
    assert next(csv.DictReader(io.StringIO(reply.body.decode())))["reason"] == "'=1+1"


def test_a_wrong_query_is_refused(server, client):
    client.create_study(spec())
    assert get(server, "/view/trials", study="s", first=1, last=10**6).status == 400
    assert get(server, "/view/trials", study="s", first="one", last=2).status == 400
    assert {get(server, path, study="t").status for path in ("/view/study", "/trials.csv")} == {404}


def test_time_left_follows_the_latest_pace_within_the_time_limit():
    ends = [10.0 * id if id <= 50 else 450.0 + id for id in range(1, 101)]
    sample = [
        SimpleNamespace(id=id, origin="initial", end_time=datetime.fromtimestamp(end, UTC))
        for id, end in enumerate(ends, start=1)
    ]
    status = SimpleNamespace(state="active", budget=300, evaluations=100, running=1, elapsed=550)
    assert trends.time_left(SimpleNamespace(max_time=None), status, sample) == 200
    assert trends.time_left(SimpleNamespace(max_time=600), status, sample) == 50


def test_the_command_reports_from_a_database_in_use(client, tmp_path):
    study = client.create_study(spec())
    finish(study)
    obverse("report", "s", "--db", "obverse.db", "-o", "out.html", cwd=tmp_path)
    filed = embedded((tmp_path / "out.html").read_text(encoding="utf-8"))
    assert filed["study"]["front"][0]["id"] == study.best().id
