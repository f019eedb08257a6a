"""Making the commands that messages advise reach the same study."""

import logging
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

from obverse.errors import ObverseError

_COMMAND = re.compile(r"`obverse (?:revise|discard|retry|extend|resume|status) [^`]+(?=`)")


@contextmanager
def pointing_to(server: str | None, db: str | None) -> Iterator[None]:
    """Within it, a whole command in a log line or an error gets the user's --server or --db."""
    if not (server or db):
        yield
        return
    option = f" --server {shlex.quote(server)}" if server else f" --db {_shown(db or '')}"

    def complete(text: str) -> str:
        return _COMMAND.sub(lambda found: found[0].removesuffix(option) + option, text)

    def rewrite(record: logging.LogRecord) -> bool:
        record.msg, record.args = complete(record.getMessage()), None
        return True

    handlers = list(logging.getLogger().handlers)
    for handler in handlers:
        handler.addFilter(rewrite)
    try:
        yield
    except ObverseError as error:
        error.args = (complete(str(error)),)
        raise
    finally:
        for handler in handlers:
            handler.removeFilter(rewrite)


def _shown(db: str) -> str:
    """A URL that may hold a password is not repeated."""
    login = db.partition("://")[2].rpartition("@")[0]
    return "URL" if ":" in login or "password" in db.lower() else shlex.quote(db)
