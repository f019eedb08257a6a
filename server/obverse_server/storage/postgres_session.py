"""One connection to PostgreSQL, on which no call can hang."""

import math
import re
import socket
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import islice

import psycopg
from psycopg.pq import TransactionStatus

from obverse.errors import UnavailableError
from obverse_server.storage.database import Connection, DamageError, Row

_ROWS_AT_ONCE = 1_000  # So that a large write is not taken for silence.
_WORTH_A_COPY = 20
_PLAIN_INSERT = re.compile(r"INSERT INTO (\w+) VALUES \([?, ]+\)")
_AMONG = re.compile(r" IN \([?, ]+\)$")
"""A closing list of ids, which is turned into an index look-up for each. Given the list itself,
PostgreSQL reads all of a study's rows whenever its statistics say that studies are small."""


class Session(Connection):
    """It never reconnects: the right to write ends with the connection that took it."""

    def __init__(self, label: str, connection: psycopg.Connection[Row], patience: float) -> None:
        self.patience = patience
        """How many seconds PostgreSQL may take to answer."""
        self.guard: str | None = None
        """A query that must give true within each transaction, or that is not committed."""
        self._label, self._connection = label, connection
        self._watchdog = _Watchdog(connection.fileno())

    @cached_property
    def pooled(self) -> bool:
        """Whether a pooler stands between. It greets its clients with a process id of its own."""
        return self.backend() != self._connection.info.backend_pid

    def backend(self) -> int:
        """The process of PostgreSQL that runs this transaction."""
        return int(self.read("SELECT pg_backend_pid()")[0][0])

    def read(self, sql: str, arguments: Row = ()) -> list[Row]:
        sql, arguments = _read_each(sql, arguments)
        with self._call():
            cursor = self._connection.execute(_placeholders(sql), arguments, binary=True)
            return cursor.fetchall()

    def write(self, sql: str, rows: Iterable[Row]) -> None:
        sql, rest = _write_each(sql, rows)
        while some := list(islice(rest, _ROWS_AT_ONCE)):
            with self._call():
                if len(some) == 1:  # A pipeline costs more than it saves.
                    self._connection.execute(_placeholders(sql), some[0])
                elif len(some) >= _WORTH_A_COPY and (insert := _PLAIN_INSERT.fullmatch(sql)):
                    with self._connection.cursor().copy(f"COPY {insert[1]} FROM STDIN") as copy:
                        for row in some:
                            copy.write_row(row)
                else:
                    self._connection.cursor().executemany(_placeholders(sql), some)

    def commit(self) -> None:
        with self._call():
            # PostgreSQL would roll it back, and report no error.
            if self._connection.pgconn.transaction_status == TransactionStatus.INERROR:
                raise psycopg.OperationalError("a part of the transaction was lost")
        if self.guard:
            self.check()
        with self._call():
            self._connection.commit()

    def rollback(self) -> None:
        with self._call():
            self._connection.rollback()

    def check(self) -> None:
        """The lock lasts as long as the session. This also shows PostgreSQL that we are alive."""
        if not self.read(self.guard or "SELECT true")[0][0]:
            raise UnavailableError(f"this server no longer holds the lock on {self._label}")

    def close(self) -> None:
        self._connection.close()
        self._watchdog.stop()

    @contextmanager
    def _call(self) -> Iterator[None]:
        self._watchdog.deadline = time.monotonic() + self.patience
        try:
            yield
        except (psycopg.errors.DataCorrupted, psycopg.errors.IndexCorrupted):
            if self._connection.read_only:  # So that it can read on, though at a later moment.
                self.rollback()
            raise DamageError(f"the database {self._label} has a damaged page") from None
        except psycopg.Error as error:
            silent = f"no answer in {self.patience:g} seconds"
            cause = silent if self._watchdog.bit else first_line(error)
            raise UnavailableError(f"the database {self._label} failed: {cause}") from None
        finally:
            self._watchdog.deadline = math.inf


class _Watchdog:
    """Shuts a socket once `deadline` has passed, which ends any wait for it.

    TCP's own timeouts miss a PostgreSQL that is frozen or stuck on its disk, since its kernel
    still answers.
    """

    _LOOK_SECONDS = 0.25

    def __init__(self, descriptor: int) -> None:
        self.deadline, self.bit = math.inf, False
        self._socket = socket.socket(fileno=socket.dup(descriptor))
        self._stopped = threading.Event()
        threading.Thread(target=self._watch, name="obverse-watchdog", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _watch(self) -> None:
        with self._socket, suppress(OSError):
            while not (self.bit or self._stopped.wait(self._LOOK_SECONDS)):
                self.bit = time.monotonic() > self.deadline
            self._socket.shutdown(socket.SHUT_RDWR)


def first_line(error: psycopg.Error) -> str:
    return " ".join(str(error).partition("\n")[0].split())


def _placeholders(sql: str) -> str:
    return sql.replace("%", "%%").replace("?", "%s")


def _read_each(sql: str, arguments: Row) -> tuple[str, Row]:
    if not (among := _AMONG.search(sql)):
        return sql, arguments
    count = among[0].count("?")
    each = f"LATERAL ({sql[: among.start()]} = wanted OFFSET 0)"  # OFFSET keeps it a subquery.
    wanted = f"{{{','.join(map(str, arguments[-count:]))}}}"
    sql = f"SELECT found.* FROM unnest(?::bigint[]) wanted, {each} found"
    return sql, [wanted, *arguments[:-count]]


def _write_each(sql: str, rows: Iterable[Row]) -> tuple[str, Iterator[Row]]:
    if not (among := _AMONG.search(sql)):
        return sql, iter(rows)
    count = among[0].count("?")
    each = ((*row[:-count], wanted) for row in rows for wanted in row[-count:])
    return f"{sql[: among.start()]} = ?", each
