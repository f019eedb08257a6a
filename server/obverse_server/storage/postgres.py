"""PostgreSQL, for several servers of which one is active. The tables are in the schema `obverse`.

The active server holds an advisory lock on the very session that writes. PostgreSQL frees the lock
only by ending that session, so a server that has lost it can commit nothing more.
"""

import hashlib
import logging
import math
import os
import re
import weakref
from contextlib import ExitStack, closing

import psycopg
from psycopg import pq
from psycopg.conninfo import make_conninfo

from obverse.errors import StateError, UnavailableError
from obverse_server.storage import poolers, postgres_url, schema
from obverse_server.storage.database import Connection, Database, Row
from obverse_server.storage.formats import require_present
from obverse_server.storage.postgres_session import Session, first_line

_log = logging.getLogger(__name__)
_LOCK = int.from_bytes(b"OBVS", "big")
_OLDEST_SERVER = 14
_SILENCE_SECONDS = 10.0
_REDIRECTING = "PGHOSTADDR", "PGSERVICEFILE", "PGSYSCONFDIR"

_SETTINGS = {
    "search_path": "obverse",
    "synchronous_commit": "on",
    "tcp_keepalives_idle": "4",
    "tcp_keepalives_interval": "2",
    "tcp_keepalives_count": "3",
    # Every query has its index. Statistics lag behind a growing study, and must not lead past it.
    "plan_cache_mode": "force_generic_plan",
    "enable_seqscan": "off",
    "enable_bitmapscan": "off",
    "jit": "off",
}
_TIMEOUTS = ("statement_timeout", "tcp_user_timeout")
_IDLE_TIMEOUTS = ("idle_session_timeout", "idle_in_transaction_session_timeout")

_BEFORE_TABLES = (
    "CREATE TABLE obverse_format (version INTEGER NOT NULL)",
    "INSERT INTO obverse_format VALUES (0)",
)
_AFTER_TABLES = (
    'ALTER TABLE studies ALTER name TYPE TEXT COLLATE "C"',  # SQLite's order, in any locale.
)

_TABLES = (
    "SELECT relname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace "
    "WHERE nspname = 'obverse'"
)
# No timeout ends a session whose client froze halfway through sending a statement.
_END_SILENT_HOLDER = f"""
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND (classid, objid, objsubid) = (0, {_LOCK}, 1)
        AND datname = current_database() AND usename = current_user AND wait_event_type = 'Client'
        AND state_change < clock_timestamp() - make_interval(secs => ?)"""


class PostgresDatabase(Database):
    def __init__(self, url: str, silence: float = _SILENCE_SECONDS) -> None:
        """Either side gives the other up after `silence` seconds."""
        given = postgres_url.parse(url)
        self.label = postgres_url.label(given)
        redirected = repr([os.environ.get(name) for name in _REDIRECTING])
        self.identity = hashlib.sha256(redirected.encode()).hexdigest()[:24]
        self._silence = silence
        usual = {
            "fallback_application_name": "obverse",
            "target_session_attrs": "read-write",
            "connect_timeout": "5",
            "keepalives_idle": "4",
            "keepalives_interval": "2",
            "keepalives_count": "3",
            "tcp_user_timeout": _milliseconds(silence),
        }
        self._conninfo = make_conninfo("", **{**usual, **given, "client_encoding": "UTF8"})
        self._reached = self._pooler_fit = False
        self._standing_by: list[Session] = []
        """The session of the last try for the lock, so that the next need not log in again."""
        weakref.finalize(self, _close_all, self._standing_by)

    def writer(self) -> Connection:
        session = self._standing_by.pop() if self._standing_by else self._connect(writer=True)
        with ExitStack() as undo:
            undo.callback(session.close)
            self._version(session)  # A standby, too, should refuse what it could never serve.
            session.rollback()
            if active := session.read(f"SELECT pg_try_advisory_lock({_LOCK})")[0][0]:
                if session.pooled:
                    poolers.guard(session, _LOCK)
                self._prepare(session)
            else:
                session.read(_END_SILENT_HOLDER, [self._silence])
            session.commit()
            undo.pop_all()
        if not active:
            self._standing_by.append(session)
            raise UnavailableError(f"another Obverse server is active on {self.label}")
        return session

    def reader(self) -> Connection:
        session = self._connect(writer=False)
        with ExitStack() as undo:
            undo.callback(session.close)
            session.version = self._version(session)
            require_present(self.label, session.version)
            session.rollback()
            undo.pop_all()
        return session

    def _connect(self, writer: bool) -> Session:
        connection = self._log_in()
        connection.read_only = not writer
        levels = psycopg.IsolationLevel
        connection.isolation_level = levels.READ_COMMITTED if writer else levels.REPEATABLE_READ
        session = Session(self.label, connection, self._silence)
        with ExitStack() as undo:
            undo.callback(session.close)
            self._require_fit(connection.info)
            if session.pooled and not self._pooler_fit:  # Before settings that others would get.
                with closing(Session(self.label, self._log_in(), self._silence)) as other:
                    poolers.require_sessions(self.label, session, other)
                self._pooler_fit = True
            settings = {
                **_SETTINGS,
                **dict.fromkeys(_TIMEOUTS, _milliseconds(self._silence)),
                **dict.fromkeys(_IDLE_TIMEOUTS, _milliseconds(self._silence if writer else 0)),
            }
            session.write("SELECT set_config(?, ?, false)", settings.items())
            session.commit()
            undo.pop_all()
        return session

    def _log_in(self) -> psycopg.Connection[Row]:
        """Raises StateError if PostgreSQL is up and has only ever turned us away."""
        try:
            return self._dial()
        except psycopg.Error as error:
            passing = self._reached or isinstance(error, psycopg.errors.ConnectionTimeout)
            if passing or self._away():
                raise UnavailableError(self._cannot_connect(error)) from None
        try:
            return self._dial()  # It may have come up just now.
        except psycopg.Error as error:
            raise StateError(self._cannot_connect(error)) from None

    def _dial(self) -> psycopg.Connection[Row]:
        connection = psycopg.connect(self._conninfo)
        self._reached = True
        return connection

    def _away(self) -> bool:
        # A refused log-in has no error code, and its words depend on the server's language.
        return pq.PGconn.ping(self._conninfo.encode()) in (pq.Ping.NO_RESPONSE, pq.Ping.REJECT)

    def _cannot_connect(self, error: psycopg.Error) -> str:
        cause = re.sub(r"^.*failed: (FATAL: )?", "", first_line(error))
        return f"cannot connect to {self.label}: {cause}"

    def _require_fit(self, server: psycopg.ConnectionInfo) -> None:
        if server.server_version < _OLDEST_SERVER * 10_000:
            raise StateError(f"{self.label} needs PostgreSQL {_OLDEST_SERVER} or later")
        if (encoding := server.parameter_status("server_encoding")) not in ("UTF8", "SQL_ASCII"):
            raise StateError(f"{self.label} has the encoding {encoding}, and Obverse needs UTF8")

    def _version(self, session: Session) -> int:
        """The format, or 0 if there are no tables yet. Refuses what we must not touch."""
        tables = {name for (name,) in session.read(_TABLES)}
        if not tables:
            return 0
        if "obverse_format" not in tables:
            raise StateError(
                f"the schema `obverse` of {self.label} is not Obverse's; it was left untouched"
            )
        if not session.read("SELECT has_schema_privilege('obverse', 'USAGE')")[0][0]:
            raise StateError(f"this role may not use the schema `obverse` of {self.label}")
        version: int = session.read("SELECT version FROM obverse_format")[0][0]
        schema.refuse_newer(self.label, version)
        return version

    def _prepare(self, session: Session) -> None:
        if session.read("SELECT pg_is_in_recovery()")[0][0]:  # A replica has locks of its own.
            raise UnavailableError(f"{self.label} is a read-only replica")
        if session.read("SHOW fsync")[0][0] != "on":
            _log.warning("%s runs with fsync off, so a power cut can lose results", self.label)
        version = self._version(session)
        statements = schema.upgrade(version, "BYTEA")
        if not version:
            statements = [*self._make_room(session), *_BEFORE_TABLES, *statements, *_AFTER_TABLES]
        if statements:
            session.patience = math.inf  # An upgrade may have every trial to rewrite.
            for sql in ("SET LOCAL statement_timeout = 0", *statements):
                session.write(sql, [()])
            session.write("UPDATE obverse_format SET version = ?", [(schema.VERSION,)])
            session.patience = self._silence

    def _make_room(self, session: Session) -> list[str]:
        """The statement that creates the schema, unless an administrator has."""
        made = session.read("SELECT 1 FROM pg_namespace WHERE nspname = 'obverse'")
        place = "schema_privilege('obverse'" if made else "database_privilege(current_database()"
        if not session.read(f"SELECT has_{place}, 'CREATE')")[0][0]:
            raise StateError(
                f"this role may not create tables in {self.label}; make it the owner of the "
                "database, or of an empty schema named `obverse`"
            )
        return [] if made else ["CREATE SCHEMA obverse"]


def _milliseconds(seconds: float) -> str:
    return str(round(1000 * seconds))


def _close_all(sessions: list[Session]) -> None:
    for session in sessions:
        session.close()
