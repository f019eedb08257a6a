"""Discards, undos, retries and revisions, each made while the server is killed."""

import copy
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from benchmarks.chaos import faults
from benchmarks.chaos.checker import Corrected
from benchmarks.chaos.rig import Fault, Rig
from benchmarks.chaos.waiting import until
from obverse import Study, Trial

T = TypeVar("T")


def discard(rig: Rig) -> None:
    with _a_study(rig) as (study, corrected):
        _discard(rig, study, corrected)


def undo(rig: Rig) -> None:
    with _a_study(rig) as (study, corrected):
        if not corrected.discarded:
            _discard(rig, study, corrected)
        chosen = rig.random.sample(sorted(corrected.discarded), (len(corrected.discarded) + 1) // 2)
        _in_trouble(rig, lambda: study.discard(chosen, undo=True))
        corrected.discarded -= set(chosen)
        corrected.kinds.append("undo")


def retry(rig: Rig) -> None:
    with _a_study(rig) as (study, corrected):
        trial = rig.random.choice(_results(study))
        (new,) = _in_trouble(rig, lambda: study.retry(trial))
        corrected.discarded.add(trial.id)
        corrected.retried[new] = trial.id
        corrected.kinds.append("retry")


def revise(rig: Rig) -> None:
    """Moves a bound and the limit, and sometimes changes the choices or adds a variable."""
    with _a_study(rig) as (study, corrected):
        revised = copy.deepcopy(corrected.definition)
        variables = revised["variables"]
        variables[rig.random.choice("xy")]["max"] = rig.random.uniform(0, 8)
        revised["constraints"]["stress"]["max"] = rig.random.uniform(-2, 6)
        variables["metal"]["choices"] = rig.random.sample(
            ["steel", "brass", "zinc"], rig.random.randint(2, 3)
        )
        if rig.random.random() < 0.3:
            revised["variables"] = {"trim": {"min": 0, "max": 1, "start": 0}, **variables}
        _in_trouble(rig, lambda: study.revise(revised))
        corrected.definition = revised
        corrected.kinds.append("revise")


EVERY_KIND: list[Fault] = [discard, undo, retry, revise]


def _discard(rig: Rig, study: Study, corrected: Corrected) -> None:
    """Always a leading result too, since the most is derived from those."""
    results = _results(study)
    chosen = {trial.id for trial in [rig.random.choice(results), *study.pareto()[:1]]}
    _in_trouble(rig, lambda: study.discard(chosen))
    corrected.discarded |= chosen
    corrected.kinds.append("discard")


@contextmanager
def _a_study(rig: Rig) -> Iterator[tuple[Study, Corrected]]:
    """A study with results, finished or not. Every third is left alone, to stay exact."""
    open_to_change = {spec["name"]: spec for n, spec in enumerate(rig.specs) if n % 3}
    with rig.client() as client:

        def with_results() -> list[Study]:
            names = [
                s.name
                for s in client.studies()
                if s.name in open_to_change and (s.best or s.front_size)
            ]
            return [client.study(rig.random.choice(names))] if names else []

        (study,) = until(with_results, "a result to correct")
        yield study, rig.corrected.setdefault(study.name, Corrected(open_to_change[study.name]))


def _results(study: Study) -> list[Trial]:
    return [t for t in study.history() if t.state in ("completed", "failed") and not t.outside]


def _in_trouble(rig: Rig, call: Callable[[], T]) -> T:
    """The server dies before, within or after the call. The client repeats it, if need be."""
    with ThreadPoolExecutor(1) as aside:
        server = rig.active()
        answer = aside.submit(call)
        time.sleep(rig.random.uniform(0, 0.03))
        faults.restart(server)
        return answer.result()
