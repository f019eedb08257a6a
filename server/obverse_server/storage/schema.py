"""The tables, as the steps that lead from an empty database to today's format.

A released step never changes. A new format adds one, and every database takes the steps it lacks
in a single transaction when a server opens it.
"""

from collections.abc import Sequence

from obverse.errors import StateError

_FORMAT_1 = (
    """CREATE TABLE studies (
        key BIGINT PRIMARY KEY,
        name TEXT UNIQUE,  -- NULL from deletion until the study's rows are gone.
        uid TEXT NOT NULL,
        create_time DOUBLE PRECISION NOT NULL,
        first_spec TEXT NOT NULL,
        spec TEXT NOT NULL
    )""",
    "CREATE TABLE progress (study BIGINT PRIMARY KEY, data TEXT NOT NULL)",
    "CREATE TABLE snapshots (study BIGINT PRIMARY KEY, data {bytes} NOT NULL)",
    """CREATE TABLE trials (
        study BIGINT NOT NULL,
        id BIGINT NOT NULL,
        codes {bytes} NOT NULL,
        fingerprint BIGINT,
        origin TEXT NOT NULL,
        opposite_of BIGINT NOT NULL,
        state INTEGER NOT NULL,
        attempt INTEGER NOT NULL,
        lost INTEGER NOT NULL,
        worker TEXT NOT NULL,
        request_id TEXT NOT NULL,
        lease_seconds DOUBLE PRECISION NOT NULL,
        start_time DOUBLE PRECISION,
        end_time DOUBLE PRECISION,
        violation DOUBLE PRECISION NOT NULL,
        reason TEXT NOT NULL,
        detail TEXT NOT NULL,
        outputs TEXT NOT NULL,
        PRIMARY KEY (study, id)
    )""",
    "CREATE INDEX open_trials ON trials (study, id) WHERE end_time IS NULL",
    """CREATE TABLE points (  -- Trials by fingerprint. The latest are added with a delay.
        study BIGINT NOT NULL,
        id BIGINT NOT NULL,
        trial BIGINT NOT NULL,
        PRIMARY KEY (study, id)
    )""",
    """CREATE TABLE leaders (  -- Every trial that has been the best, or on the Pareto front.
        study BIGINT NOT NULL,
        id BIGINT NOT NULL,
        evaluations BIGINT NOT NULL,  -- The budget spent when it took the lead.
        beaten INTEGER NOT NULL,
        PRIMARY KEY (study, id)
    )""",
    "CREATE INDEX front ON leaders (study, id) WHERE beaten = 0",
    """CREATE TABLE jumps (
        study BIGINT NOT NULL,
        id BIGINT NOT NULL,
        evaluations BIGINT NOT NULL,
        evaluated BIGINT NOT NULL,
        survived BIGINT NOT NULL,
        PRIMARY KEY (study, id)
    )""",
)

# No row is rewritten, so the upgrade takes a moment however large the database is.
_FORMAT_2 = (
    "ALTER TABLE trials ADD COLUMN revision INTEGER NOT NULL DEFAULT 1",
    "ALTER TABLE trials ADD COLUMN leased INTEGER NOT NULL DEFAULT 1",
    "ALTER TABLE trials ADD COLUMN model TEXT NOT NULL DEFAULT ''",
    "ALTER TABLE trials ADD COLUMN folder TEXT NOT NULL DEFAULT ''",
    """CREATE TABLE revisions (  -- Every definition of a study that has had more than one.
        study BIGINT NOT NULL,
        id BIGINT NOT NULL,
        spec TEXT NOT NULL,
        data TEXT NOT NULL,
        PRIMARY KEY (study, id)
    )""",
    """CREATE TABLE changes (
        study BIGINT NOT NULL,
        id BIGINT NOT NULL,
        time DOUBLE PRECISION NOT NULL,
        kind TEXT NOT NULL,
        summary TEXT NOT NULL,
        author TEXT NOT NULL,
        request_id TEXT NOT NULL,
        answer TEXT NOT NULL,  -- What a retry of that request is told.
        PRIMARY KEY (study, id)
    )""",
    "CREATE INDEX requests ON changes (study, request_id)",
    """CREATE TABLE residuals (  -- By trial.
        study BIGINT NOT NULL,
        id BIGINT NOT NULL,
        data {bytes} NOT NULL,
        PRIMARY KEY (study, id)
    )""",
    """CREATE TABLE curves (  -- Measurements by fingerprint, so that each is stored once.
        study BIGINT NOT NULL,
        id BIGINT NOT NULL,
        data {bytes} NOT NULL,
        PRIMARY KEY (study, id)
    )""",
    """CREATE TABLE parts (  -- Values that can be too large to write at once. See `parts.py`.
        study BIGINT NOT NULL,
        id BIGINT NOT NULL,
        data {bytes} NOT NULL,
        PRIMARY KEY (study, id)
    )""",
)

# From this format, `revisions` has a study's first definition too, and its `data` is by name.
_FORMAT_3 = (
    "ALTER TABLE trials ADD COLUMN given_up INTEGER",  # NULL in earlier rows.
    "ALTER TABLE trials ADD COLUMN earlier_leases TEXT",
)

_STEPS = (_FORMAT_1, _FORMAT_2, _FORMAT_3)
VERSION = len(_STEPS)

SHORT_TABLES = "progress", "snapshots"
"""A study has a row at most in each. Their first column is `study`."""
_LONG_TABLES = {
    1: ("trials", "points", "leaders", "jumps"),
    2: ("revisions", "changes", "residuals", "curves", "parts"),
}
_TRIAL_COLUMNS, _ADDED_TO_TRIALS = 18, (1, 1, "", "", None, None)


def long_tables(version: int) -> tuple[str, ...]:
    """The other tables of that format. Their first two columns are `study` and a positive `id`."""
    return sum((tables for since, tables in _LONG_TABLES.items() if since <= version), ())


LONG_TABLES = long_tables(VERSION)


def padded(table: str, row: Sequence[object]) -> tuple[object, ...]:
    """A whole row of any format, as an upgrade would leave it."""
    return (*row, *_ADDED_TO_TRIALS[len(row) - _TRIAL_COLUMNS :]) if table == "trials" else (*row,)


def upgrade(version: int, bytes_type: str) -> list[str]:
    """The statements that bring a database of that format, or an empty one (0), to today's."""
    return [sql.format(bytes=bytes_type) for step in _STEPS[version:] for sql in step]


def refuse_newer(label: str, version: int) -> None:
    if version > VERSION:
        raise StateError(
            f"{label} has format {version}, and this Obverse knows formats up to {VERSION}; "
            "upgrade Obverse to open it"
        )
