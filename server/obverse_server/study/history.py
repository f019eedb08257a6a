"""A study's stored trials, as the definition in force sees them.

Trials are the record. A revision or a discard changes no row of theirs, only how the rows are read,
so it is quick to write and can be taken back.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from obverse.residuals import Curve
from obverse.spec import StudySpec
from obverse_server.algorithms.points import Floats
from obverse_server.space import Scoring, Space
from obverse_server.storage import parts
from obverse_server.storage.records import (
    READING,
    ChangeRecord,
    RevisionRecord,
    State,
    StudyRecord,
    TrialRecord,
    parse_spec,
)
from obverse_server.storage.store import Store
from obverse_server.study import recomputing, residuals, translation
from obverse_server.study.id_ranges import IdSet

_MOST_TRIALS, _MOST_VALUES = 1_000, 100_000
"""What can be read or written at once without holding up other calls."""


@lru_cache(maxsize=32)
def space_of(spec_json: str) -> Space:
    return Space(parse_spec(spec_json))


class History:
    def __init__(
        self, store: Store, record: StudyRecord, revisions: list[RevisionRecord] | None = None
    ) -> None:
        """`revisions` stand in for the stored ones, to try out a new one."""
        self.store, self.record = store, record
        self.key, self.progress = record.key, record.progress
        self.spec: StudySpec = record.spec
        self._revisions = revisions
        self._points: dict[tuple[int, int], translation.Points] = {}

    @cached_property
    def revisions(self) -> list[RevisionRecord]:
        """Every definition, from the first. Before format 3, a study's only one has no row."""
        stored = self._revisions or self.store.revisions(self.key)
        return stored or [RevisionRecord(1, self.record.spec_json)]

    @property
    def miscounted(self) -> bool:
        """Whether an earlier version counted its trials, and may have read some otherwise."""
        return self.progress.revision > 1 and self.progress.reading != READING

    @cached_property
    def space(self) -> Space:
        return space_of(self.record.spec_json)

    @cached_property
    def score(self) -> Scoring:
        return Scoring(self.spec)

    @cached_property
    def discarded(self) -> IdSet:
        return IdSet(self.part("discarded") or b"")

    @cached_property
    def computed(self) -> recomputing.Recomputer:
        return recomputing.Recomputer(self.revisions)

    @property
    def at_once(self) -> int:
        """How many of these trials make a short piece of work."""
        width = len(self.spec.variables) + 4 * self.progress.most_outputs
        width += len(self.spec.output_names)
        return max(1, min(_MOST_TRIALS, _MOST_VALUES // width))

    def part(self, kind: parts.Kind) -> bytes | None:
        return parts.read(self.store, self.key, self.progress, kind)

    # Trials

    def trials(self, ids: Iterable[int]) -> dict[int, TrialRecord]:
        """Those of `ids` that exist."""
        found = self.store.trials(self.key, ids)
        return {trial.id: trial for trial in self._read(found.values())} if found else found

    def outputs(self, ids: Iterable[int]) -> list[dict[str, float]]:
        """The outputs alone of those trials, in any order. Much quicker for a large front."""
        if self.progress.revision == 1:
            return self.store.outputs(self.key, ids)
        return [trial.outputs for trial in self.trials(ids).values()]

    def after(self, after: int, limit: int) -> list[TrialRecord]:
        return self._read(self.store.trials_after(self.key, after, limit))

    def open_after(self, after: int, limit: int) -> list[TrialRecord]:
        return self._read(self.store.open_trials(self.key, after, limit))

    def pages(self, after: int = 0) -> Iterator[list[TrialRecord]]:
        """Every later trial, by id."""
        while page := self.after(after, self.at_once):
            yield page
            after = page[-1].id

    def as_told(self) -> Iterator[TrialRecord]:
        """Every trial by id, with today's variables and the outputs that are stored."""
        after = 0
        while page := self._marked(self.store.trials_after(self.key, after, self.at_once)):
            self.translate(page)
            yield from page
            after = page[-1].id

    def can_run(self, trial: TrialRecord) -> bool:
        """Whether its point may be simulated again, with inactive variables at their baselines."""
        if trial.outside or not trial.simulated:
            return not trial.outside
        return bool(self.space.valid(np.frombuffer(trial.codes, "<f8")[None])[0])

    def leaders(self) -> list[int]:
        """Each trial that has been the best or on the front, in the order that they got there."""
        return [trial for _, trial in self.store.leaders(self.key)]

    def changes(self, after: int, limit: int) -> list[ChangeRecord]:
        return self.store.changes(self.key, after, limit) if self.progress.changes > after else []

    def residuals(self, ids: Iterable[int]) -> dict[int, dict[str, Floats]]:
        """By trial and by objective, for those that have any."""
        return residuals.read(self.store, self.key, ids) if self.progress.residuals else {}

    def curves(self, trial: int) -> dict[str, list[Curve]]:
        """By objective, the measurements behind that trial's residuals, if any were told."""
        return residuals.curves(self.store, self.key, self.progress, trial)

    def judge(self, trials: Iterable[TrialRecord]) -> None:
        """Sets the `outputs`, `incomplete` and `violation` of completed trials, as now defined."""
        revision, needed, whole = self.progress.revision, set(self.spec.output_names), []
        for trial in trials:
            if trial.state == State.COMPLETED:
                if revision > 1:
                    self.computed.recompute(trial)
                    trial.incomplete = not needed <= trial.outputs.keys()
                trial.violation = 0.0
                if not trial.incomplete:
                    whole.append(trial)
        if whole and self.spec.constraints:
            _, g = self.score([trial.outputs for trial in whole])
            for trial, amount in zip(whole, np.maximum(g, 0).sum(axis=1).tolist(), strict=True):
                trial.violation = amount

    def translate(self, trials: Iterable[TrialRecord]) -> None:
        """Reads their points under the last revision. Call it again if one is told or released.

        A trial that waited through a revision was handed out as that one has it.
        """
        last, earlier = self.progress.revision, defaultdict(list)
        for trial in trials:
            if trial.made or trial.revision < last:
                trial.made = trial.made or (trial.revision, trial.codes)
                made, trial.codes = trial.made
                ran = 0 if trial.state == State.PENDING else max(made, trial.leased)
                earlier[made, ran].append(trial)
                trial.revision = last
        for (made, ran), some in earlier.items():
            if ran > made:
                self.points(made, ran).translate(some, simulated=False)
                moved, some = _parted(some)
                if moved and ran < last:
                    self.points(ran, last).translate(moved, simulated=True)
            if some:
                self.points(made, last).translate(some, simulated=ran > 0)

    def _read(self, rows: Iterable[TrialRecord]) -> list[TrialRecord]:
        trials = self._marked(rows)
        if self.progress.revision > 1:
            self.translate(trials)
            self.judge(trials)
        return trials

    def _marked(self, rows: Iterable[TrialRecord]) -> list[TrialRecord]:
        # A retry writes its new trials before the transaction that makes them count.
        trials = [trial for trial in rows if trial.id <= self.progress.trials]
        if self.discarded:
            flags = self.discarded.holds([trial.id for trial in trials]).tolist()
            for trial, discarded in zip(trials, flags, strict=True):
                trial.discarded = discarded
        return trials

    def points(self, made: int, read: int) -> translation.Points:
        """From one revision to a later one."""
        if (made, read) not in self._points:
            revisions = self.revisions[made - 1 : read]
            self._points[made, read] = translation.Points(
                revisions, space_of(revisions[-1].spec_json)
            )
        return self._points[made, read]


def _parted(trials: list[TrialRecord]) -> tuple[list[TrialRecord], list[TrialRecord]]:
    """Those that are inside, and the rest with their own codes: no revision handed those out."""
    outside = [trial for trial in trials if trial.outside]
    for trial in outside:
        assert trial.made
        trial.codes = trial.made[1]
    return [trial for trial in trials if not trial.outside], outside
