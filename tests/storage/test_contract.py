"""What the server may rely on, whichever database it has."""

import math
import struct
from contextlib import closing

import pytest

from obverse.errors import NotFoundError, StateError, UnavailableError
from obverse_server import embedded
from obverse_server.storage import locate, schema
from obverse_server.storage.database import InUseError
from obverse_server.storage.purge import Purge
from obverse_server.storage.records import (
    ChangeRecord,
    JumpRecord,
    Progress,
    RevisionRecord,
    State,
    StudyRecord,
    TrialRecord,
)
from obverse_server.storage.store import Store
from tests.processes import eventually
from tests.storage.databases import claimed, contents
from tests.studies import essence, finish, spec

ODD_TEXT = '100% ?, %s \'; DROP TABLE trials; -- \\ "é" 材料 🙂\n'


def open_writer(db):
    return claimed(locate(db))


@pytest.fixture
def store(db):
    with open_writer(db) as writer:
        yield Store(writer)


@pytest.fixture
def reading(db, store):
    with closing(locate(db).reader()) as reader:
        yield Store(reader)


def add_study(store, name="s"):
    record = StudyRecord(store.next_key(), name, "uid", 1.5, "{}", "{}", Progress().to_json())
    store.add_study(record)
    return record


def add_trials(store, key, count):
    trials = [TrialRecord(n, struct.pack("<d", n), n, "initial") for n in range(1, count + 1)]
    store.add_trials(key, trials)
    return trials


def test_every_field_comes_back_as_it_went_in(store, reading):
    study = add_study(store, ODD_TEXT)
    trial = TrialRecord(1, bytes(range(256)), 2**63 - 1, ODD_TEXT, 2**31 - 1)
    store.add_trials(study.key, [trial])
    trial.state, trial.attempt, trial.start_time = State.RUNNING, 1, 1797847200.123456
    trial.worker, trial.request_id, trial.lease_seconds = ODD_TEXT, ODD_TEXT, 0.1 + 0.2
    store.save_lease(study.key, [trial])
    assert store.open_trials(study.key, 0, 9) == [trial]
    trial.state, trial.end_time, trial.violation = State.FAILED, 5e-324, math.inf
    trial.request_id, trial.reason, trial.detail = "", ODD_TEXT, ODD_TEXT * 50
    trial.outputs = {ODD_TEXT: 1.7976931348623157e308, "third": 1 / 3}
    store.save_results(study.key, [trial])
    store.add_jump(study.key, jump := JumpRecord(1, 2**40, 3, 2))
    for snapshot in (b"earlier", bytes(range(256)) * 4_000):
        store.save_snapshot(study.key, snapshot)
    store.connection.commit()

    assert reading.study(ODD_TEXT) == study
    assert reading.trials(study.key, [1, 2]) == {1: trial}
    assert reading.open_trials(study.key, 0, 9) == []
    assert reading.jumps(study.key, 0, 9) == [jump]
    assert reading.snapshot(study.key) == snapshot


def test_a_long_list_of_ids_finds_and_changes_only_its_own(store):
    ours, other = add_study(store, "ours").key, add_study(store, "other").key
    odd = add_trials(store, ours, 1_200)[::2]
    add_trials(store, other, 5)
    store.save_lease(ours, odd)
    found = store.trials(ours, range(-5, 1_300))
    assert sorted(found) == list(range(1, 1_201))
    assert all(trial.attempt == trial.id % 2 for trial in found.values())
    assert not any(trial.attempt for trial in store.trials_after(other, 0, 9))


def test_names_page_in_the_order_of_their_code_points(store):
    names = ["a", "B", "a b", "ab", "_x", "Z", "é", "a-1", "10", "9", "A"]
    for name in names:
        add_study(store, name)
    seen = [""]
    while page := store.studies(seen[-1], 3):
        seen += (study.name for study in page)
    assert seen[1:] == sorted(names)


def test_a_reader_sees_one_committed_moment_and_holds_up_no_writer(store, reading):
    add_study(store, "first")
    assert reading.study_names() == []
    store.connection.commit()
    assert reading.study_names() == []
    reading.connection.rollback()
    assert reading.study_names() == ["first"]
    with pytest.raises(UnavailableError):
        add_study(reading, "by a reader")


def test_rolling_back_and_closing_drop_what_is_not_committed(db):
    with open_writer(db) as writer:
        add_study(store := Store(writer), "rolled back")
        writer.rollback()
        add_study(store, "kept")
        writer.commit()
        add_study(store, "never committed")
    with open_writer(db) as writer:
        assert Store(writer).study_names() == ["kept"]


def test_what_is_left_of_a_failed_transaction_cannot_be_committed(store, reading):
    add_study(store)
    with pytest.raises(UnavailableError):
        add_study(store)
    with pytest.raises(UnavailableError, match="part of the transaction"):
        store.connection.commit()
    store.connection.rollback()
    store.connection.check()
    add_study(store, "afterwards")
    store.connection.commit()
    assert reading.study_names() == ["afterwards"]


def test_there_is_one_writer_at_a_time(db):
    with open_writer(db), pytest.raises((InUseError, UnavailableError), match="another Obverse"):
        locate(db).writer()
    with open_writer(db) as second:
        second.check()
    second.close()
    with pytest.raises(UnavailableError):
        second.read("SELECT 1")


def test_purging_leaves_no_row_of_a_deleted_study_and_all_of_another(db, store):
    for name in ("doomed", "kept"):
        add_trials(store, key := add_study(store, name).key, 30)
        store.index(key, [(7, 7)])
        store.move_front(key, 1, [1, 2], [1])
        store.add_jump(key, JumpRecord(1, 1, 1, 1))
        store.save_snapshot(key, b"state")
        store.add_revision(key, RevisionRecord(1, "{}"))
        store.add_change(key, ChangeRecord(1, 0.0, "pause", "paused", "me"))
        for table in ("residuals", "curves", "parts"):
            store.save_data(table, key, [(1, b"data")])
    store.connection.commit()
    kept = contents(db)["kept"]
    store.delete_study(store.study("doomed").key)
    while Purge().step(store.connection):
        store.connection.commit()
    assert contents(db) == {"kept": kept}
    for table, rows in kept.items():
        count = store.connection.read(f"SELECT COUNT(*) FROM {table}")[0][0]
        assert count == (1 if table == "studies" else len(rows)) > 0


def test_a_study_carries_on_in_a_new_server_as_if_it_had_never_stopped(db, tmp_path):
    with embedded(tmp_path / "undisturbed.db") as client:
        expected = essence(finish(client.create_study(spec())))
    with embedded(db) as client:
        finish(client.create_study(spec(budget=17)))
    with embedded(db) as client:
        (study := client.study("s")).extend(40)
        assert essence(finish(study)) == expected


def test_reading_creates_no_database(db):
    for _ in range(2):
        with pytest.raises(NotFoundError, match="there is no database at"):
            locate(db).reader()


def refusal(db):
    with pytest.raises((StateError, UnavailableError)) as caught:
        locate(db).writer()
    return str(caught.value)


def pretend_a_new_format(monkeypatch, *step):
    monkeypatch.setattr(schema, "_STEPS", (*schema._STEPS, step))
    monkeypatch.setattr(schema, "VERSION", schema.VERSION + 1)


def test_an_upgrade_is_whole_or_nothing_and_older_code_then_refuses(db, monkeypatch):
    with open_writer(db) as writer:
        add_study(Store(writer))
        writer.commit()
    before, step = contents(db), "CREATE TABLE notes (text {bytes})"
    with monkeypatch.context() as patch:
        pretend_a_new_format(patch, step, "DELETE FROM progress", "DROP TABLE no_such_table")
        eventually(lambda: "no_such_table" in refusal(db))
    with monkeypatch.context() as patch:
        pretend_a_new_format(patch, step)
        assert contents(db) == before  # It is read as it is.
        with open_writer(db) as writer:
            assert writer.read("SELECT * FROM notes") == []
        assert contents(db) == before
    for opening in (locate(db).writer, locate(db).reader):
        with pytest.raises(StateError, match=f"has format {schema.VERSION + 1}.*upgrade Obverse"):
            opening()
