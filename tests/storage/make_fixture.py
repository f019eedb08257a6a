"""Makes the fixture of today's database format: `python -m tests.storage.make_fixture`.

Run it once, when a format is added. A fixture is never made again: it stands for the databases
that users already have. Each holds `studies.sqlite`, and in `expected.json` what it must read as.
"""

import itertools
import json
import tempfile
import zipfile
from pathlib import Path

from benchmarks.chaos.studies import every_algorithm, simulate
from obverse import Curve, Failure, Residuals
from obverse_server import Server
from obverse_server.storage import locate, schema
from obverse_server.storage.transfer import back_up

FOLDER = Path(__file__).parent / "formats"

# Fixtures record these by name. Add to them freely, but remove none.
_STATUS = (
    "algorithm state stop_reason budget completed failed running pending imported reused "
    "expired_leases front_size opposites failures discarded revision models changes warnings"
)
_TRIAL = (
    "id params state origin opposite_of attempt worker start_time end_time outputs feasible "
    "violation reason detail model outside"
)


def account(study):
    """All that a user can read of a study, as JSON has it."""
    status = study.status()
    facts = {
        "uid": study.uid,
        "spec": study.spec.model_dump(exclude_none=True),
        "status": {name: getattr(status, name) for name in _STATUS.split()},
        "trials": [{name: getattr(t, name) for name in _TRIAL.split()} for t in study.history()],
        "front": [trial.id for trial in study.pareto()],
        "jumps": study.jumps(),
        "residuals": [list(each.values) for each in study.residuals(1).values()],
    }
    return json.loads(json.dumps(facts, default=str))


def _design(x):
    return {"x": x, "y": 0.5, "gap": 2.0, "turns": 3, "metal": "zinc"}


def _work(study, evaluations, batch=3):
    while study.status().evaluations < evaluations:
        study.tell_many((t, simulate(t.params, {})) for t in study.ask(batch, lease="1h"))


def _leave_unfinished(study):
    """With trials in every state, and imports that the algorithm has seen and has not."""
    study.import_results([(_design(1.5), simulate(_design(1.5), {}))])
    _work(study, study.spec.budget - 25, batch=study.spec.budget // 25)
    (trial,) = study.ask(lease="1h")
    study.fail(trial, "no convergence after 50 steps", "résidu = 1e+30")
    study.ask(2, lease="1h")
    study.import_results([(_design(2.5), Failure("the licence ran out"))])
    study.extend(study.spec.budget + 1)  # A sweep has proposed all that it could.
    study.queue(_design(3.5))


def _fill(client):
    specs = list(every_algorithm(budget=80, population=6))
    ode = next(spec for spec in specs if spec["name"] == "ode generational")
    started = {**ode["variables"], "x": {"min": -5, "max": 5, "step": 0.25, "start": 0}}
    specs += (
        ode | {"name": "long enough to have stored points", "budget": 600, "seed": 2},
        ode | {"name": "noisy", "noisy": True, "variables": started, "target": -99},
        ode | {"name": "paused", "max_time": "1000d"},
    )
    for spec in specs:
        _leave_unfinished(client.create_study(spec | {"lease": "1h"}))
    client.study("paused").pause()
    _work(extended := client.create_study(ode | {"name": "extended", "budget": 15}), 15)
    extended.extend(30)

    corrected = client.create_study(wider := ode | {"name": "corrected", "budget": 60})
    corrected.model = "first"
    _work(corrected, 20)
    corrected.discard([2, 5])
    corrected.retry(3)
    corrected.revise(wider | {"variables": ode["variables"] | {"x": {"min": 0, "max": 9}}})
    _work(corrected, 30)
    goals = {"objectives": {"mass": "least_squares"}, "algorithm": "auto", "constraints": {}}
    work_on_fit(client.create_study(ode | goals | {"name": "fitted"}), 20)
    _revise_formulas(client, ode | {"name": "with formulas", "budget": 30, "max_attempts": 1})


def _revise_formulas(client, spec):
    """It also has a trial that was given up, and a model that was never checked."""

    def simulator(expr):
        cases = {"light": {"load": 1}, "heavy": {"load": 2}}
        outputs = {"mass": {}, "price": {"expr": expr}}
        return {"simulator": {"command": "solve {{load}}", "cases": cases, "outputs": outputs}}

    spec |= {"constraints": {}, "objectives": {"mass": "minimize"}, "noisy": True}
    study = client.create_study(spec | simulator("2 * mass"))
    study.calls.call("IntroduceModel", model={"id": "first", "parts": {"deck": "1"}})
    study.model = "first"
    work_on_cases(study, 6)
    study.hand_back(study.ask(), "its node went down")
    study.revise(spec | simulator("3 * mass"))
    study.calls.call("IntroduceModel", model={"id": "second", "parts": {"deck": "2"}})


def work_on_cases(study, count=None):
    for trial in itertools.islice(study.trials(), count):
        masses = {"light": trial.params["x"], "heavy": trial.params["x"] + 1}
        outputs = {f"{case}.mass": mass for case, mass in masses.items()}
        outputs |= {f"{case}.price": 2 * mass for case, mass in masses.items()}
        study.tell(trial, outputs | {"mass": masses["heavy"]})


def work_on_fit(study, count=None):
    for trial in itertools.islice(study.trials(), count):
        misses = [trial.params["x"] - 1, trial.params["y"]]
        study.tell(trial, {"mass": Residuals(misses, [Curve("v", "t", [0, 1], [1, 0])])})


def main():
    fixture = FOLDER / f"format-{schema.VERSION}.zip"
    if fixture.exists():
        raise SystemExit(f"{fixture.name} exists, and must stay as it is")
    with tempfile.TemporaryDirectory() as folder:
        live, compact = Path(folder, "live"), Path(folder, "compact")
        with Server(live) as server, server.client(worker="worker-1") as client:
            _fill(client)
            expected = {each.name: account(client.study(each.name)) for each in client.studies()}
        back_up(locate(live), compact)
        with zipfile.ZipFile(fixture, "x", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
            archive.writestr("studies.sqlite", compact.read_bytes())
            archive.writestr("expected.json", json.dumps(expected))
    print(f"{fixture.name}: {len(expected)} studies, {fixture.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
