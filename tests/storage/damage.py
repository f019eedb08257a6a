"""Damage of the kind that a bad disk does to a SQLite file."""

import sqlite3
from contextlib import closing


def pages(path, table, kind="leaf"):
    """The numbers of a table's or an index's pages, in the order of their rows."""
    with closing(sqlite3.connect(path)) as database:
        sql = "SELECT pageno FROM dbstat WHERE name = ? AND pagetype = ? ORDER BY path"
        return [number for (number,) in database.execute(sql, [table, kind])]


def wipe(path, page):
    """Overwrites one page of a database that nobody has open."""
    with path.open("r+b") as file:
        size = int.from_bytes(file.read(18)[16:])
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)


def damage(path, table="trials", at=0.5):
    """Wipes the page that lies that far into a table. Rows lie in the order of their making."""
    found = pages(path, table)
    wipe(path, found[min(int(at * len(found)), len(found) - 1)])
