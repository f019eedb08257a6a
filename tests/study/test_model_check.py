"""How closely a new model has to repeat the best result, and what is said about it."""

import pytest

from obverse.v1 import optimizer_pb2 as pb
from tests.studies import spec


def introduce(study, model, outputs=None, **parts):
    check = outputs and {"trial_id": study.best().id, "outputs": outputs}
    return study.calls.call("IntroduceModel", model={"id": model, "parts": parts}, check=check)


def with_results(client, others, **changes):
    """The best of them has a `gap` of 1e-17."""
    study = client.create_study(spec(**changes))
    introduce(study, "old", deck="1")
    study.model = "old"
    for f, gap in enumerate([1e-17, *others]):
        (trial,) = study.ask()
        study.tell(trial, {"f": f + 1, "gap": gap})
    return study


@pytest.mark.parametrize(
    ("others", "again", "agrees"),
    [
        ([0.5, -2, 3, 1], -3e-16, True),
        ([0.5, -2, 3, 1], 1e-4, False),
        ([5e-17, -2e-16, 3e-16, 1e-16], -3e-16, False),  # In its units, that is a large change.
        ([0.5, 1e99, 1e99, 1e99, 1e99, 1e99, -2], 1e-4, False),
        ([0.5, 1e30], 1e-4, False),
    ],
)
def test_an_output_near_zero_is_judged_by_its_spread(client, others, again, agrees):
    study = with_results(client, others)
    verdict = introduce(study, "new", {"f": 1, "gap": again}).verdict
    assert verdict == (pb.MODEL_VERDICT_AGREES if agrees else pb.MODEL_VERDICT_REPLACED)


@pytest.mark.parametrize("completed", [True, False])
def test_it_says_how_to_retry_what_failed_before(client, completed):
    study = with_results(client, [1]) if completed else client.create_study(spec())
    for trial in study.ask(2):
        study.fail(trial, "no convergence in 50 iterations")
    said = introduce(study, "new", (completed and {"f": 1, "gap": 1e-17}) or None).message
    assert "2 trials fail" in said and "`obverse retry s --failed`" in said
    assert ("the earlier results stand" in said) == completed


@pytest.mark.parametrize("changes", [{"budget": 2}, {"noisy": True}], ids=["finished", "noisy"])
@pytest.mark.parametrize(
    "settle",
    [
        lambda study: introduce(study, "old"),
        lambda study: study.calls.call("SettleModel", model={"id": "new"}),
        lambda study: study.calls.call("SettleModel", model={"id": "new"}, discard_results=True),
    ],
    ids=["edited back", "kept", "discarded"],
)
def test_results_that_were_not_checked_have_a_warning_until_it_is_settled(client, changes, settle):
    study = with_results(client, [1], **changes)
    assert study.status().warnings == []
    for _ in range(2):
        assert introduce(study, "new", deck="2").verdict != pb.MODEL_VERDICT_REFUSED
    (warning,) = study.status().warnings
    assert "changed in deck" in warning and len(study.changes()) == 1
    settle(study)
    assert study.status().warnings == []


def test_a_check_that_agrees_ends_the_warning(client):
    study = with_results(client, [1], budget=2)
    introduce(study, "new", deck="2")
    study.extend(3)
    assert introduce(study, "new", {"f": 1, "gap": 1e-17}, deck="2").verdict == (
        pb.MODEL_VERDICT_AGREES
    )
    assert study.status().warnings == []
