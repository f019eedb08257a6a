"""A database of every released format opens whole, and its studies can be finished."""

import json
import zipfile
from pathlib import Path

import pytest

from benchmarks.chaos.studies import finish
from obverse_server import embedded
from obverse_server.storage import locate, schema
from obverse_server.storage.transfer import copy_studies
from tests.processes import obverse
from tests.storage.make_fixture import FOLDER, account, work_on_cases, work_on_fit

FORMATS = range(1, schema.VERSION + 1)


def unpack(version, folder):
    """The database, and what each of its studies must read as."""
    with zipfile.ZipFile(FOLDER / f"format-{version}.zip") as archive:
        return archive.extract("studies.sqlite", folder), json.loads(archive.read("expected.json"))


def as_far_as(expected, found):
    """What was found, without the keys that are newer than the fixture."""
    if isinstance(expected, dict) and isinstance(found, dict):
        return {key: as_far_as(expected[key], found[key]) for key in expected if key in found}
    if isinstance(expected, list) and isinstance(found, list) and len(expected) == len(found):
        return list(map(as_far_as, expected, found))
    return found


def assert_whole(client, expected):
    assert {each.name for each in client.studies()} == set(expected)
    for name, facts in expected.items():
        found = as_far_as(facts, account(client.study(name)))
        if facts["spec"]["noisy"]:  # Its best is not stored: it goes by today's estimates.
            found["front"] = facts["front"]
        assert found == facts, name


@pytest.mark.parametrize("version", FORMATS)
def test_every_study_reads_as_it_was_written_and_can_be_finished(version, tmp_path):
    db, expected = unpack(version, tmp_path)
    with embedded(db) as client:
        assert_whole(client, expected)
        client.study("paused").resume()
        for name, facts in expected.items():
            (study := client.study(name)).hand_back(study.history("running"))
            {"fitted": work_on_fit, "with formulas": work_on_cases}.get(name, finish)(study)
            status = study.status()
            assert (status.state, status.evaluations) == ("finished", status.budget), name
            trials = {trial["id"]: trial for trial in account(study)["trials"]}
            for old in facts["trials"]:
                assert trials[old["id"]]["params"] == old["params"], name
                if old["state"] in ("completed", "failed"):
                    assert as_far_as(old, trials[old["id"]]) == old, name


@pytest.mark.parametrize("version", FORMATS)
def test_every_study_moves_to_postgres_whole(version, postgres, tmp_path):
    db, expected = unpack(version, tmp_path)
    assert set(dict(copy_studies(locate(db), locate(postgres), ()))) == set(expected)
    with embedded(postgres) as client:
        assert_whole(client, expected)


def test_an_earlier_format_is_read_as_it_is(tmp_path):
    db, expected = unpack(1, tmp_path)
    before = Path(db).read_bytes()
    for command in ("status", "best", "export", "explain"):
        assert obverse(command, "paused", "--db", db).stdout
    assert (
        json.loads(obverse("status", "paused", "--db", db, "--json").stdout)["completed"]
        == (expected["paused"]["status"]["completed"])
    )
    assert Path(db).read_bytes() == before


def test_a_first_digest_is_checked_against_trials_that_have_no_model(tmp_path):
    with embedded(unpack(1, tmp_path)[0]) as client:
        study = client.study("extended")
        best, model = study.best(), {"id": "digest"}
        assert study.calls.call("IntroduceModel", model=model).trial.id == best.id
        check = {"trial_id": best.id, "outputs": {n: 2 * v + 1 for n, v in best.outputs.items()}}
        reply = study.calls.call("IntroduceModel", model=model, check=check)
        assert "discarded 15 earlier results" in reply.message
