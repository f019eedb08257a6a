"""Values that can be too large for one short transaction, and must still change all at once.

Each kind of value has two places in the table `parts`. A new value is written to the one that is
not in use, over as many transactions as it takes. It counts once `Progress.parts` names that place.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal, get_args

from obverse_server.storage.records import Progress
from obverse_server.storage.store import Store

Kind = Literal["snapshot", "index", "discarded", "models"]  # Their order is part of the format.
Write = Callable[[Store], None]

PART_BYTES = 2 << 20
_PARTS_IN_A_PLACE = 1 << 20


def read(store: Store, study: int, progress: Progress, kind: Kind) -> bytes | None:
    if kind not in progress.parts:
        return None
    ids = _ids(kind, *progress.parts[kind])
    found = store.data("parts", study, ids)
    return b"".join(found[part] for part in ids)


def stage(study: int, progress: Progress, kind: Kind, data: bytes) -> tuple[list[Write], list[int]]:
    """The writes that store `data` unseen, and the entry of `Progress.parts` that then shows it."""
    place = [1 - progress.parts.get(kind, [1])[0], -(-len(data) // PART_BYTES)]

    def write(part: int, start: int, store: Store) -> None:
        store.save_data("parts", study, [(part, data[start : start + PART_BYTES])])

    ids = _ids(kind, *place)
    return [partial(write, part, i * PART_BYTES) for i, part in enumerate(ids)], place


def save(store: Store, study: int, progress: Progress, kind: Kind, data: bytes) -> None:
    """Stores a small value at once. The caller saves `progress`."""
    writes, progress.parts[kind] = stage(study, progress, kind, data)
    for write in writes:
        write(store)


def _ids(kind: Kind, place: int, parts: int) -> range:
    first = (2 * get_args(Kind).index(kind) + place) * _PARTS_IN_A_PLACE + 1
    return range(first, first + parts)
