"""When a study's algorithm takes a step, and how its candidates become trials."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from obverse import limits
from obverse_server.algorithms.interface import Budget, Jump
from obverse_server.algorithms.points import NO_ROW, NO_TAG, Bools, Floats, Ints, Population
from obverse_server.storage.records import JumpRecord, TrialRecord, fingerprint
from obverse_server.study.search import Search, Step
from obverse_server.study.study import IMPORTED, Study

_ADOPT_AT_ONCE = 2_000
_PATIENCE = 10
"""Fruitless steps after which a steady search waits for a result that is still out."""


class Proposer:
    """Call `plan`, then `Step.take` on any thread, then `apply`: one step at a time.

    Results may arrive meanwhile. The algorithm hears of them in its next step. Until then they
    are just stored trials, so a restart loses nothing.
    """

    def __init__(self, study: Study, snapshot: bytes | None) -> None:
        self._study = study
        self._steady = study.spec.algorithm.settings["mode"] == "steady"
        self._search = Search(study.spec, study.space.problem, snapshot)
        self._made: dict[int, TrialRecord] = {}
        """Trials that the algorithm is waiting for, which saves reading them back."""

    def plan(self, wanted: int) -> Step | None:
        """The step to take now that workers want that many more trials, if there is one."""
        study, search = self._study, self._search
        proposing = wanted > 0 and self._room() > 0
        if proposing and len(search.held):
            return self._step(None, [], 0)
        waiting = len(search.placed) > 0
        if not self._steady and waiting and (len(study.open) or len(search.held)):
            return None
        ready = np.array([trial not in study.open for trial in search.placed.trial.tolist()], bool)
        if not proposing:
            # A finished study's last results are told too, so that its opposites are judged.
            return self._step(ready, [], 0) if study.finished and ready.any() else None
        foreign = self._foreign()
        more = len(foreign) == _ADOPT_AT_ONCE
        if not (self._steady or search.asked):
            # Whether the baseline is in by the first generation depends on the number of workers.
            foreign = [trial for trial in foreign if trial.origin == IMPORTED]
        return self._step(ready, foreign, 0 if more and foreign else wanted)

    def apply(self, step: Step, jumps: list[Jump]) -> None:
        study, progress = self._study, self._study.progress
        if len(step.adopted):
            seen = set(step.adopted.trial.tolist())
            unseen = [trial for trial in self._unadopted() if trial not in seen]
            progress.unadopted = []
            study.show_later(unseen)
        for evaluated, survived in jumps:
            progress.jumps += 1
            progress.opposites_evaluated += int(evaluated)
            progress.opposites_survived += int(survived)
            jump = JumpRecord(progress.jumps, progress.spent, int(evaluated), int(survived))
            study.store.add_jump(study.key, jump)
        if len(self._search.held) and self._room() > 0:
            self._place()
        study.store.save_snapshot(study.key, self._search.encode())
        study.save()

    def _room(self) -> int:
        """How many more trials the study can make now."""
        study, progress = self._study, self._study.progress
        stalled = len(study.open) > 0 and progress.fruitless_steps >= _PATIENCE
        if not study.active or study.exhausted or stalled:
            return 0
        return min(study.spec.budget - progress.made, limits.OPEN_TRIALS - len(study.open))

    def _unadopted(self) -> Iterator[int]:
        ranges = self._study.progress.unadopted
        return chain.from_iterable(range(first, last + 1) for first, last in ranges)

    def _foreign(self) -> list[TrialRecord]:
        """Ended trials that the algorithm did not propose and has not seen."""
        study = self._study
        ended = islice((t for t in self._unadopted() if t not in study.open), _ADOPT_AT_ONCE)
        return sorted(study.store.trials(study.key, ended).values(), key=lambda trial: trial.id)

    def _step(self, ready: Bools | None, foreign: list[TrialRecord], count: int) -> Step:
        study, search = self._study, self._search
        ready = np.zeros(len(search.placed), bool) if ready is None else ready
        told, search.placed = search.placed[ready], search.placed[~ready]
        ids = told.trial.tolist()
        stored = {trial: self._made.pop(trial) for trial in ids if trial in self._made}
        stored |= study.store.trials(study.key, (trial for trial in ids if trial not in stored))
        results = self._population(told.x, [stored[trial] for trial in ids], told.tag)
        codes = np.frombuffer(b"".join(trial.codes for trial in foreign), "<f8")
        x = (
            study.space.unit(codes.reshape(len(foreign), told.x.shape[1]))
            if foreign
            else told.x[:0]
        )
        adopted = self._population(x, foreign, np.full(len(foreign), NO_TAG))
        budget = Budget(study.progress.made, study.spec.budget)
        return Step(search, results, adopted, min(count, self._room()), budget)

    def _population(self, x: Floats, trials: list[TrialRecord], tag: Ints) -> Population:
        f, g = self._study.score([trial.result for trial in trials])
        return Population(x, f, g, np.array([trial.id for trial in trials], np.int64), tag)

    def _place(self) -> None:
        """Gives each held candidate the trial that has its point, or a new one while room lasts."""
        study, held, room = self._study, self._search.held, self._room()
        points = [row.tobytes() for row in study.space.codes(held.x).astype("<f8")]
        keys = [(fingerprint(point), point) for point in points]
        noisy = study.spec.noisy
        known = {} if noisy else study.point_index.find(keys)
        partners = zip(held.opposite_of.tolist(), held.opposite_of_row.tolist(), strict=True)
        ids: list[int] = []
        new: list[TrialRecord] = []
        for key, origin, (partner, row) in zip(keys, held.origin.tolist(), partners, strict=True):
            if noisy or key not in known:
                if len(new) == room:
                    break
                known[key] = study.progress.trials + len(new) + 1
                partner = partner if row == NO_ROW else ids[row]
                new.append(
                    TrialRecord(known[key], key[1], None if noisy else key[0], origin, partner)
                )
            ids.append(known[key])
        self._search.place(ids)
        study.add(new)
        self._made |= {trial.id: trial for trial in new}
        study.progress.reused += len(ids) - len(new)
        study.progress.fruitless_steps = 0 if new else study.progress.fruitless_steps + 1
