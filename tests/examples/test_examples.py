"""Each example, run as its study file says, against a figure from theory.py.

A run is given a `target` within a stated slack of that figure, so it ends as soon as it may.
"""

import json
import os
import re
import shutil
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit

from obverse import connect
from obverse.simulator import Simulator
from obverse.spec.study_file import read_study_file
from tests.examples import theory
from tests.processes import Background, ServerProcess, eventually, obverse
from tests.programs import need

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def _one_thread_each(monkeypatch):
    """Idle threads of the solvers and of BLAS spin, on cores that other tests need."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def copy(tmp_path):
    """Copies an example, with the given settings changed, and returns its study file."""

    def copy(name, **settings):
        left_by_runs = shutil.ignore_patterns(".obverse", "build", "*.db*")
        folder = shutil.copytree(EXAMPLES / name, tmp_path / f"my {name}", ignore=left_by_runs)
        source = (folder / "study.toml").read_text()
        for key, value in settings.items():
            source = f"{key} = {value}\n" + re.sub(rf"(?m)^{key} = .*\n", "", source)
        (folder / "study.toml").write_text(source)
        return folder / "study.toml"

    return copy


def optimize(study, workers=2):
    elsewhere = study.parents[1]
    done = obverse("run", study, "--workers", workers, "--db", "run.db", "--json", cwd=elsewhere)
    return json.loads(done.stdout)


def assert_meets_the_specification(params, outputs):
    ripple, rejection = outputs["ripple"], outputs["rejection"]
    assert ripple <= 1 and 33 <= rejection <= theory.chebyshev_rejection(1) + 0.1
    assert (ripple, rejection) == approx(theory.filter_response(**params), abs=0.1)


def test_the_truss_comes_within_2_percent_of_the_best_known(copy):
    need("python3")
    best = optimize(copy("truss", target=1.02 * theory.BEST_TRUSS))
    assert best["feasible"]
    assert theory.BEST_TRUSS <= best["outputs"]["weight"] <= 1.02 * theory.BEST_TRUSS


def test_the_truss_program_finds_the_best_known_design_on_both_limits(copy):
    need("python3")
    areas = [30.5218, 0.1, 23.1999, 15.2229, 0.1, 0.5514, 7.4572, 21.0364, 21.5284, 0.1]
    simulator = Simulator(read_study_file(copy("truss")))
    outcome = simulator.rehearse({f"A{bar}": area for bar, area in enumerate(areas, 1)}).outcome
    limits = {"weight": theory.BEST_TRUSS, "stress": 25_000, "displacement": 2}
    assert outcome.outputs == approx(limits, rel=1e-4)


def test_the_filter_meets_its_specification(copy):
    need("ngspice")
    best = optimize(copy("filter"))
    assert_meets_the_specification(best["params"], best["outputs"])


@pytest.mark.slow
def test_the_filter_meets_it_through_a_server_and_two_workers(copy, tmp_path):
    need("ngspice")
    path = copy("filter")
    with (
        ServerProcess(tmp_path / "served.db", log=tmp_path / "server.log") as server,
        connect(server.address) as client,
    ):
        study = client.create_study(path)
        study.pause()  # Or one worker might finish before the other has started.
        with (
            Background("work", path, "--server", server.address, log=tmp_path / "1.log") as first,
            Background("work", path, "--server", server.address, log=tmp_path / "2.log") as second,
        ):
            eventually(lambda: len(study.workers()) == 2)
            study.resume()
            assert (first.wait(200), second.wait()) == (0, 0)
        best, trials = study.best(), study.history("completed")
    assert_meets_the_specification(best.params, best.outputs)
    assert len({trial.worker for trial in trials}) == 2
    assert trials[0].origin == "start"
    assert trials[0].outputs["rejection"] == approx(18, abs=0.1)


def test_the_beam_comes_within_4_percent_of_beam_theory(copy):
    need("ccx")
    lightest = theory.lightest_beam()
    best = optimize(copy("beam", target=1.04 * lightest))
    material, *depths = best["params"].values()
    assert best["feasible"] and material == "ALUMINIUM"
    assert best["outputs"]["mass"] == approx(lightest, rel=0.04)
    assert best["outputs"]["mass"] == approx(sum(depths) * 250 * 20 * 2.7e-6)
    assert best["outputs"]["sag"] == approx(theory.beam_sag(depths), rel=0.04)
    assert best["outputs"]["stress"] == approx(max(theory.beam_stresses(depths)), rel=0.12)


def test_the_spring_comes_within_2_percent_of_the_best_by_enumeration(copy):
    need("gfortran")
    variables = tomllib.loads((EXAMPLES / "spring/study.toml").read_text())["variables"]
    smallest = theory.smallest_spring(variables["wire"]["choices"])
    assert smallest == approx(2.6586, abs=1e-4)
    # With two workers, their timing leaves about one run in ten at a local optimum of 2.938.
    best = optimize(copy("spring", target=1.02 * smallest), workers=1)
    assert best["feasible"]
    assert best["outputs"]["volume"] == approx(smallest, rel=0.02)
    assert best["outputs"] == approx(theory.spring(**best["params"]), rel=1e-6)


def test_the_snubber_front_follows_the_least_peak_for_each_loss(copy):
    need("ngspice")
    front = optimize(copy("snubber", budget=60))
    peaks = [trial["outputs"]["peak"] for trial in front]
    assert len(front) >= 10 and min(peaks) < 58 and 72 < max(peaks) <= 80
    excesses = []
    for trial in front[:: len(front) // 10]:
        peak = trial["outputs"]["peak"]
        assert peak == approx(theory.snubber_peak(**trial["params"]), abs=0.1)
        assert 5e-9 < trial["outputs"]["peak_time"] <= 100e-9
        excesses.append(peak - theory.least_snubber_peak(trial["params"]["C"]))
    assert sorted(excesses)[len(excesses) // 2] < 0.7  # Volts.


@pytest.mark.slow
def test_the_bearing_comes_within_2_percent_of_reynolds_theory(copy):
    need("simpleFoam")
    least = theory.least_pad_friction()
    spaced = copy("bearing", target=1.01 * least).parent  # OpenFOAM refuses a space in its path.
    best = optimize(spaced.rename(spaced.with_name("bearing")) / "study.toml")
    params, outputs = best["params"], best["outputs"]
    assert best["feasible"] and outputs["friction"] == approx(least, rel=0.02)
    assert params["inlet"] == approx(0.05 + params["taper"])
    assert (outputs["load"], outputs["friction"]) == (outputs["hot.load"], outputs["cold.friction"])
    for case, viscosity in {"cold": 0.08, "hot": 0.01}.items():
        expected = theory.pad(params["length"], params["taper"], viscosity)
        assert (outputs[f"{case}.load"], outputs[f"{case}.friction"]) == approx(expected, rel=0.02)


@pytest.mark.slow
def test_the_heater_is_fitted_as_scipy_fits_its_exact_solution(copy, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    need("fmpy"), need("pythonfmu")
    time, measured = np.loadtxt(EXAMPLES / "heater/bench.csv", delimiter=",", skiprows=1).T
    made_with = [2.4, 65, 12]
    fitted, covariance = curve_fit(theory.heater, time, measured, made_with)
    errors = np.sqrt(np.diag(covariance))
    assert all(abs(fitted - made_with) < 3 * errors)
    least = sum(((theory.heater(time, *fitted) - measured) / 0.1) ** 2)
    best = optimize(copy("heater", target=least + 1))
    assert best["outputs"]["misfit"] == approx(least, abs=1)
    assert all(abs(list(best["params"].values()) - fitted) < 2 * errors)
