"""No result counts under formulas or cases that did not make it."""

import pytest

from obverse import InvalidInputError, StateError
from obverse.rpc import wire
from obverse.simulator import computed_outputs
from obverse.spec import StudySpec
from obverse.v1 import optimizer_pb2 as pb
from tests.studies import spec

T = {"t": {"min": 1, "max": 10}}
TWO = {"a": {"load": 1}, "b": {"load": 2}}


def costed(expr, **changes):
    simulator = {"command": "solve", "outputs": {"mass": {}, "paint": {}, "cost": {"expr": expr}}}
    keys = {"variables": T, "objectives": {"cost": "minimize"}, "simulator": simulator}
    return spec(**keys | changes)


def loaded(cases, outputs=None, **changes):
    simulator = {"command": "solve {{load}}", "cases": cases, "outputs": outputs or {}}
    keys = {"variables": T, "objectives": {"stress": "minimize"}, "simulator": simulator}
    return spec(**keys | changes)


def bare(keys):
    return {key: value for key, value in keys.items() if key != "simulator"}


def tell(study, outputs):
    (trial,) = study.ask()
    study.tell(trial, outputs)
    return trial.id


def read(study):
    return [None if t.incomplete else t.outputs for t in study.history("completed")]


@pytest.fixture(params=["given", "never given"])
def create(request, client):
    """A released client gives a new study no formulas, so that only its results can tell them."""
    return lambda keys: client.create_study(keys if request.param == "given" else bare(keys))


def test_an_import_of_the_objective_alone_counts_under_its_own_formula(create):
    study = create(costed("mass + paint"))
    tell(study, {"mass": 2, "paint": 1, "cost": 3})
    study.import_results([({"t": 2}, {"cost": 1})])
    before = read(study)
    assert study.revise(costed("2 * mass")).incomplete == 1
    assert read(study) == [{"cost": 4, "mass": 2, "paint": 1}, None]
    assert study.revise(costed("(mass+paint)")).incomplete == 0
    assert (read(study), study.best().origin) == (before, "imported")


def test_a_revision_with_no_simulator_keeps_the_formulas(create):
    tell(study := create(costed("mass + paint")), {"mass": 2, "paint": 1, "cost": 3})
    study.revise(costed("2 * mass"))
    lines = study.revise(bare(costed("", variables={"t": {"min": 0, "max": 10}}))).differences
    assert lines == ["variables.t.min: 1.0 -> 0.0"]
    assert study.best().outputs["cost"] == 4


def test_a_result_of_an_earlier_formula_is_computed_anew(create):
    tell(study := create(costed("mass + paint")), {"mass": 2, "paint": 1, "cost": 3})
    study.revise(costed("2 * mass"))
    stale = tell(study, {"mass": 3, "paint": -9, "cost": -6})
    assert (study.trial(stale).outputs["cost"], study.best().id) == (6, 1)


def test_a_worker_that_lacks_a_case_is_told_so_and_its_result_is_kept(create):
    tell(study := create(loaded(TWO)), {"a.stress": 1, "b.stress": 2, "stress": 2})
    assert study.revise(loaded(TWO | {"c": {"load": 6}})).incomplete == 1
    stale = tell(study, {"a.stress": 1, "b.stress": 1.5, "stress": 1.5})
    assert study.best() is None
    with pytest.raises(StateError, match=f"result of trial {stale} lacks what stress is now"):
        study.ask()
    study.revise(loaded(TWO))
    assert study.best().id == stale


def test_a_case_with_other_values_is_another_case(client):
    tell(study := client.create_study(loaded(TWO)), {"a.stress": 1, "b.stress": 2, "stress": 2})
    revision = study.revise(loaded(TWO | {"b": {"load": 6}}))
    assert revision.differences == ["simulator.cases.b: { load = 2 } -> { load = 6 }"]
    assert (revision.queued, study.trial(1).outputs) == (1, {"a.stress": 1})
    study.revise(loaded(TWO))
    assert study.best().outputs["stress"] == 2


@pytest.mark.parametrize("deck", ["{{load}}", "{{load}} {{2 * allowed}}"])
def test_a_cases_value_that_no_run_is_given_needs_no_simulation(client, tmp_path, deck):
    def file(allowed):
        (path := tmp_path / "study.toml").write_text(f"""
            name = "s"
            budget = 9
            variables.t = {{ min = 1, max = 2 }}
            objectives.use = "minimize"
            [simulator]
            command = "no-such-solver deck"
            templates = ["deck"]
            cases.a = {{ load = 1, allowed = 4 }}
            cases.b = {{ load = 2, allowed = {allowed} }}
            outputs = {{ stress = {{}}, use = {{ expr = "stress / allowed" }} }}
        """)
        return path

    (tmp_path / "deck").write_text(deck)
    told = {"a.stress": 1, "b.stress": 2, "a.use": 0.25, "b.use": 0.5, "use": 0.5}
    tell(study := client.create_study(file(4)), told)
    study.revise(file(1))
    assert study.trial(1).outputs.get("use") == (None if "allowed" in deck else 2)


def test_an_output_that_is_read_now_is_not_what_a_formula_made(client):
    tell(study := client.create_study(loaded(TWO)), {"a.stress": 1, "b.stress": 2, "stress": 2})
    study.revise(loaded({}))
    assert read(study) == [None]


def test_nor_is_one_that_is_only_reported(client):
    computed, printed = costed("mass"), costed("mass")
    computed["simulator"]["outputs"]["paint"] = {"expr": "mass / 2"}
    tell(study := client.create_study(computed), {"mass": 2, "paint": 1, "cost": 2})
    study.revise(printed)
    assert read(study) == [{"mass": 2, "cost": 2}]


def test_a_fit_with_another_case_or_weight_is_simulated_again(client):
    def fit(cases, weight=1):
        outputs = {"f": {}, "misfit": {"expr": f"{weight} * (f - load)**2"}}
        return loaded(cases, outputs, objectives={"misfit": "least_squares"})

    told = {"a.f": 2, "b.f": 4, "a.misfit": 1, "b.misfit": 4, "misfit": [1, 2]}
    tell(study := client.create_study(fit(TWO)), told)
    for other in fit(TWO | {"c": {"load": 3}}), fit(TWO, weight=4):
        assert study.revise(other).incomplete == 1
        assert study.revise(fit(TWO)).incomplete == 0
    assert study.best().outputs["misfit"] == 5


@pytest.mark.parametrize("how", ["with its simulator", "without", "as a released client does"])
def test_a_moved_limit_on_both_sides_finds_the_worst_case_anew_and_says_only_that(client, how):
    def limited(high):
        limit = {"stress": {"min": 0, "max": high}}
        return loaded(TWO, objectives={"a.stress": "minimize"}, constraints=limit)

    tell(study := client.create_study(limited(4)), {"a.stress": 2, "b.stress": 5, "stress": 5})
    if how == "as a released client does":
        parsed = StudySpec.parse(bare(limited(20)))
        spelled_out = computed_outputs(limited(20)["simulator"], parsed).items()
        outputs = [pb.Derived(name=name, expr=expr) for name, expr in spelled_out]
        message = wire.spec_to_message(parsed)
        revision = study.calls.call("ReviseStudy", spec=message, computed_outputs=outputs)
    else:
        revision = study.revise(bare(limited(20)) if how == "without" else limited(20))
    assert list(revision.differences) == ["constraints.stress.max: 4.0 -> 20.0"]
    assert (study.best().outputs["stress"], study.best().feasible) == (2, True)


def test_nor_is_our_own_formula_shown_where_the_first_was_never_given(client):
    def limited(high):
        limit = {"stress": {"min": 0, "max": high}}
        return loaded(TWO, objectives={"a.stress": "minimize"}, constraints=limit)

    study = client.create_study(bare(limited(4)))
    tell(study, {"a.stress": 2, "b.stress": 5, "stress": 5})
    lines = study.revise(limited(20)).differences
    assert lines[1:] == ["simulator.outputs.stress: computed anew, as the worst case"]


@pytest.mark.parametrize("model", ["", "v1"])
@pytest.mark.parametrize("told", [{"cost": 7}, {"cost": 7, "paint": 1}])
def test_a_program_may_still_tell_the_objective_without_its_inputs(client, model, told):
    study = client.create_study(costed("mass + paint"))
    study.revise(costed("2 * mass"))
    study.model = model
    tell(study, told)
    assert study.best().outputs == told and study.ask()


@pytest.mark.parametrize(
    ("earlier", "told"),
    [("7 * paint", {"cost": 7, "paint": 1}), ("7", {"cost": 7}), (None, {"cost": 7})],
)
def test_but_not_if_an_earlier_formula_or_reading_gives_it(client, earlier, told):
    first = costed(earlier)
    if earlier is None:
        first["simulator"]["outputs"] = {"cost": {}}
    study = client.create_study(first)
    study.revise(costed("2 * mass"))
    study.model = "v1"
    assert study.trial(tell(study, told)).incomplete


def both(**values):
    return {case: its | values for case, its in TWO.items()}


@pytest.mark.parametrize(
    ("steps", "stands"),
    [
        ([both(heat=20)], False),  # Nothing says what the deck had.
        ([both(heat=20), both(heat=80), TWO], True),
        ([{"a": {"load": 1, "heat": 20}, "b": {"load": 2, "heat": 80}}], False),
        ([{"a": {"force": 1}, "b": {"force": 6}}], False),
        ([{"a": {"load": 1.0}, "b": {"load": 2.0}}], True),
    ],
)
def test_a_value_that_the_cases_gain_or_lose(client, steps, stands):
    tell(study := client.create_study(loaded(TWO)), {"a.stress": 1, "b.stress": 2, "stress": 2})
    for cases in steps:
        study.revise(loaded(cases))
    assert study.trial(1).incomplete != stands


def test_a_late_result_is_of_the_cases_that_its_own_worker_was_given(server):
    study = server.client(worker="slow").create_study(loaded(TWO))
    (trial,) = study.ask()
    study.hand_back([trial], "its node went silent")
    study.revise(loaded(TWO | {"b": {"load": 6}}))
    assert server.client(worker="next").study("s").ask()[0].id == trial.id
    study.revise(loaded(TWO | {"b": {"load": 6}}, lease="2h"))  # It is loaded anew.
    study.tell(trial.id, {"a.stress": 1, "b.stress": 2, "stress": 2})
    assert study.best() is None
    study.revise(loaded(TWO))
    assert study.best().id == trial.id


def test_a_fixed_value_that_moves_into_the_cases_is_another_run(client):
    study = client.create_study(loaded(TWO, variables=T | {"k": 1}))
    tell(study, {"a.stress": 1, "b.stress": 2, "stress": 2})
    assert study.revise(loaded(both(k=3))).incomplete == 1


def test_going_back_takes_back_the_retries(client):
    study = client.create_study(loaded(TWO, budget=4))
    for stress in (4, 3, 2, 1):
        tell(study, {"a.stress": 0, "b.stress": stress, "stress": stress})
    before = study.history()
    assert study.revise(loaded(TWO | {"b": {"load": 6}}, budget=4)).queued == 3
    study.revise(loaded(TWO, budget=4))
    assert (study.history(), study.spec.budget, study.status().state) == (before, 4, "finished")
    study.extend(5)
    assert tell(study, {"a.stress": 0, "b.stress": 1, "stress": 1}) == 5


@pytest.mark.parametrize(("how", "budget"), [("nothing", 6), ("extend", 20), ("the file", 9)])
def test_and_their_budget_unless_another_was_set_since(client, how, budget):
    study = client.create_study(loaded(TWO, budget=6))
    for stress in (4, 3, 2, 1):
        tell(study, {"a.stress": 0, "b.stress": stress, "stress": stress})
    study.revise(loaded(TWO | {"b": {"load": 6}}, budget=6))
    if how == "extend":
        study.extend(20)
    study.revise(loaded(TWO | {"b": {"load": 6}}, budget=9 if how == "the file" else 6, lease="2h"))
    study.revise(loaded(TWO, budget=9 if how == "the file" else 6))
    assert study.spec.budget == budget


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        (loaded(TWO), loaded(TWO | {"b": {"load": 6}}), "simulator.cases.b"),
        (costed("mass + paint"), costed("2 * mass"), "simulator.outputs.cost"),
    ],
    ids=["a case", "a formula"],
)
def test_a_python_program_gets_no_trial_under_others_than_it_began_with(client, old, new, key):
    loop, pool = client.create_study(old), client.study("s")
    client.study("s").revise(new)
    for study in loop, client.create_study(old):
        with pytest.raises(StateError, match=f"differs in {key} from"):
            next(study.trials())
    with pytest.raises(InvalidInputError, match=f"differs in {key} from"):
        pool.optimize(lambda t: t)
    assert client.study("s").status().evaluations == 0
    assert client.create_study(new).ask() and client.study("s").ask()


def test_even_if_the_study_had_none_when_it_began(client):
    loop = client.create_study(bare(loaded(TWO)))
    client.study("s").revise(loaded(TWO, lease="1h"))
    tell(loop, {"a.stress": 1, "b.stress": 2, "stress": 2})
    client.study("s").revise(loaded(TWO | {"b": {"load": 6}}))
    with pytest.raises(StateError, match=r"differs in simulator\.cases\.b"):
        loop.ask()


def test_but_an_output_that_is_only_reported_does_not_stop_it(client):
    first, keys = costed("mass + paint"), costed("mass + paint")
    first["simulator"]["outputs"]["kg"] = {"expr": "mass / 1000"}
    loop = client.create_study(first)
    keys["simulator"]["outputs"]["share"] = {"expr": "paint / cost"}
    client.study("s").revise(keys)
    assert loop.trial(tell(loop, {"mass": 3, "paint": 1, "cost": 4})).outputs["share"] == 0.25


@pytest.mark.parametrize(
    ("expr", "told", "counts"),
    [
        ("2 * mass", 3.01, 200.0),
        ("2 * mass", 200.04, 200.04),
        ("mass - paint", 0.14, 0.14),  # The other columns were rounded more coarsely.
        ("mass - paint", 199.9, pytest.approx(0.1)),
    ],
)
def test_an_import_of_another_formula_is_computed_anew(client, expr, told, counts):
    study = client.create_study(costed(expr))
    study.import_results([({"t": 2}, {"mass": 100.0, "paint": 99.9, "cost": told})])
    assert study.best().outputs["cost"] == counts


def test_a_penalty_of_zero_is_not_taken_for_a_rounded_one(client):
    study = client.create_study(costed("mass + 1000 * paint"))
    study.import_results([({"t": 2}, {"mass": 60, "paint": 0, "cost": 12})])
    assert study.best().outputs["cost"] == 60


def test_a_column_with_few_digits_does_not_overrule_an_exact_one(client):
    study = client.create_study(costed("mass / paint"))
    study.import_results([({"t": 2}, {"mass": 1.23, "paint": 0.012, "cost": 99.19})])
    assert study.best().outputs["cost"] == 99.19


def test_an_output_that_is_only_reported_leaves_the_search_as_it_is(client):
    def points(name, reports):
        keys = costed("mass + paint", name=name, algorithm="ode")
        study = client.create_study(keys)
        for number in range(30):
            if number == 12 and reports:
                keys["simulator"]["outputs"]["share"] = {"expr": "paint / cost"}
                assert study.revise(keys).differences
            (trial,) = study.ask()
            t = trial.params["t"]
            study.tell(trial, {"mass": t, "paint": 9 / t, "cost": t + 9 / t})
        return [trial.params for trial in study.history("completed")]

    assert points("revised", reports=True) == points("plain", reports=False)


@pytest.mark.parametrize(
    ("formulas", "words"),
    [
        ({"outputs": [{"name": "f", "expr": "1 +"}]}, "simulator.outputs.f.expr.*not arithmetic"),
        ({"outputs": [{"name": "f", "expr": "g"}, {"name": "g", "expr": "f"}]}, "in a circle"),
        ({"outputs": [{"name": "f"}, {"name": "f"}]}, "'f' is listed twice"),
        ({"cases": [{"name": "a.b"}]}, "name a case with"),
        ({"cases": [{"name": "a", "values": [{"name": "k"}]}]}, "a.k: needs a value"),
    ],
)
def test_wrong_formulas_are_refused(client, formulas, words):
    study = client.create_study(spec())
    with pytest.raises(InvalidInputError, match=words):
        study.calls.call("ReviseStudy", spec=wire.spec_to_message(study.spec), formulas=formulas)
    assert study.changes() == []
