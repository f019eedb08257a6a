"""Giving a study another definition. `History` then reads the earlier trials under it."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from obverse.errors import InvalidInputError
from obverse.spec import Params, StudySpec
from obverse_server.storage.records import RevisionRecord, TrialRecord, spec_to_json
from obverse_server.storage.store import Store
from obverse_server.study import comparing, definition, formulas, model_check, stopping
from obverse_server.study.draft import Caller, Draft, how_many_again
from obverse_server.study.history import History
from obverse_server.study.models import Models
from obverse_server.study.recount import Recount, best_first
from obverse_server.study.writer import Correction

_MOST_LOGGED, _MOST_DIFFERENCES, _RECENT = 6, 200, 50


class Effect(NamedTuple):
    """See `ReviseStudyResponse` in the wire contract."""

    differences: list[str]
    counting: int
    outside: int
    incomplete: int
    queued: int


def revise(
    old: History, given: StudySpec, its_formulas: formulas.Given, caller: Caller
) -> Correction[Effect]:
    if (answer := caller.earlier_answer(old)) is not None:
        return Correction(Effect(*answer))
    spec, defaulted, unsized = definition.revised(given, old)
    new = RevisionDraft(old, spec, its_formulas)
    new.record.defaulted, progress = defaulted, new.draft.history.progress
    stopping.require_budget(spec, progress.spent + progress.running)
    new.record.sweep_unsized = unsized
    new.size_sweep(spec.budget)
    as_given = new.spec.model_copy(
        update={rule: getattr(given, rule) for rule in comparing.STOP_RULES}
    )
    new.draft.writes.append(lambda store: store.save_first_spec(old.key, spec_to_json(as_given)))
    return new.make(caller, given.budget)


def size_sweep(old: History, rules: Mapping[str, float], caller: Caller) -> Correction[Effect]:
    """Before a study is extended by those stop rules, if its sweep is unsized."""
    new = RevisionDraft(old, old.spec, None)
    new.size_sweep(stopping.with_rules(old.spec, rules).budget)
    return new.make(caller)


class RevisionDraft:
    """A study as it would be under another definition, with every trial read and counted."""

    def __init__(
        self,
        old: History,
        spec: StudySpec,
        its_formulas: formulas.Given,
        witness: Callable[[TrialRecord], bool] = lambda _: True,
    ) -> None:
        """`witness` says which results may show that they were made by other formulas."""
        self._old, before = old, old.revisions[-1]
        self.spec = spec
        self.record = RevisionRecord(before.number + 1, spec_to_json(spec), *_unsaid(old, spec))
        self.record.defaulted, self.record.sweep_unsized = before.defaulted, before.sweep_unsized
        self.record.spent_before = old.progress.spent
        formulas.give(self.record, its_formulas, old.revisions)
        if self.record.formulas and not before.formulas and old.progress.started:
            self.record.earlier_cases_digests = Models(old).cases_digests
        formulas.hold_against_results(self._history(), witness)
        self.draft = Draft(self._history())
        self._counted = self.draft.recount()
        self.other_formulas = formulas.differences(self.draft.history.revisions)

    def _history(self) -> History:
        record = replace(self._old.record, spec_json=self.record.spec_json)
        record.progress.revision = self.record.number
        return History(self._old.store, record, [*self._old.revisions, self.record])

    def size_sweep(self, budget: int) -> None:
        """For what is left of it. The algorithm has no say in how the trials were counted."""
        left = budget - self.draft.history.progress.made
        if self.record.sweep_unsized and left > 0:
            self.spec = self.draft.history.spec = definition.sized(self.spec, left)
            self.record.spec_json, self.record.sweep_unsized = spec_to_json(self.spec), False

    def make(self, caller: Caller, given_budget: int = 0) -> Correction[Effect]:
        """`given_budget` is that of the new definition as it was written, if one was given."""
        old, draft, counted, spec = self._old, self.draft, self._counted, self.spec
        history, progress, before = draft.history, draft.history.progress, old.revisions[-1]
        numbers = counted.counting, counted.outside, counted.incomplete
        lines = comparing.differences(old.spec, spec) + list(self.other_formulas.values())
        if not lines:
            return self._only_noted(Effect([], *numbers, 0))
        moved = history.computed.moved_since(before.number)
        guessed = bool(self.other_formulas) and not before.formulas
        again = _best_incomplete(old, history, counted)
        asked = spec.budget if _was_extended(old) else given_budget or old.record.first_spec.budget
        dropped = not again and draft.drop_needless(least_budget=min(asked, spec.budget))
        if moved or guessed or dropped or comparing.concerns_the_search(old.spec, spec):
            draft.start_search_anew()
        queued = draft.queue(again)
        if moved:
            model_check.review(draft, counted.front.ids.tolist())
        progress.variables_moved |= _positions(old.spec) != _positions(spec)
        if moved or old.spec.output_names != spec.output_names:
            progress.outputs_moved_at = progress.outputs_moved_at or self.record.number

        def save(store: Store) -> None:
            store.add_revision(old.key, before)  # Before format 3, the first has no row yet.
            store.add_revision(old.key, self.record)

        draft.writes.append(save)
        effect = Effect(_first(lines, _MOST_DIFFERENCES), *numbers, len(queued))
        return draft.finish("revise", "; ".join(_first(lines, _MOST_LOGGED)), caller, effect)

    def _only_noted(self, effect: Effect) -> Correction[Effect]:
        """Nothing differs, but the study may now know better what it has had all along."""
        old, new = self._old, self.record
        *earlier, before = old.revisions
        known = replace(before, sweep_unsized=new.sweep_unsized)
        if not before.formulas:
            known.computed, known.formulas = new.computed, new.formulas
            known.earlier_cases_digests = new.earlier_cases_digests
        if known == before:
            return Correction(effect)
        draft = Draft(History(old.store, replace(old.record), [*earlier, known]))
        draft.writes.append(lambda store: store.add_revision(old.key, known))
        return draft.read_anew(effect) if earlier else draft.finish("", "", Caller(), effect)


def _unsaid(old: History, spec: StudySpec) -> tuple[Params, Params]:
    """A revision's `assumed` and `absent`."""
    was, absent = old.spec, old.revisions[-1].absent
    known = {*was.param_names, *absent}
    assumed = {name: value for name, value in spec.fixed.items() if name not in known}
    for name, variable in spec.variables.items():
        if name not in known:
            if variable.start is None and old.progress.trials:
                raise InvalidInputError(
                    f"variables.{name}: is new, so give it a `start`: the value that it had in the "
                    "earlier trials"
                )
            assumed[name] = variable.value(variable.baseline)
    held = {name: variable.value(variable.baseline) for name, variable in was.variables.items()}
    held |= was.fixed
    for revision in old.revisions:  # A name that goes again has the value that it had without.
        held |= revision.assumed | revision.absent
    gone = {*was.variables, *was.fixed, *absent} - set(spec.param_names)
    return assumed, {name: value for name, value in held.items() if name in gone}


def _best_incomplete(old: History, new: History, counted: Recount) -> list[TrialRecord]:
    """The best by the old definition, since the new one cannot rank them."""

    def incomplete() -> Iterator[TrialRecord]:
        ids = best_first(old)
        while some := list(islice(ids, new.at_once)):
            found = new.trials(some)
            yield from (t for t in map(found.__getitem__, some) if t.incomplete and not t.outside)

    most = how_many_again(counted.incomplete)
    return list(islice(incomplete(), most)) if counted.incomplete else []


def _was_extended(history: History) -> bool:
    """Since a revision last queued trials."""
    latest = history.changes(max(0, history.progress.changes - _RECENT), _RECENT)
    for change in reversed(latest):
        if change.kind == "extend":
            break
        if change.kind == "revise" and Effect(*json.loads(change.answer)).queued:
            return False
    return True


def _positions(spec: StudySpec) -> list[object]:
    """What a worker must know, to read a trial's `values`."""
    return [
        (name, variable.type, repr(variable.choices)) for name, variable in spec.variables.items()
    ]


def _first(lines: list[str], most: int) -> list[str]:
    return lines[:most] + ([f"and {len(lines) - most:,} more"] if lines[most:] else [])
