"""One damaged page stays one study's trouble."""

import pytest

from obverse import StateError
from obverse_server import embedded
from tests.processes import eventually, obverse
from tests.storage.damage import pages, wipe
from tests.studies import essence, finish, spec


@pytest.fixture
def damaged(tmp_path):
    """A database whose study `hurt` has lost the page with its best trial, and what was in it."""
    path = tmp_path / "obverse.db"
    values = iter([*range(600, 300, -1), *range(300)])
    with embedded(path) as client:
        hurt = client.create_study(spec(name="hurt", budget=600, algorithm="random"))
        before = {"hurt": finish(hurt, lambda x, y: next(values), batch=1)}
        before["sound"] = finish(client.create_study(spec(name="sound")))
        size = len(before["hurt"]) + len(before["sound"])
    leaves = pages(path, "trials")
    for page in leaves[300 * len(leaves) // size - 1 :][:3]:
        wipe(path, page)
    return path, before


def test_list_names_it_and_shows_the_rest(damaged):
    lines = obverse("list", "--db", damaged[0]).stdout.splitlines()
    assert "broken" in lines[1] and "'hurt'" in lines[1] and "obverse copy" in lines[1]
    assert lines[2].split()[:2] == ["sound", "finished"]


def test_a_backup_names_it_and_has_the_rest(damaged, tmp_path):
    path, before = damaged
    assert "'hurt' has a damaged page" in obverse("backup", tmp_path / "b", "--db", path).stderr
    with embedded(tmp_path / "b") as client:
        assert client.study("sound").history() == before["sound"]


def test_copy_saves_its_intact_trials_and_it_can_go_on(damaged, tmp_path):
    path, before = damaged
    said = obverse("copy", "--from", path, "--to", tmp_path / "new").stderr
    with embedded(tmp_path / "new") as client:
        assert client.study("sound").history() == before["sound"]
        saved = (study := client.study("hurt")).history()
        assert 400 < len(saved) < 600 and f"without {600 - len(saved)} trials" in said
        assert essence(saved) == essence(before["hurt"][trial.id - 1] for trial in saved)
        assert study.best().outputs["f"] == min(trial.outputs["f"] for trial in saved) > 0
        assert len(finish(study)) == 600


def test_leases_still_run_out_after_it_is_deleted(damaged):
    with embedded(damaged[0]) as client:
        with pytest.raises(StateError, match="'hurt' cannot be loaded"):
            client.study("hurt")
        client.delete_study("hurt")
        study = client.create_study(spec(lease=0.2))
        eventually(lambda: [trial for trial in study.ask(40) if trial.attempt == 3])
