"""`obverse backup` and `obverse copy`."""

import re
import resource
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from obverse import Failure, limits
from obverse.errors import (
    CapacityError,
    ConflictError,
    InvalidInputError,
    NotFoundError,
    StateError,
    UnavailableError,
)
from obverse_server import Server, embedded
from obverse_server.cli.databases import backup
from obverse_server.storage import locate, schema, transfer
from obverse_server.storage.database import InUseError
from obverse_server.storage.transfer import back_up, copy_studies
from tests.processes import eventually, obverse
from tests.storage.databases import contents, files
from tests.studies import bowl, essence, finish, spec


def begin(db, *names):
    """Leaves each study with completed, failed, running and pending trials."""
    with embedded(db) as client:
        for name in names:
            study = client.create_study(spec(name=name))
            for count in (10, 2):
                study.tell_many((trial, simulate(**trial.params)) for trial in study.ask(count))
            study.ask(2)
    return db


def simulate(x, y):
    return Failure("too far", "100% é") if x > 3 else bowl(x, y)


def carry_on(db, name):
    with embedded(db) as client:
        (study := client.study(name)).hand_back(study.history("running"))
        return essence(finish(study, simulate))


def copy(source, target, *names, skip_existing=False):
    return dict(copy_studies(locate(source), locate(target), names, skip_existing=skip_existing))


@pytest.fixture
def source(tmp_path):
    return begin(tmp_path / "source.db", "a", "b")


def test_a_study_goes_to_postgres_and_back_and_ends_with_the_same_trials(
    source, postgres, tmp_path, monkeypatch
):
    monkeypatch.setattr(transfer, "_PAGE", 4)
    begin(postgres, "there first")
    done = obverse("copy", "--from", source, "--to", postgres, "b")
    assert (done.stdout, done.stderr) == ("b: copied, with 15 trials\n", "")
    assert copy(postgres, back := tmp_path / "back.db") == {"b": 15, "there first": 15}
    assert contents(back) == contents(postgres)
    assert contents(back)["b"] == contents(source)["b"]
    assert carry_on(postgres, "b") == carry_on(back, "b") == carry_on(source, "b")


def test_a_copy_takes_every_table():
    created = re.findall(r"CREATE TABLE (\w+)", "".join(schema.upgrade(0, "BLOB")))
    assert set(created) == {"studies", *schema.SHORT_TABLES, *schema.LONG_TABLES}


def test_a_clash_of_names_copies_nothing_unless_it_is_to_be_skipped(source, tmp_path):
    before = contents(target := begin(tmp_path / "target.db", "b"))
    with pytest.raises(ConflictError, match="already has 'b', so nothing was copied"):
        copy(source, target)
    assert contents(target) == before
    assert copy(source, target, skip_existing=True) == {"a": 15, "b": None}
    assert contents(target) == {"a": contents(source)["a"], **before}


def test_a_copy_that_cannot_be_made_says_why(source, tmp_path, monkeypatch):
    target = tmp_path / "target.db"
    with pytest.raises(NotFoundError, match="no study named 'aa'; did you mean 'a'"):
        copy(source, target, "b", "aa")
    with pytest.raises(NotFoundError, match="there is no database"):
        copy(tmp_path / "typo.db", target)
    assert not target.exists()
    with embedded(target), pytest.raises(InUseError):
        copy(source, target)
    monkeypatch.setattr(limits, "STUDIES", 1)
    with pytest.raises(CapacityError, match="limit of 1 studies"):
        copy(source, target)


def test_a_broken_off_copy_leaves_whole_studies_only(source, db, monkeypatch):
    pages = transfer._Rows.pages

    def failing(rows, table):
        if (table, rows.study[0][0]) == ("jumps", 2):
            raise UnavailableError("the source went away")
        return pages(rows, table)

    monkeypatch.setattr(transfer._Rows, "pages", failing)
    with pytest.raises(UnavailableError):
        copy(source, db)
    assert contents(db) == {"a": contents(source)["a"]}


def test_a_backup_of_a_busy_database_is_one_moment_of_it(db, tmp_path):
    stop, told = threading.Event(), []

    def work(study):
        while not stop.is_set():
            told.extend(study.tell_many((t, bowl(**t.params)) for t in study.ask(1)))

    with embedded(db) as client, ThreadPoolExecutor(1) as thread:
        working = thread.submit(work, client.create_study(spec(budget=10**6, noisy=True)))
        try:
            for number in range(4):
                acknowledged = eventually(lambda: len(told))
                back_up(locate(db), path := tmp_path / "backups" / f"{number}.db")
                with Server(path, read_only=True) as server, server.client() as reading:
                    status, trials = (study := reading.study("s")).status(), study.history()
                assert status.completed == sum(t.state == "completed" for t in trials)
                assert status.completed + status.running + status.pending == len(trials)
                assert status.completed >= acknowledged
        finally:
            stop.set()
        working.result()
    assert sorted(files(tmp_path / "backups")) == ["0.db", "1.db", "2.db", "3.db"]


def test_a_backup_restores_over_a_killed_servers_files(source, tmp_path):
    done = obverse("backup", saved := tmp_path / "saved.db", "--db", source)
    assert done.stdout == f"{saved}: a backup of {source}\n"
    with embedded(source) as client:
        client.delete_study("a")
        log = (tmp_path / "source.db-wal").read_bytes()
    (tmp_path / "source.db-wal").write_bytes(log)
    back_up(locate(saved), source, overwrite=True)
    assert contents(source) == contents(saved)
    assert len(carry_on(source, "a")) == 40


def test_a_backup_overwrites_nothing_by_surprise(source, tmp_path):
    (notes := tmp_path / "notes").write_text("mine")
    (link := tmp_path / "link").symlink_to(source)
    with embedded(live := tmp_path / "live.db"):
        pass
    before = files(tmp_path)
    with pytest.raises(ConflictError, match="exists; name another file, or give --overwrite"):
        back_up(locate(source), notes)
    for path, why in {link: "is the database itself", tmp_path: "is no file"}.items():
        with pytest.raises(InvalidInputError, match=why):
            back_up(locate(source), path, overwrite=True)
    with embedded(live), pytest.raises(InUseError):
        back_up(locate(source), live, overwrite=True)
    assert files(tmp_path) == before


def test_a_url_is_not_taken_for_a_backups_name(source):
    with pytest.raises(InvalidInputError, match=r"^FILE is the backup's path; .* with --db$"):
        backup("postgresql://me:tiger@db.example/x", str(source))


def test_a_full_disk_leaves_the_last_backup_and_no_half_copy(db, tmp_path):
    with embedded(db) as client:
        finish(client.create_study(spec(budget=600, algorithm={"name": "de", "population": 300})))
    back_up(locate(db), path := tmp_path / "backups" / "latest.db")
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    before, usual = files(path.parent), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size - 20_000, usual[1]))
    try:
        with pytest.raises((StateError, UnavailableError), match="disk"):
            back_up(locate(db), path, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert files(path.parent) == before
