"""A study's history straight from the database, at a cost that does not grow with its trials."""

from collections.abc import Iterable, Mapping

from obverse.status import Jump
from obverse.trial import Trial
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.api import messages
from obverse_server.study import standing
from obverse_server.study.history import History


class StoredHistory:
    """Only a correction changes a completed trial, so those in `known` are not read again."""

    def __init__(self, history: History, known: Mapping[int, Trial]) -> None:
        self._history, self._spec = history, history.spec
        # Estimates move with each result.
        best = set(standing.best_ids(history)) if history.spec.noisy and known else set()
        self._known = {id: t for id, t in known.items() if not (t.estimate or id in best)}
        self.total = history.progress.trials
        self.completed: dict[int, Trial] = {}
        """The completed trials that were asked for, to be `known` next time."""

    def trials(self, ids: Iterable[int]) -> list[Trial]:
        wanted = set(ids)
        found = {id: t for id in wanted if (t := self.completed.get(id) or self._known.get(id))}
        for record in standing.best_trials(self._history, wanted - found.keys()):
            message = messages.fill_trial(pb.Trial(), self._spec, record, by_name=False)
            found[record.id] = Trial.from_message(self._spec, message)
        self.completed |= {id: t for id, t in found.items() if t.state == "completed"}
        return [found[id] for id in sorted(found)]

    def leaders(self) -> list[int]:
        return self._history.leaders()

    def front(self) -> list[int]:
        return standing.best_ids(self._history)

    def jumps(self, after: int, limit: int) -> list[Jump]:
        return [Jump(*jump) for jump in self._history.store.jumps(self._history.key, after, limit)]
