"""Problems as engineers have them, each with a known answer and no wrapper script."""

import math

import pytest

import obverse_server


@pytest.fixture
def solve(tmp_path):
    def solve(simulate, budget, **keys):
        with obverse_server.embedded(db=tmp_path / "s.db") as client:
            keys = {"name": "s", "seed": 1, "objectives": {"f": "minimize"}, **keys}
            study = client.create_study({**keys, "budget": budget})
            for trial in study.trials():
                study.tell(trial, simulate(**trial.params))
            return study.best(), study.history()

    return solve


def test_a_tubes_inner_diameter_stays_below_its_outer(solve):
    def tube(outer, inner, wall, load):
        assert wall == (outer - inner) / 2 >= 1 and load == 2000
        return {"f": outer**2 - inner**2, "stiffness": (outer**4 - inner**4) / load}

    best, _ = solve(
        tube,
        80,
        variables={
            "outer": {"min": 10, "max": 50},
            "inner": {"min": 5, "max": 45},
            "load": 2000,
            "wall": {"expr": "(outer - inner) / 2"},
        },
        constraints={"wall": {"min": 1}, "stiffness": {"min": (30**4 - 28**4) / 2000}},
    )
    assert (best.params["outer"], best.params["wall"]) == pytest.approx((30, 1), rel=0.01)


def test_six_fractions_sum_to_one(solve):
    wanted = [0.3, 0.25, 0.2, 0.15, 0.1, 0.0]

    def blend(**shares):
        assert sum(shares.values()) == pytest.approx(1) and min(shares.values()) >= 0
        return sum((share - aim) ** 2 for share, aim in zip(shares.values(), wanted, strict=True))

    best, _ = solve(
        blend,
        100,
        variables={
            "part": {"min": 0, "max": 1, "count": 5},
            "rest": {"expr": "1 - part1 - part2 - part3 - part4 - part5"},
        },
        constraints={"rest": {"min": 0}},
    )
    assert list(best.params.values()) == pytest.approx(wanted, abs=0.01)


def test_a_plain_plate_is_simulated_once_whatever_its_ribs(solve):
    best, history = solve(
        lambda style, ribs: 10 if style == "plain" else (ribs - 6) ** 2,
        20,
        variables={
            "style": {"choices": ["plain", "ribbed"]},
            "ribs": {"min": 2, "max": 8, "type": "int", "when": {"style": "ribbed"}},
        },
    )
    assert best.params == {"style": "ribbed", "ribs": 6}
    assert sorted(trial.params["style"] for trial in history) == ["plain"] + 7 * ["ribbed"]


@pytest.mark.parametrize("volume", [{"equals": 0.5}, {"min": 0.5, "max": 0.5}])
def test_a_volume_equals_a_half(solve, volume):
    best, _ = solve(
        lambda r, h: {"f": 2 * math.pi * r * (r + h), "volume": math.pi * r * r * h},
        80,
        variables={"r": {"min": 0.1, "max": 2}, "h": {"min": 0.1, "max": 2}},
        constraints={"volume": volume},
    )
    assert best.feasible and best.outputs["volume"] == pytest.approx(0.5, rel=1.01e-4)
    assert best.outputs["f"] == pytest.approx(6 * math.pi * (0.25 / math.pi) ** (2 / 3), rel=2e-3)


def test_one_design_holds_under_three_loads(here):
    here.write(
        "study.toml",
        """
        name = "s"
        budget = 30
        variables.area = { min = 1, max = 20, step = 0.5 }
        objectives.mass = "minimize"
        constraints.worst = { max = 100 }
        [simulator]
        command = ["awk", "BEGIN { print \\"stress =\\", {{force}} / {{area}} }"]
        cases = { taxi = { force = 300 }, gust = { force = 1200 }, landing = { force = 900 } }
        [simulator.outputs]
        mass = { expr = "2 * area" }
        worst = { expr = "max(taxi.stress, gust.stress, landing.stress)" }
        """,
    )
    best = here.json("run", "study.toml", "-j", 2)
    assert best["params"] == {"area": 12}
    assert (best["outputs"]["taxi.stress"], best["outputs"]["worst"]) == (25, 100)


def test_a_sweep_comes_first_and_the_search_uses_it(here):
    sweep = 'algorithm = { name = "grid", points = 5 }'
    here.write(
        "study.toml",
        f"""
        name = "s"
        budget = 40
        {sweep}
        variables.x = {{ min = 0, max = 4 }}
        variables.n = {{ min = 1, max = 2, type = "int" }}
        """
        """
        [simulator]
        command = ["awk", "BEGIN { print \\"f =\\", ({{x}} - 1.4) ^ 2 + {{n}} }"]
        outputs.f = {}
        """,
    )
    swept = here.json("run", "study.toml")
    assert sorted(tuple(t["params"].values()) for t in swept) == [
        (x, n) for x in range(5) for n in (1, 2)
    ]
    here.edit("study.toml", sweep, 'objectives.f = "minimize"')
    assert here.json("revise", "study.toml")["counting"] == 10
    assert here.json("best", "s")["params"] == {"x": 1, "n": 1}
    assert here.json("run", "study.toml")["params"] == pytest.approx({"x": 1.4, "n": 1}, abs=0.01)


def test_a_model_is_fitted_to_a_measured_curve(here):
    # Made from the model itself, with an error of 0.01 that changes its sign at each point.
    points = [(t / 2, 3 * math.exp(-t / 2 / 1.5) + 0.01 * (-1) ** t) for t in range(10)]
    here.write(
        "bench.csv", "Time;V\n" + "".join(f"{t};{v:.5f}\n".replace(".", ",") for t, v in points)
    )
    here.write(
        "decay.awk",
        'BEGIN { print "time,v"; OFMT = "%.12g"; OFS = ","\n'
        "for (t = 0; t <= 5; t += 0.25) print t, {{peak}} * exp(-t / {{tau}}) }\n",
    )
    here.write(
        "study.toml",
        """
        name = "s"
        budget = 40
        seed = 1
        variables = { peak = { min = 1, max = 10 }, tau = { min = 0.2, max = 5 } }
        objectives.misfit = "least_squares"
        [simulator]
        command = "awk -f decay.awk"
        templates = ["decay.awk"]
        outputs.misfit = { csv = "v", against = "time", measured = "bench.csv" }
        """,
    )
    best = here.json("run", "study.toml")
    assert best["params"] == pytest.approx({"peak": 3, "tau": 1.5}, abs=0.01)
    assert best["fit"]["rms"] == pytest.approx(0.01, rel=0.1)
    assert best["fit"]["standard_errors"] == pytest.approx({"peak": 0.0091, "tau": 0.0079}, rel=0.2)


def test_each_of_four_simulations_at_once_has_its_own_gpu(here):
    here.write(
        "solver.sh",
        f"""
        cd '{here.path}'
        mkdir gpu$CUDA_VISIBLE_DEVICES || exit 1
        touch used$CUDA_VISIBLE_DEVICES
        for i in $(seq 600); do [ $(ls -d used* | wc -l) = 4 ] && break; sleep 0.05; done
        rmdir gpu$CUDA_VISIBLE_DEVICES
        echo "f = $1"
        """,
    )
    here.write(
        "study.toml",
        """
        name = "s"
        budget = 12
        algorithm = "lhs"
        variables.x = { min = 0, max = 1 }
        objectives.f = "minimize"
        [simulator]
        command = "sh {{study_dir}}/solver.sh {{x}}"
        env.CUDA_VISIBLE_DEVICES = "{{slot}}"
        """,
    )
    here("run", "study.toml", "-j", 4)
    assert here.json("status", "s")["completed"] == 12
    assert sorted(path.name for path in here.path.glob("used*")) == [f"used{n}" for n in range(4)]
