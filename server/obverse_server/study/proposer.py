"""When a study's algorithm takes a step, and how its candidates become trials."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from obverse import limits
from obverse_server.algorithms.interface import Budget
from obverse_server.algorithms.points import NO_ROW, Bools
from obverse_server.storage.records import IMPORTED, JumpRecord, State, TrialRecord
from obverse_server.study import id_ranges, remaining, stopping
from obverse_server.study.leases import CHOSEN
from obverse_server.study.point_index import Key
from obverse_server.study.search import Search
from obverse_server.study.step import Ended, Outcome, Step
from obverse_server.study.study import Study

_PATIENCE = 10
"""Fruitless steps after which a steady search waits for a result that is still out."""
_RELAPSE = 3
"""Fruitless steps after which a search that has collapsed before has collapsed again."""
_RESIDUALS_AT_ONCE = 1_000_000


class Proposer:
    """Call `plan`, then `Step.take` on any thread, then `apply`: one step at a time.

    Results may arrive meanwhile. The algorithm hears of them in its next step. Until then they
    are just stored trials, so a restart loses nothing.
    """

    def __init__(self, study: Study, search: Search) -> None:
        self._study, self._search = study, search
        self._steady = study.spec.algorithm.settings["mode"] == "steady"
        self._made: dict[int, TrialRecord] = {}
        """Trials that the algorithm is waiting for, which saves reading them back."""

    def plan(self, wanted: int) -> Step | None:
        """The step to take now that workers want that many more trials, if there is one."""
        study, search, room = self._study, self._search, self._room()
        proposing = wanted > 0 and room > 0
        budget = Budget(study.progress.made, study.spec.budget)
        step = Step(search, study.history, budget, min(room, 2 * study.history.at_once))
        if proposing and len(search.held):
            return step
        if not self._steady and len(search.placed) and (len(study.open) or len(search.held)):
            return None
        ready = np.array([trial not in study.open for trial in search.placed.trial.tolist()], bool)
        # A finished study's last results are told too, so that its opposites are judged.
        if not (proposing or (study.finished and ready.any())):
            return None
        self._add_results(step, ready)
        if proposing and not self._add_foreign(step):
            self._add_question(step, min(wanted, room))
        return step

    def apply(self, step: Step, outcome: Outcome, place: list[int] | None = None) -> None:
        """`place` is where the snapshot lies, if it was large and has been written in parts."""
        study, progress = self._study, self._study.progress
        if step.seen:
            progress.unadopted = id_ranges.without(progress.unadopted, step.seen)
        for evaluated, survived in outcome.jumps:
            progress.jumps += 1
            progress.opposites_evaluated += int(evaluated)
            progress.opposites_survived += int(survived)
            jump = JumpRecord(progress.jumps, progress.spent, int(evaluated), int(survived))
            study.store.add_jump(study.key, jump)
        if outcome.snapshot is not None:
            progress.placed = []
            if place:
                progress.parts["snapshot"] = place
            else:
                progress.parts.pop("snapshot", None)
                study.store.save_snapshot(study.key, outcome.snapshot)
        if outcome.keys and self._room() > 0:
            if step.scan is None:
                self._place([key for key in outcome.keys if key])
            else:
                self._place_remaining(outcome.keys, step.most)
        progress.swept |= self._search.algorithm.finished and not len(self._search.held)
        study.save()

    def _room(self) -> int:
        """How many more trials the study can make now."""
        study, progress = self._study, self._study.progress
        stalled = len(study.open) > 0 and progress.fruitless_steps >= _PATIENCE
        if stalled and not study.spec.algorithm.sweep:
            return 0
        if not study.active or stopping.exhausted(study.history):
            return 0
        return min(study.spec.budget - progress.made, limits.OPEN_TRIALS - len(study.open))

    # What the algorithm hears

    def _add_results(self, step: Step, ready: Bools) -> None:
        search = self._search
        if ready.any():
            step.told, search.placed = search.placed[ready], search.placed[~ready]
            ids = step.told.trial.tolist()
            found = {trial: self._made.pop(trial) for trial in ids if trial in self._made}
            found |= self._study.history.trials(trial for trial in ids if trial not in found)
            step.results = self._ended([found[trial] for trial in ids])

    def _add_foreign(self, step: Step) -> bool:
        """Adds ended trials that the algorithm is not waiting for. True if more are to come."""
        study, progress = self._study, self._study.progress
        if not progress.unadopted:
            return False
        most = min(2 * study.history.at_once, _RESIDUALS_AT_ONCE // max(1, self._fitted()[1]))
        ended = (trial for trial in id_ranges.each(progress.unadopted) if trial not in study.open)
        ids = list(islice(ended, most))
        trials = [trial for _, trial in sorted(study.history.trials(ids).items())]
        if not (self._steady or self._search.asked or progress.searches):
            # Whether the baseline is in by the first generation depends on the number of workers.
            trials = [trial for trial in trials if trial.origin == IMPORTED]
        step.seen = [trial.id for trial in trials]
        # A trial that ended twice, late or after it was withdrawn, may just have been told.
        told = {result.id for result in step.results}
        trials = [t for t in trials if t.id not in told or t.origin in (*CHOSEN, IMPORTED)]
        step.adopted = self._ended([trial for trial in trials if trial.counts])
        outside = [t for t in trials if t.outside and not (t.approximate or t.discarded)]
        step.outside = self._ended([t for t in outside if t.result or t.state == State.FAILED])
        return len(ids) == most and bool(step.seen)

    def _fitted(self) -> tuple[str, int]:
        """The objective whose residuals the algorithm wants, and how many each result has."""
        if not self._search.algorithm.wants_residuals:
            return "", 0
        name = next(iter(self._study.spec.least_squares), "")
        return name, self._study.progress.residuals.get(name, [0])[0]

    def _ended(self, trials: list[TrialRecord]) -> list[Ended]:
        name, size = self._fitted()
        stored = self._study.history.residuals(t.id for t in trials if t.result) if size else {}
        fits = {t: r[name] for t, r in stored.items() if len(r.get(name, ())) == size}
        return [Ended(t.id, t.codes, t.result, fits.get(t.id)) for t in trials]

    def _add_question(self, step: Step, wanted: int) -> None:
        history, progress = self._study.history, self._study.progress
        collapse = _RELAPSE if progress.scanned else stopping.COLLAPSE_STEPS
        if progress.fruitless_steps >= collapse and stopping.finite(history):
            end = min(progress.scanned + history.at_once, remaining.size(history.spec))
            step.scan, step.most = range(progress.scanned, end), wanted
        elif history.spec.algorithm.sweep and progress.fruitless_steps:
            # It is going over known points, as after a correction. Its order is fixed, so hurry.
            step.count = max(wanted, min(history.at_once, 2 ** min(progress.fruitless_steps, 10)))
        else:
            step.count = wanted

    # What becomes of its candidates

    def _holders(self, keys: Sequence[Key]) -> dict[Key, int]:
        if self._study.spec.noisy:
            return {}
        found = self._study.point_index.find(keys)
        return {key: trial.id for key, trial in found.items() if trial.holds_point}

    def _place(self, keys: list[Key]) -> None:
        """Gives each held candidate the trial that has its point, or a new one while room lasts."""
        study, held, room = self._study, self._search.held[: len(keys)], self._room()
        noisy, known = study.spec.noisy, self._holders(keys)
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
        id_ranges.extend(study.progress.placed, ids)
        self._made |= {trial.id: trial for trial in new}
        study.progress.reused += len(ids) - len(new)
        self._open(new)

    def _place_remaining(self, keys: Sequence[Key | None], wanted: int) -> None:
        study, progress = self._study, self._study.progress
        known, most = self._holders([key for key in keys if key]), min(wanted, self._room())
        new: list[TrialRecord] = []
        for key in keys:
            progress.scanned += 1
            if key and key not in known:
                known[key] = progress.trials + len(new) + 1
                new.append(TrialRecord(known[key], key[1], key[0], remaining.ORIGIN))
                if len(new) == most:
                    break
        progress.swept = progress.scanned >= remaining.size(study.spec)
        study.show_later([trial.id for trial in new])
        self._open(new)

    def _open(self, new: list[TrialRecord]) -> None:
        progress = self._study.progress
        self._study.add(new)
        progress.fruitless_steps = 0 if new else progress.fruitless_steps + 1
