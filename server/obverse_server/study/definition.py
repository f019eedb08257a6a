"""Completing a study's definition: a new one, one that joins it, and a revised one."""

import secrets
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from obverse.errors import ConflictError, InvalidInputError
from obverse.spec import AlgorithmSpec, StudySpec
from obverse.spec.variables import same_value
from obverse_server.algorithms import catalog
from obverse_server.space import Space
from obverse_server.study import comparing
from obverse_server.study.comparing import STOP_RULES, show
from obverse_server.study.history import History

_MOST_DIFFERENCES = 8
_SEED, _POINTS = "seed", "points"


class Revised(NamedTuple):
    spec: StudySpec
    defaulted: list[str]
    unsized: bool
    """It is a sweep that has yet to be `sized` for what is left of its budget."""


def complete(spec: StudySpec) -> StudySpec:
    """`spec` with a seed and every setting, so that later defaults cannot change the study.

    It refuses rules that nothing satisfies, which can take seconds.
    """
    algorithm = catalog.resolve(spec.algorithm, Space(spec).problem, spec.budget)
    seed = secrets.randbits(31) if spec.seed is None else spec.seed
    completed = spec.model_copy(update={"algorithm": algorithm, "seed": seed})
    Space(completed).require_designs()
    return completed


def defaulted(given: StudySpec, completed: StudySpec) -> list[str]:
    """See `RevisionRecord.defaulted`."""
    left_out = [key for key in completed.algorithm.settings if key not in given.algorithm.settings]
    return left_out + [_SEED] * (given.seed is None)


def require_same(given: StudySpec, first: StudySpec, current: StudySpec) -> None:
    """Checks that `given` describes a stored study, as it was created or as it was extended."""
    wanted = _filled_in(given, first, current)
    if given.algorithm.name == current.algorithm.name:
        algorithm = current.algorithm.model_copy(update=given.algorithm.settings)
        wanted = wanted.model_copy(update={"algorithm": algorithm})
    found = list(islice(comparing.compare(current, wanted), _MOST_DIFFERENCES))
    lines = [f"{each.key} is {show(each.old)} there and {show(each.new)} here" for each in found]
    moved = comparing.reordered(current, wanted)
    if not (found or moved):
        return
    other = "To start afresh, give this one another name, or use `obverse delete`."
    if not moved and all(each.path[0] in STOP_RULES for each in found):
        other = "`obverse extend` moves where it stops."
    raise ConflictError(
        f"a study named {given.name!r} exists with another definition: "
        f"{'; '.join(lines + moved)}. {other} "
        "To keep its trials, give it this definition: `obverse revise STUDY.toml`"
    )


def revised(given: StudySpec, old: History) -> Revised:
    """The completed definition that a study has after a revision to `given`."""
    first, current, revisions = old.record.first_spec, old.spec, old.revisions
    if given.name != current.name:
        raise InvalidInputError(
            f"name: is {given.name!r}, and a revision cannot rename the study {current.name!r}"
        )
    wanted = _filled_in(given, first, current)
    settings = _earlier_defaults(wanted, old) | given.algorithm.settings
    keys = wanted.model_dump(exclude_none=True)
    keys["algorithm"] = {**settings, "name": given.algorithm.name}
    if given.seed is None:
        drawn = (each.spec.seed for each in revisions if _SEED in (each.defaulted or ()))
        keys[_SEED] = next(drawn, current.seed)
    spec = complete(StudySpec.parse(keys))
    unsized = _POINTS in spec.algorithm.settings and _POINTS not in settings
    return Revised(spec, defaulted(given, spec), unsized)


def sized(sweep: StudySpec, left: int) -> StudySpec:
    """With the default `points` for so many trials. Its baseline is not among them."""
    settings = {key: value for key, value in sweep.algorithm.settings.items() if key != _POINTS}
    algorithm = AlgorithmSpec(name=sweep.algorithm.name, **settings)
    smaller = sweep.model_copy(update={"algorithm": algorithm, "budget": left + sweep.has_start})
    return sweep.model_copy(update={"algorithm": complete(smaller).algorithm})


def _earlier_defaults(spec: StudySpec, old: History) -> dict[str, Any]:
    """Each setting as it was when it was first left out of a definition like this one.

    So a setting is taken back with the file that had it, and a new budget changes none. A sweep's
    `points` come back only if no other definition has spent budget since.
    """
    found: dict[str, Any] = {}
    for revision, after in zip_longest(old.revisions, old.revisions[1:]):
        then = revision.spec
        if then.algorithm.name == spec.algorithm.name and _shape(then) == _shape(spec):
            settings = then.algorithm.settings
            left_out = set(settings if revision.defaulted is None else revision.defaulted)
            unbroken = after is None or after.spent_before == old.progress.spent
            if revision.sweep_unsized or not (unbroken and comparing.same_designs(then, spec)):
                left_out.discard(_POINTS)
            found = {key: value for key, value in settings.items() if key in left_out} | found
    return found


def _shape(spec: StudySpec) -> tuple[int, int]:
    """What an algorithm's defaults depend on."""
    return len(spec.variables), len(spec.objectives)


def _filled_in(given: StudySpec, first: StudySpec, current: StudySpec) -> StudySpec:
    """`given`, with the study's own seed and extensions where it asks for no other."""
    update: dict[str, object] = {
        rule: getattr(current, rule)
        for rule in STOP_RULES
        if getattr(given, rule) == getattr(first, rule)
    }
    if given.seed is None:
        update["seed"] = current.seed
    # A range with min equal to max is fixed at 2.0, where its short form is fixed at 2.
    update["derived"] = {
        name: entry.model_copy(update={"value": current.fixed[name]})
        if name in given.fixed
        and name in current.fixed
        and same_value(given.fixed[name], current.fixed[name])
        else entry
        for name, entry in given.derived.items()
    }
    return given.model_copy(update=update)
