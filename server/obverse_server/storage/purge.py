"""Removing the rows of deleted studies, a few at a time, so that no call has to wait for it."""

import logging
from time import monotonic

from obverse_server.storage.database import Connection, DamageError
from obverse_server.storage.schema import LONG_TABLES, SHORT_TABLES

_log = logging.getLogger(__name__)
_SECONDS, _FEWEST_ROWS, _MOST_ROWS = 0.01, 2, 2_048


class Purge:
    def __init__(self) -> None:
        self._damaged: set[int] = set()
        """Studies whose rows cannot be removed. They stay, with no name."""

    def step(self, connection: Connection) -> bool:
        """Removes a few rows. False if there were none."""
        deleted = connection.read("SELECT key FROM studies WHERE name IS NULL")
        if not (studies := {key for (key,) in deleted} - self._damaged):
            return False
        study = min(studies)
        try:
            if not any(_remove_some(connection, table, study) for table in LONG_TABLES):
                for table in SHORT_TABLES:
                    connection.write(f"DELETE FROM {table} WHERE study = ?", [(study,)])
                connection.write("DELETE FROM studies WHERE key = ?", [(study,)])
        except DamageError:
            self._damaged.add(study)
            _log.warning("a deleted study has a damaged page; `obverse copy` leaves it behind")
            raise
        return True


def _remove_some(connection: Connection, table: str, study: int) -> bool:
    """A row may hold a megabyte or a few bytes, so it takes more at once while time is left."""
    first = f"SELECT id FROM {table} WHERE study = ? ORDER BY id LIMIT ?"
    rows, deadline = _FEWEST_ROWS, monotonic() + _SECONDS
    while ids := connection.read(first, [study, rows]):
        connection.write(f"DELETE FROM {table} WHERE study = ? AND id <= ?", [(study, ids[-1][0])])
        if rows >= _MOST_ROWS or monotonic() > deadline:
            return True
        rows *= 2
    return rows > _FEWEST_ROWS
