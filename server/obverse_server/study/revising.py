"""Giving a study another definition. `translation` then reads the earlier trials under it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from obverse.errors import InvalidInputError
from obverse.spec import Params, StudySpec
from obverse_server.storage.records import Computed, RevisionRecord, TrialRecord, spec_to_json
from obverse_server.storage.store import Store
from obverse_server.study import definition, stopping
from obverse_server.study.draft import Caller, Draft, how_many_again
from obverse_server.study.history import History
from obverse_server.study.recount import Recount, best_first
from obverse_server.study.writer import Correction

_NOT_THE_SEARCHS = (*definition.STOP_RULES, "stall_after", "lease", "max_attempts", "reference")
_MOST_LOGGED, _MOST_DIFFERENCES = 6, 200


class Effect(NamedTuple):
    """See `ReviseStudyResponse` in the wire contract."""

    differences: list[str]
    counting: int
    outside: int
    incomplete: int
    queued: int


def revise(
    old: History, given: StudySpec, formulas: Mapping[str, str], caller: Caller
) -> Correction[Effect]:
    """`formulas` are those of the outputs that are arithmetic on others."""
    if (answer := caller.earlier_answer(old)) is not None:
        return Correction(Effect(*answer))
    spec = definition.revised(given, old.record.first_spec, old.spec)
    before = old.revisions[-1]
    revision = RevisionRecord(before.number + 1, spec_to_json(spec), *_unsaid(old, spec))
    draft, counted = _read_under(old, revision, formulas)
    progress, altered = draft.history.progress, draft.history.computed.altered
    stopping.require_budget(spec, progress.spent + progress.running)

    found = definition.differences(old.spec, spec) | _new_formulas(before, formulas, altered)
    if not found:
        return Correction(Effect([], counted.counting, counted.outside, counted.incomplete, 0))
    if any(key.partition(".")[0] not in _NOT_THE_SEARCHS and ".unit" not in key for key in found):
        draft.start_search_anew()
    queued = draft.queue(_best_incomplete(old, draft.history, counted))
    progress.variables_moved |= _positions(old.spec) != _positions(spec)
    if old.spec.output_names != spec.output_names or altered:
        progress.outputs_moved_at = progress.outputs_moved_at or revision.number
    as_given = spec.model_copy(
        update={rule: getattr(given, rule) for rule in definition.STOP_RULES}
    )
    as_given_json = spec_to_json(as_given)

    def save(store: Store) -> None:
        for each in [before, revision] if before.number == 1 else [revision]:
            store.add_revision(old.key, each)
        store.save_first_spec(old.key, as_given_json)

    draft.writes.append(save)
    lines = list(found.values())
    numbers = counted.counting, counted.outside, counted.incomplete, len(queued)
    effect = Effect(_first(lines, _MOST_DIFFERENCES), *numbers)
    return draft.finish("revise", "; ".join(_first(lines, _MOST_LOGGED)), caller, effect)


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
    baseline = {name: variable.value(variable.baseline) for name, variable in was.variables.items()}
    held = {**absent, **baseline, **was.fixed}
    return assumed, {name: value for name, value in held.items() if name not in spec.param_names}


def _read_under(
    old: History, revision: RevisionRecord, formulas: Mapping[str, str]
) -> tuple[Draft, Recount]:
    """Which formulas have changed shows only in the results, and decides how imports are read."""
    altered = {output.name for output in old.revisions[-1].computed if output.altered}
    while True:
        revision.computed = [Computed(n, text, n in altered) for n, text in formulas.items()]
        record = replace(old.record, spec_json=revision.spec_json)
        record.progress.revision = revision.number
        draft = Draft(History(old.store, record, [*old.revisions, revision]))
        counted = draft.recount()
        if draft.history.computed.altered <= altered or not old.progress.imported:
            altered |= draft.history.computed.altered
            revision.computed = [c._replace(altered=c.name in altered) for c in revision.computed]
            return draft, counted
        altered |= draft.history.computed.altered


def _new_formulas(
    before: RevisionRecord, formulas: Mapping[str, str], altered: set[str]
) -> dict[str, str]:
    was = {output.name: output.expr for output in before.computed}
    return {
        f"simulator.outputs.{name}": f"simulator.outputs.{name}: computed anew, as {text}"
        for name, text in formulas.items()
        if (was[name] != text if name in was else name in altered)
    }


def _best_incomplete(old: History, new: History, counted: Recount) -> list[TrialRecord]:
    """The best by the old definition, since the new one cannot rank them."""

    def incomplete() -> Iterator[TrialRecord]:
        ids = best_first(old)
        while some := list(islice(ids, new.at_once)):
            found = new.trials(some)
            yield from (t for t in map(found.__getitem__, some) if t.incomplete and not t.outside)

    most = how_many_again(counted.incomplete)
    return list(islice(incomplete(), most)) if counted.incomplete else []


def _positions(spec: StudySpec) -> list[object]:
    """What a worker must know, to read a trial's `values`."""
    return [
        (name, variable.type, repr(variable.choices)) for name, variable in spec.variables.items()
    ]


def _first(lines: list[str], most: int) -> list[str]:
    return lines[:most] + ([f"and {len(lines) - most:,} more"] if lines[most:] else [])
