"""What each kind of database provides. The SQL that they share is in `store` and `schema`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

from obverse.errors import StateError
from obverse_server.storage import schema

Row = Sequence[Any]


class InUseError(StateError):
    """Another process is writing a database that allows no standby."""


class DamageError(StateError):
    """A statement met a damaged page. It would meet it again, and other rows may be sound.

    A reader can go on reading. A writer must roll back first.
    """


class Connection(ABC):
    """Runs SQL with `?` placeholders, for one thread at a time.

    A transaction opens with the first statement that needs one, and lasts until `commit` or
    `rollback`. A reader's statements within one all see the same moment. Whatever the database
    raises comes out as an UnavailableError, or as a DamageError.
    """

    version = schema.VERSION
    """The database's format. A reader's may be an earlier one."""

    @abstractmethod
    def read(self, sql: str, arguments: Row = ()) -> list[Row]: ...

    @abstractmethod
    def write(self, sql: str, rows: Iterable[Row]) -> None:
        """Runs the statement once for each row of arguments."""

    @abstractmethod
    def commit(self) -> None:
        """Returns once the transaction is on disk."""

    @abstractmethod
    def rollback(self) -> None: ...

    @abstractmethod
    def check(self) -> None:
        """Raises UnavailableError if a writer no longer has the sole right to write."""

    @abstractmethod
    def close(self) -> None:
        """Drops what is not committed, and gives up the right to write. Never raises."""


class Database(ABC):
    label: str
    """What to call it in messages. It holds no password."""
    identity = ""
    """What tells it from another of the same path or URL. A file has it once a writer opens it."""

    @abstractmethod
    def writer(self) -> Connection:
        """Takes the sole right to write, and creates or migrates the tables.

        Raises UnavailableError if it is worth trying again, as for a standby, and StateError if
        not, as for a database that is not ours. That one is left untouched.
        """

    @abstractmethod
    def reader(self) -> Connection:
        """A connection that sees what is committed, and holds up no writer."""
