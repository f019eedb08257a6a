"""The trials that have no result yet: who holds each, and until when."""

import heapq
import math
from collections.abc import Iterable, Iterator
from itertools import islice

from obverse_server.storage.records import State, TrialRecord

CHOSEN = "start", "queued", "retry"
"""The origins of points that the user chose."""


class OpenTrials:
    """Times here are those of the lease clock, which stands still while the server does."""

    def __init__(self, trials: Iterable[TrialRecord], since: float) -> None:
        """`since` is when the running ones could first have been renewed."""
        self._trials: dict[int, TrialRecord] = {}
        self.shelved: dict[int, TrialRecord] = {}
        """Pending trials that a revision has left outside. Only `get` finds them."""
        self.retries: set[int] = set()
        self._queue: list[tuple[bool, int]] = []
        self._deadlines: dict[int, float] = {}
        self._earliest = math.inf
        self._by_request: dict[str, dict[int, TrialRecord]] = {}
        for trial in trials:
            self.add(trial, since)

    def __len__(self) -> int:
        return len(self._trials)

    def __contains__(self, trial: int) -> bool:
        return trial in self._trials

    def get(self, trial: int) -> TrialRecord | None:
        return self._trials.get(trial) or self.shelved.get(trial)

    @property
    def running(self) -> int:
        return len(self._deadlines)

    @property
    def pending(self) -> int:
        return len(self._trials) - len(self._deadlines)

    def leased(self) -> Iterator[TrialRecord]:
        return (self._trials[trial] for trial in self._deadlines)

    def leased_to(self, request_id: str) -> list[TrialRecord]:
        return list(self._by_request.get(request_id, {}).values())

    def add(self, trial: TrialRecord, now: float) -> None:
        """Takes in a new trial, or one that `take` or `remove` gave out and that has changed."""
        if trial.outside and trial.state == State.PENDING:
            self.shelved[trial.id] = trial
            return
        self._trials[trial.id] = trial
        if trial.origin == "retry":
            self.retries.add(trial.id)
        if trial.state == State.PENDING:
            heapq.heappush(self._queue, (trial.origin not in CHOSEN, trial.id))
            return
        self.renew(trial, now)
        if trial.request_id:
            self._by_request.setdefault(trial.request_id, {})[trial.id] = trial

    def take(self, count: int) -> list[TrialRecord]:
        """Removes up to `count` pending trials: the user's own first, then the oldest."""
        taken: list[TrialRecord] = []
        while self._queue and len(taken) < count:
            # A late result closes a pending trial, and leaves its entry in the queue.
            trial = self._trials.get(heapq.heappop(self._queue)[1])
            if trial and trial.state == State.PENDING:
                taken.append(self._trials.pop(trial.id))
        return taken

    def remove(self, trial: TrialRecord) -> None:
        self._trials.pop(trial.id, None)
        self.shelved.pop(trial.id, None)
        self.retries.discard(trial.id)
        if self._deadlines.pop(trial.id, None) is not None and trial.request_id:
            siblings = self._by_request[trial.request_id]
            del siblings[trial.id]
            if not siblings:
                del self._by_request[trial.request_id]

    def renew(self, trial: TrialRecord, now: float) -> None:
        self._deadlines[trial.id] = deadline = now + trial.lease_seconds
        self._earliest = min(self._earliest, deadline)

    def take_over(self, earlier: "OpenTrials") -> None:
        """Keeps what only memory knew of the same leases, before the study was loaded again."""
        for trial in self._deadlines.keys() & earlier._deadlines.keys():
            self._deadlines[trial] = earlier._deadlines[trial]
            self._trials[trial].folder = earlier._trials[trial].folder
        self._earliest = -math.inf

    def any_overdue(self, now: float) -> bool:
        """Quick, and may be true in vain."""
        return now >= self._earliest

    def overdue(self, now: float, most: int) -> list[TrialRecord]:
        """Up to `most` trials whose lease has run out. The caller removes them."""
        ended = (trial for trial, end in self._deadlines.items() if end <= now)
        overdue = [self._trials[trial] for trial in islice(ended, most)]
        if len(overdue) < most:
            later = (end for end in self._deadlines.values() if end > now)
            self._earliest = min(later, default=math.inf)
        return overdue
