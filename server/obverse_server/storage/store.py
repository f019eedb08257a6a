"""Records in and out of any database. No query here grows with a study's history."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import chain
from operator import attrgetter
from typing import Literal

from pydantic_core import from_json, to_json

from obverse.spec.formulas import Formulas
from obverse_server.storage.database import Connection, Row
from obverse_server.storage.records import (
    ChangeRecord,
    Computed,
    JumpRecord,
    Progress,
    RevisionRecord,
    State,
    StudyRecord,
    TrialRecord,
)

DataTable = Literal["residuals", "curves", "parts"]

_STUDIES = (
    "SELECT key, name, uid, create_time, first_spec, spec, COALESCE(data, '') "
    "FROM studies LEFT JOIN progress ON study = key"
)
_TRIALS = "SELECT * FROM trials"  # An earlier format lacks the last columns, and reads as it is.
_OUTPUTS_COLUMN, _GIVEN_UP_COLUMN, _LEASES_COLUMN = 17, 22, 23
_CHANGES = "SELECT id, time, kind, summary, author, request_id, answer FROM changes"
_ENDING = "origin", "lost", "worker", "end_time", "violation", "reason", "detail", "leased", "model"
_LEASE = "worker", "request_id", "lease_seconds", "start_time", "leased", "model"
_SET_ENDING = ", ".join(f"{column} = ?" for column in ("state", "given_up", "outputs", *_ENDING))
_SET_LEASE = ", ".join(f"{column} = ?" for column in _LEASE)
_CHUNK = 500
_MOST_ARGUMENTS = 999  # Of one statement, before SQLite 3.32.


def _marks(count: int) -> str:
    return ", ".join("?" * count)


def _trial(row: Row) -> TrialRecord:
    trial = TrialRecord(*row[1:])
    trial.outputs = from_json(row[_OUTPUTS_COLUMN])
    recorded = row[_GIVEN_UP_COLUMN] if len(row) > _GIVEN_UP_COLUMN else None
    trial.given_up = _given_up(recorded, trial.lost, trial.reason)
    if trial.earlier_leases:
        trial.earlier_leases = from_json(row[_LEASES_COLUMN])
    return trial


def _given_up(recorded: int | None, lost: int, reason: str) -> bool:
    """Before format 3, only the reason recorded it."""
    if recorded is None:
        return lost > 0 and reason.startswith(f"given up after {lost} attempts: ")
    return bool(recorded)


def _chunks(ids: Iterable[int]) -> Iterator[tuple[str, list[int]]]:
    """Conditions that select a study's rows by id, each with its ids."""
    ordered = sorted(set(ids))
    for start in range(0, len(ordered), _CHUNK):
        chunk = ordered[start : start + _CHUNK]
        yield f"study = ? AND id IN ({_marks(len(chunk))})", chunk


class Store:
    """`study` is always a study's key. Writes take effect for others at `connection.commit()`."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._read, self._write = connection.read, connection.write

    # Studies

    def study(self, name: str) -> StudyRecord | None:
        rows = self._read(f"{_STUDIES} WHERE name = ?", [name])
        return StudyRecord(*rows[0]) if rows else None

    def studies(self, after: str, limit: int) -> list[StudyRecord]:
        rows = self._read(f"{_STUDIES} WHERE name > ? ORDER BY name LIMIT ?", [after, limit])
        return [StudyRecord(*row) for row in rows]

    def identity(self, name: str) -> tuple[int, str] | None:
        """A study's key and uid."""
        rows = self._read("SELECT key, uid FROM studies WHERE name = ?", [name])
        return (rows[0][0], rows[0][1]) if rows else None

    def study_count(self) -> int:
        return int(self._read("SELECT COUNT(name) FROM studies")[0][0])

    def study_names(self) -> list[str]:
        return [name for (name,) in self._read("SELECT name FROM studies WHERE name IS NOT NULL")]

    def next_key(self) -> int:
        return int(self._read("SELECT COALESCE(MAX(key), 0) + 1 FROM studies")[0][0])

    def add_study(self, study: StudyRecord) -> None:
        row = study.key, study.name, study.uid, study.create_time
        specs = study.first_spec_json, study.spec_json
        self._write(f"INSERT INTO studies VALUES ({_marks(6)})", [row + specs])
        self._write("INSERT INTO progress VALUES (?, ?)", [(study.key, study.progress_json)])

    def save_spec(self, study: int, spec_json: str) -> None:
        self._write("UPDATE studies SET spec = ? WHERE key = ?", [(spec_json, study)])

    def save_first_spec(self, study: int, spec_json: str) -> None:
        self._write("UPDATE studies SET first_spec = ? WHERE key = ?", [(spec_json, study)])

    def save_progress(self, study: int, progress: Progress) -> None:
        self._write("UPDATE progress SET data = ? WHERE study = ?", [(progress.to_json(), study)])

    def snapshot(self, study: int) -> bytes | None:
        rows = self._read("SELECT data FROM snapshots WHERE study = ?", [study])
        return bytes(rows[0][0]) if rows else None

    def save_snapshot(self, study: int, data: bytes) -> None:
        upsert = "ON CONFLICT (study) DO UPDATE SET data = excluded.data"
        self._write(f"INSERT INTO snapshots VALUES (?, ?) {upsert}", [(study, data)])

    def delete_study(self, study: int) -> None:
        """Frees the name at once. A `Purge` removes the rows."""
        self._write("UPDATE studies SET name = NULL WHERE key = ?", [(study,)])

    def revisions(self, study: int) -> list[RevisionRecord]:
        if self.connection.version == 1:  # It has no such table.
            return []
        found = []
        sql = "SELECT id, spec, data FROM revisions WHERE study = ? ORDER BY id"
        for number, spec_json, data in self._read(sql, [study]):
            fields = json.loads(data)
            if isinstance(fields, list):  # Format 2.
                fields = dict(zip(("assumed", "absent", "computed"), fields, strict=True))
            fields["computed"] = [Computed(*each) for each in fields["computed"]]
            if fields.get("formulas"):
                fields["formulas"] = Formulas(**fields["formulas"])
            found.append(RevisionRecord(number, spec_json, **fields))
        return found

    def add_revision(self, study: int, revision: RevisionRecord) -> None:
        """It replaces any of the same number."""
        fields = asdict(revision)
        row = study, fields.pop("number"), fields.pop("spec_json"), json.dumps(fields)
        upsert = "ON CONFLICT (study, id) DO UPDATE SET spec = excluded.spec, data = excluded.data"
        self._insert("revisions", [row], "", upsert)

    def changes(self, study: int, after: int, limit: int) -> list[ChangeRecord]:
        sql = f"{_CHANGES} WHERE study = ? AND id > ? ORDER BY id LIMIT ?"
        return [ChangeRecord(*row) for row in self._read(sql, [study, after, limit])]

    def change_by(self, study: int, request_id: str) -> ChangeRecord | None:
        rows = self._read(f"{_CHANGES} WHERE study = ? AND request_id = ?", [study, request_id])
        return ChangeRecord(*rows[0]) if rows else None

    def add_change(self, study: int, change: ChangeRecord) -> None:
        self._insert("changes", [(study, *change)])

    # Trials

    def trials(self, study: int, ids: Iterable[int]) -> dict[int, TrialRecord]:
        """Those of `ids` that exist."""
        return {row[1]: _trial(row) for row in self._among(_TRIALS, study, ids)}

    def outputs(self, study: int, ids: Iterable[int]) -> list[dict[str, float]]:
        """The outputs alone of those trials, in any order. Much quicker for a large front."""
        return [from_json(row[0]) for row in self._among("SELECT outputs FROM trials", study, ids)]

    def trials_after(self, study: int, after: int, limit: int) -> list[TrialRecord]:
        sql = f"{_TRIALS} WHERE study = ? AND id > ? ORDER BY id LIMIT ?"
        return [_trial(row) for row in self._read(sql, [study, after, limit])]

    def open_trials(self, study: int, after: int, limit: int) -> list[TrialRecord]:
        """The pending and running trials, by id."""
        sql = f"{_TRIALS} WHERE study = ? AND id > ? AND end_time IS NULL ORDER BY id LIMIT ?"
        return [_trial(row) for row in self._read(sql, [study, after, limit])]

    def add_trials(self, study: int, trials: Sequence[TrialRecord]) -> None:
        """Stores new trials, which are pending."""
        pending = f"{State.PENDING:d}, 0, 0, '', '', 0, NULL, NULL, 0, '', '', '{{}}'"
        start = attrgetter("id", "codes", "fingerprint", "origin", "opposite_of", "revision")
        rows = [(study, *start(trial), trial.leased) for trial in trials]
        self._insert("trials", rows, f"({_marks(6)}, {pending}, ?, ?, '', '', 0, NULL)")

    def drop_trials_after(self, study: int, after: int) -> None:
        later = "FROM trials WHERE study = ? AND id > ?"
        if self._read(f"SELECT id {later} LIMIT 1", [study, after]):
            self._write(f"DELETE {later}", [(study, after)])

    def save_lease(self, study: int, trials: Sequence[TrialRecord]) -> None:
        """Saves trials that one ask has just leased."""
        lease = attrgetter(*_LEASE)(trials[0])
        update = f"UPDATE trials SET state = {State.RUNNING:d}, attempt = attempt + 1, {_SET_LEASE}"
        for condition, ids in _chunks(trial.id for trial in trials):
            self._write(f"{update} WHERE {condition}", [(*lease, study, *ids)])
        if again := [trial for trial in trials if trial.earlier_leases is not None]:
            rows = [(json.dumps(trial.earlier_leases), study, trial.id) for trial in again]
            self._write("UPDATE trials SET earlier_leases = ? WHERE study = ? AND id = ?", rows)

    def save_release(self, study: int, trials: Sequence[TrialRecord]) -> None:
        """Saves trials that are pending again."""
        update = (
            f"UPDATE trials SET state = {State.PENDING:d}, request_id = '', end_time = NULL, "
            "outputs = '{}', reason = '', detail = '', given_up = 0, lost = ?"
        )
        for lost in {trial.lost for trial in trials}:
            for condition, ids in _chunks(trial.id for trial in trials if trial.lost == lost):
                self._write(f"{update} WHERE {condition}", [(lost, study, *ids)])

    def given_up(self, study: int, ids: Iterable[int]) -> set[int]:
        """Those of `ids` that were."""
        rows = self._among("SELECT id, given_up, lost, reason FROM trials", study, ids)
        return {trial for trial, *ending in rows if _given_up(*ending)}

    def save_results(self, study: int, trials: Sequence[TrialRecord]) -> None:
        ending = attrgetter(*_ENDING)
        rows = [
            (int(t.state), int(t.given_up), to_json(t.outputs).decode(), *ending(t), study, t.id)
            for t in trials
        ]
        update = f"UPDATE trials SET request_id = '', {_SET_ENDING}"
        self._write(f"{update} WHERE study = ? AND id = ?", rows)

    def save_folders(self, study: int, folders: Iterable[tuple[int, str]]) -> None:
        update = "UPDATE trials SET folder = ? WHERE study = ? AND id = ?"
        self._write(update, [(folder, study, trial) for trial, folder in folders])

    def models(self, study: int) -> list[str]:
        """Every model that a result came from. It reads all trials."""
        sql = "SELECT DISTINCT model FROM trials WHERE study = ? AND end_time IS NOT NULL"
        return [model for (model,) in self._read(sql, [study])]

    # Bytes by id: residuals, curves and parts

    def data(self, table: DataTable, study: int, ids: Iterable[int]) -> dict[int, bytes]:
        rows = self._among(f"SELECT id, data FROM {table}", study, ids)
        return {number: bytes(data) for number, data in rows}

    def save_data(self, table: DataTable, study: int, rows: Iterable[tuple[int, bytes]]) -> None:
        upsert = "ON CONFLICT (study, id) DO UPDATE SET data = excluded.data"
        self._write(f"INSERT INTO {table} VALUES (?, ?, ?) {upsert}", [(study, *r) for r in rows])

    def _insert(self, table: str, rows: Sequence[Row], values: str = "", ending: str = "") -> None:
        """Many rows a statement. A thread gives up Python's lock for each, and may wait for it."""
        if not rows:
            return
        values = values or f"({_marks(len(rows[0]))})"
        many = _MOST_ARGUMENTS // len(rows[0])
        start, whole = f"INSERT INTO {table} VALUES", len(rows) // many * many
        if whole:
            groups = (tuple(chain(*rows[i : i + many])) for i in range(0, whole, many))
            self._write(f"{start} {', '.join([values] * many)} {ending}", groups)
        if whole < len(rows):
            self._write(f"{start} {values} {ending}", rows[whole:])

    def _among(self, select: str, study: int, ids: Iterable[int]) -> Iterator[Row]:
        for condition, chunk in _chunks(ids):
            yield from self._read(f"{select} WHERE {condition}", [study, *chunk])

    # The index of points

    def fingerprints_after(self, study: int, after: int) -> list[Row]:
        """The fingerprint and the id of each later trial that has one."""
        condition = "study = ? AND id > ? AND fingerprint IS NOT NULL"
        return self._read(
            f"SELECT fingerprint, id FROM trials WHERE {condition} ORDER BY id", [study, after]
        )

    def index(self, study: int, trials: Iterable[tuple[int, int]]) -> None:
        """Takes each trial's fingerprint and id. A later trial takes an earlier one's place."""
        upsert = "ON CONFLICT (study, id) DO UPDATE SET trial = excluded.trial"
        self._insert("points", [(study, *trial) for trial in trials], ending=upsert)

    def indexed(self, study: int, fingerprints: Iterable[int]) -> Iterator[Row]:
        """Each of those fingerprints that is stored, with its trial's id."""
        return self._among("SELECT id, trial FROM points", study, fingerprints)

    # The best trials

    def front(self, study: int) -> list[int]:
        """The ids of the best trial or the Pareto front, in order."""
        sql = "SELECT id FROM leaders WHERE study = ? AND beaten = 0 ORDER BY id"
        return [trial for (trial,) in self._read(sql, [study])]

    def leaders(self, study: int) -> list[tuple[int, int]]:
        """Each trial that has been on the front: the budget spent when it got there, and its id."""
        sql = "SELECT evaluations, id FROM leaders WHERE study = ? ORDER BY evaluations, id"
        return [(evaluations, trial) for evaluations, trial in self._read(sql, [study])]

    def move_front(self, study: int, evaluations: int, won: list[int], beaten: list[int]) -> None:
        self.save_leaders(study, [(trial, evaluations, False) for trial in won])
        for condition, ids in _chunks(beaten):
            self._write(f"UPDATE leaders SET beaten = 1 WHERE {condition}", [(study, *ids)])

    def save_leaders(self, study: int, leaders: Iterable[tuple[int, int, bool]]) -> None:
        """Takes each one's id, the budget spent when it took the lead, and whether it is beaten."""
        upsert = "ON CONFLICT (study, id) DO UPDATE SET beaten = excluded.beaten"
        rows = [(study, trial, spent, int(beaten)) for trial, spent, beaten in leaders]
        self._insert("leaders", rows, ending=upsert)

    def drop_leaders(self, study: int, trials: Iterable[int]) -> None:
        for condition, ids in _chunks(trials):
            self._write(f"DELETE FROM leaders WHERE {condition}", [(study, *ids)])

    # Opposites

    def jumps(self, study: int, after: int, limit: int) -> list[JumpRecord]:
        select = "SELECT id, evaluations, evaluated, survived FROM jumps"
        rows = self._read(
            f"{select} WHERE study = ? AND id > ? ORDER BY id LIMIT ?", [study, after, limit]
        )
        return [JumpRecord(*row) for row in rows]

    def add_jump(self, study: int, jump: JumpRecord) -> None:
        self._write(f"INSERT INTO jumps VALUES ({_marks(5)})", [(study, *jump)])
