"""Where the check of a changed deck meets changed formulas and cases."""

import pytest

from obverse.rpc import wire
from obverse.simulator.fingerprint import digest_of_cases
from obverse.spec.formulas import Formulas
from obverse.v1 import optimizer_pb2 as pb
from tests.studies import spec


class Files:
    """A worker's files. The deck has a factor on the stress, and `noise` is the solver's."""

    def __init__(self, factor=1, loads=(1, 2), cost="t", noise=1, **reported):
        self.factor, self.cost, self.noise = factor, cost, noise
        self.cases = {case: {"load": load} for case, load in zip("abc", loads, strict=False)}
        self.outputs = {"cost": cost, **reported}

    def keys(self, **changes):
        outputs = {name: {"expr": expr} for name, expr in self.outputs.items()}
        return spec(
            variables={"t": {"min": 1, "max": 8}},
            objectives={"cost": "minimize"},
            constraints={"stress": {"max": 1}},
            simulator={"command": "solve {{load}}", "cases": self.cases, "outputs": outputs},
            **changes,
        )

    def simulate(self, t):
        told = {"cost": eval(self.cost, {"t": t})}
        for case, values in self.cases.items():
            told[f"{case}.stress"] = self.noise * self.factor * values["load"] / t
        return told | {"stress": max(told[f"{case}.stress"] for case in self.cases)}

    def introduce(self, study, released=False, call="IntroduceModel", **fields):
        parts = {"deck": str(self.factor), "[simulator] commands": "solve"}
        parts["[simulator] cases"] = digest_of_cases(self.cases)
        model = pb.Model(id=f"{self.factor} {self.cases} {self.outputs}", parts=parts)
        if not released:
            model.formulas.CopyFrom(wire.formulas_to_message(Formulas(self.outputs, self.cases)))
            model.id_without_formulas = f"deck {self.factor}"
        study.model, study.calls.compares_formulas = model.id, False
        return study.calls.call(call, model=model, **fields)

    def work(self, study, amount, released=False):
        """Returns the verdicts that it was given."""
        replies = [self.introduce(study, released)]
        if replies[0].verdict == pb.MODEL_VERDICT_CHECK:
            best = replies[0].trial
            check = {"trial_id": best.id, "outputs": self.simulate(best.params["t"])}
            replies.append(self.introduce(study, released, check=check))
        for _ in range(amount):
            (trial,) = study.ask()
            study.tell(trial, self.simulate(**trial.params))
        names = (pb.ModelVerdict.Name(reply.verdict) for reply in replies)
        return [name.removeprefix("MODEL_VERDICT_").lower() for name in names]


def started(client, **changes):
    study = client.create_study(Files().keys(**changes))
    Files().work(study, 6)
    return study


def test_a_deck_that_changed_with_every_case_is_checked_when_the_cases_go_back(client):
    study = started(client)
    study.revise(Files(loads=(1.5, 2.5)).keys())
    assert Files(3, loads=(1.5, 2.5)).work(study, 4) == ["accepted"]
    for loads, warned in ((1, 2), True), ((1.5, 2.5), False), ((1, 2), True):
        study.revise(Files(loads=loads).keys())
        assert bool(study.status().warnings) == warned
    assert Files(3).work(study, 0) == ["check", "replaced"]
    status = study.status()
    assert (status.best, status.warnings, status.discarded) == (None, [], 6)


def test_and_needs_no_check_if_it_goes_back_too(client):
    study = started(client)
    Files(3, loads=(1.5, 2.5)).work(study, 4)
    study.revise(Files().keys())
    assert Files().work(study, 1) == ["accepted"]
    study.revise(Files(cost="2 * t").keys())
    assert study.status().warnings == []


def test_nor_does_it_doubt_what_was_kept_or_imported_since(client):
    study, loads = started(client), (1.5, 2.5)
    Files(3, loads).work(study, 4)
    study.import_results([({"t": 7.5}, Files(3, loads).simulate(7.5))])
    study.revise(Files(3, loads, "2 * t").keys())
    assert (study.best().origin, study.status().warnings) == ("imported", [])
    Files(4, loads, "2 * t").introduce(study, call="SettleModel")
    study.revise(Files(4, loads, "3 * t").keys())
    assert Files(4, loads, "3 * t").work(study, 1) == ["accepted"]


def test_an_import_under_the_earlier_cases_does_not_vouch_for_the_later_deck(client):
    study = started(client)
    Files(3, loads=(1.5, 2.5)).work(study, 4)
    study.revise(Files().keys())
    study.import_results([({"t": 2.0001}, Files().simulate(2.0001))])
    assert study.best().origin == "imported"
    assert Files(3).work(study, 0) == ["check", "replaced"]


def test_a_revision_does_not_end_the_doubt_of_a_noisy_study(client):
    study, loads = started(client), (1.5, 2.5)
    Files(3, loads).work(study, 4)
    study.revise(Files(3, loads).keys(noisy=True))
    assert Files(5, loads).work(study, 0) == ["unchecked"]
    study.revise(Files(5, loads, "2 * t").keys(noisy=True))
    assert study.status().warnings


def test_an_agreement_in_one_case_says_nothing_of_another_that_comes_back(client):
    study = started(client)
    edited, as_before = Files(loads=(1, 6)), Files()
    for files in edited, as_before:
        files.factor = 1.0  # Another deck, which does the same in the case a.
    assert edited.work(study, 3) == ["check", "agrees"]
    study.revise(as_before.keys())
    assert as_before.work(study, 0)[0] == "check"


def test_a_deck_that_changed_with_one_case_is_checked_on_the_other(client):
    study = started(client)
    assert Files(3, loads=(1, 6)).work(study, 0) == ["check", "replaced"]


@pytest.mark.parametrize("revises", [True, False])
def test_a_new_case_alone_discards_nothing_of_a_rough_solver(client, revises):
    study, files = started(client), Files(loads=(1, 2, 3), noise=1.0001)
    if revises:
        study.revise(files.keys())
    assert files.work(study, 3) == ["check", "accepted"][revises:]
    assert study.status().discarded == 0


@pytest.mark.parametrize(
    ("files", "changes"),
    [
        (Files(cost="t * pant"), {}),
        (Files(cost="t * pant"), {"noisy": True}),
        (Files(cost="t * pant", loads=(5, 6)), {"budget": 6}),
        (Files(share="stress / pant"), {}),
        (Files(3, cost="2 * t"), {}),
    ],
    ids=["needed", "noisy", "finished", "only reported", "in the deck"],
)
def test_a_file_that_may_not_work_is_tried_on_the_best_before_it_is_taken(client, files, changes):
    study = started(client, **changes)
    before = study.history(), study.spec
    reply = files.introduce(study)
    assert reply.verdict == pb.MODEL_VERDICT_CHECK
    assert study.spec.noisy or reply.trial.id == study.best().id
    failed = {"trial_id": reply.trial.id, "failure": {"reason": "pant is not printed"}}
    assert files.introduce(study, check=failed).verdict == pb.MODEL_VERDICT_REFUSED
    assert (study.history(), study.spec, study.changes()) == (*before, [])


def test_a_doubt_about_the_deck_outlasts_other_formulas(client):
    study = started(client, noisy=True)
    for cost in ("t", "2 * t", "3 * t"):
        Files(3, cost=cost).work(study, 1)
        (warning,) = study.status().warnings
        assert "has changed in deck, and" in warning
    Files(cost="3 * t").work(study, 1)
    assert study.status().warnings == []


def test_a_released_worker_with_a_formula_that_the_study_never_had_is_refused(client):
    study = started(client)
    study.revise(Files(cost="2 * t").keys())
    assert Files(cost="100 - t").work(study, 0, released=True) == ["check", "refused"]
    assert Files(cost="2 * t").work(study, 1, released=True) == ["check", "agrees"]
