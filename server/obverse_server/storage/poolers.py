"""PgBouncer and its like. The lock belongs to a session, so a pooler must not share sessions."""

import secrets

from obverse.errors import StateError
from obverse_server.storage.postgres_session import Session

_ROUNDS = 3


def require_sessions(label: str, session: Session, other: Session) -> None:
    """Refuses a pooler that gives one client's session to another, or changes a client's."""
    own = session.backend()
    session.rollback()
    for _ in range(_ROUNDS):  # A pooler may hand out its sessions in turn.
        if other.backend() == own or session.backend() != own:
            raise StateError(
                f"{label} is behind a pooler in transaction mode, where two servers could both "
                "be active; connect to PostgreSQL directly, or set pool_mode = session"
            )
        session.rollback()
        other.rollback()


def guard(session: Session, lock: int) -> None:
    """Marks the session that has just taken the lock, and has each commit look for the mark.

    The pooler's mode may change later. Whoever then takes the lock in this session replaces it.
    """
    mark = secrets.token_hex(8)
    session.read("SELECT set_config('obverse.holder', ?, false)", [mark])
    session.guard = (
        f"SELECT current_setting('obverse.holder', true) = '{mark}' "
        f"AND pg_try_advisory_xact_lock({lock})"
    )
