"""Studies that use what came after a release: that release reads them, or is told why not."""

import json

import pytest

import obverse
from obverse.errors import TooOldError
from tests import processes
from tests.compatibility.releases import install
from tests.studies import bowl, finish, spec

STUDY = """
name = "s"
budget = 20
seed = 1
algorithm = { name = "ode", population = 5 }
variables.x = { min = -5, max = 5 }
objectives.f = "minimize"
simulator.command = "echo f = {{x}}"
"""
READ = """
import json, sys, obverse
with obverse.connect(sys.argv[1]) as client:
    study = client.study("s")
    print(json.dumps({
        "studies": {each.name: each.stop_reason for each in client.studies()},
        "states": [trial.state for trial in study.history()],
        "best": study.best().id,
        "spent": study.status().evaluations,
    }))
"""
WORK = """
import sys, obverse
with obverse.connect(sys.argv[1]) as client:
    try:
        print(client.study("s").ask())
    except obverse.ObverseError as error:
        print("refused:", error)
"""


@pytest.fixture
def release():
    """The last release before revisions."""
    return install("e37af47")


def test_a_released_client_reads_corrected_stalled_and_swept_studies(release, server, client):
    study = client.create_study(spec(budget=10))
    finish(study)
    wrong = study.best()
    study.discard(wrong)
    finish(client.create_study(spec(name="stalled", stall_after=3)), lambda x, y: 1.0, batch=1)
    client.create_study(spec(name="sweep", objectives={}, algorithm={"name": "lhs"}))

    seen = json.loads(release.python(READ, server.address))
    assert seen["studies"] == {"s": "budget", "stalled": "collapsed", "sweep": None}
    assert seen["states"] == ["failed" if n == wrong.id else "completed" for n in range(1, 11)]
    assert (seen["best"], seen["spent"]) == (study.best().id, 10)


def test_a_released_worker_works_on_a_study_with_wider_bounds(release, server, client, tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(STUDY)
    study = client.create_study(path)
    study.tell_many((trial, trial.params["x"]) for trial in study.ask(5))
    path.write_text(STUDY.replace("min = -5", "min = -50"))
    study.revise(path)
    processes.obverse("work", path, "--server", server.address, env=release.env)
    assert study.status().completed == 20
    assert all(trial.outputs["f"] == trial.params["x"] for trial in study.history())


@pytest.mark.parametrize(
    "changes",
    [
        {"variables": {**spec()["variables"], "z": {"expr": "x + y"}}},
        {"variables": {"y": {"min": -5, "max": 5}, "x": {"min": -5, "max": 5}}},
    ],
)
def test_a_released_worker_is_refused_where_it_would_misread(release, server, client, changes):
    study = client.create_study(spec())
    study.import_results([({"x": 0, "y": 0}, bowl(0, 0))])
    study.revise(spec(**changes))
    assert release.python(WORK, server.address).startswith("refused:")
    assert study.status().running == 0


def test_a_released_server_is_called_too_old(release, tmp_path):
    old = processes.ServerProcess(tmp_path / "s.db", log=tmp_path / "log", env=release.env)
    with old, obverse.connect(old.address) as client:
        study = client.create_study(spec(budget=5))
        finish(study)
        for call in (
            lambda: study.revise(spec()),
            lambda: study.discard(1),
            lambda: study.retry(1),
            study.stop,
            study.explain,
            study.changes,
            lambda: client.create_study(spec(name="t", stall_after=5)),
            lambda: client.create_study(spec(name="t", constraints={"x": {"min": 0}})),
        ):
            with pytest.raises(TooOldError, match="too old"):
                call()
        assert [each.name for each in client.studies()] == ["s"]
