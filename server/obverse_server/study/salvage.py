"""Making a study agree with its rows, after it has lost some."""

import logging

from obverse.errors import counted
from obverse_server.storage.database import DamageError
from obverse_server.storage.store import Store
from obverse_server.study.draft import Caller, Draft
from obverse_server.study.history import History
from obverse_server.study.reader_pool import DAMAGE, find

_log = logging.getLogger(__name__)


def mend(store: Store, name: str) -> None:
    """Rebuilds it from the trials that are left. The lost ones go back into the budget."""
    try:
        draft = Draft(History(store, find(store, name)))
        before = draft.history.progress.missing
        draft.recount()
    except DAMAGE as error:
        raise DamageError(name) from error
    draft.start_search_anew()
    lost = counted(draft.history.progress.missing - before, "trial")
    summary = f"copied from a damaged database, without {lost} that could not be read"
    for write in draft.finish("salvage", summary, Caller(), None).writes:
        write(store)
    _log.warning("%s: %s", name, summary)
