"""What a reader asks of a database's format. It reads each as it is; only a writer upgrades."""

from obverse.errors import NotFoundError


def require_present(label: str, version: int) -> None:
    if not version:
        raise NotFoundError(f"there is no database at {label}")
