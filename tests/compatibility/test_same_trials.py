"""The same definition and seed give the trials that a released main gave.

`auto` is left out: it is free to improve.
"""

import json

from tests.compatibility.releases import ROOT, Release

STUDIES = """
import json, sys, obverse_server
from obverse_server.algorithms.catalog import RECIPES

def simulate(x, y, n, kind):
    f = (x - 1) ** 2 + (y - 2) ** 2 + n + (kind == "b")
    return {"f": f, "g": x + y, "h": (x + 1) ** 2 - n} if x > -4 else float("nan")

found = {}
with obverse_server.embedded(sys.argv[1]) as client:
    for name in sys.argv[2:] or RECIPES:
        for objectives, fits in (("f", "single_objective"), ("fh", "several_objectives")):
            if not getattr(RECIPES[name], fits):
                continue
            sized = name != "auto" and "population" in RECIPES[name].settings.model_fields
            settings = {"population": 8} if sized else {}
            study = client.create_study({
                "name": f"{name} {objectives}", "budget": 60, "seed": 7,
                "algorithm": {"name": name, "mode": "generational", **settings},
                "variables": {
                    "x": {"min": -5, "max": 5}, "y": {"min": 0.1, "max": 9, "scale": "log"},
                    "n": {"min": 0, "max": 6, "type": "int"}, "kind": {"choices": ["a", "b"]},
                },
                "objectives": dict.fromkeys(objectives, "minimize"),
                "constraints": {"g": {"max": 2.5}},
            })
            for trial in study.trials():
                outputs = simulate(**trial.params)
                study.tell(trial, outputs) if type(outputs) is dict else study.fail(trial, "no")
            found[study.name] = [[t.params, t.origin, t.opposite_of] for t in study.history()]
print(json.dumps(found))
"""


def test_a_seeded_generational_study_gives_the_same_trials(release, tmp_path):
    then = json.loads(release.python(STUDIES, tmp_path / "then.db"))
    then = {study: trials for study, trials in then.items() if not study.startswith("auto")}
    names = dict.fromkeys(study.split()[0] for study in then)
    today = Release(f"{ROOT / 'client'}:{ROOT / 'server'}")
    assert len(names) > 10
    assert json.loads(today.python(STUDIES, tmp_path / "now.db", *names)) == then
