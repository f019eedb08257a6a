"""`obverse list`, `status` and `best`."""

import logging
import shlex
from dataclasses import asdict, replace
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer

from obverse.cli import as_text, designs
from obverse.cli.connection import AsJson, StudyName, connected
from obverse.cli.words import printable, table
from obverse.errors import StateError
from obverse.exchange import as_json

if TYPE_CHECKING:
    from obverse.client import Client
    from obverse.status import Status
    from obverse.study import Study
    from obverse.trial import Trial

_log = logging.getLogger(__name__)
_MOST_ROWS = 20


@connected("read")
def list_studies(client: "Client", json: AsJson = False) -> None:
    """List the studies."""
    studies = client.studies()
    if json:
        as_json.show([as_json.status(study) for study in studies])
        return
    rows = [
        (
            s.name,
            s.state,
            s.algorithm,
            f"{s.evaluations:,} of {s.budget:,}",
            s.error or as_text.lead(s),
        )
        for s in studies
    ]
    header = "study", "state", "algorithm", "evaluations", "best"
    print(table([header, *rows]) if rows else "There are no studies yet.")


@connected("read")
def status(
    client: "Client",
    name: StudyName,
    json: AsJson = False,
    changes: Annotated[
        bool, typer.Option("--changes", help="List every change, not only the latest.")
    ] = False,
) -> None:
    """Show how far a study has come, what is running, why trials failed and what was changed."""
    study = client.study(name)
    now = study.status()
    if changes:
        now = replace(now, changes=study.changes())
    most = None if json else _MOST_ROWS
    running = list(islice(study.iter_history("running"), most)) if now.running else []
    if json:
        spec = study.spec.model_dump(exclude_none=True)
        trials = list(map(as_json.trial, running))
        as_json.show({**as_json.status(now), "spec": spec, "running_trials": trials})
        return
    parts = [
        as_text.overview(study.spec, now),
        running and as_text.running(running, now.running),
        any(model.id for model in now.models) and as_text.models(now),
        now.changes and as_text.changes(now.changes),
    ]
    print(*filter(None, parts), sep="\n\n")
    _warn(now)


@connected("read")
def best(client: "Client", name: StudyName, json: AsJson = False) -> None:
    """Show the best design, or the Pareto front."""
    study = client.study(name)
    show_best(study, json)
    _warn(study.status())


def _warn(status: "Status") -> None:
    for warning in status.warnings:
        _log.warning("%s", warning)


def show_best(study: "Study", json: bool, ending: bool = False) -> None:
    trials, spec = study.pareto(), study.spec
    if not trials:
        raise StateError(_no_best(study))
    if spec.pareto and json:
        as_json.show(list(map(as_json.trial, trials)))
    elif spec.pareto:
        _show(designs.front(spec, trials, _MOST_ROWS if ending else None), designs.files(trials))
    else:
        _show_design(study, trials[0], json, ending)


def _show_design(study: "Study", best: "Trial", json: bool, ending: bool) -> None:
    spec, fit = study.spec, None
    about_fit = ""
    if spec.least_squares:
        try:
            about_fit = designs.fit(fit := study.fit())
        except StateError as error:  # The best design is still worth showing.
            about_fit = str(error)
    if json:
        entry = {"fit": fit and asdict(fit)} if spec.least_squares else {}
        as_json.show(as_json.trial(best) | entry)
        return
    first = study.trial(1)
    has_baseline = first.origin == "start" and first.state == "completed" and not first.incomplete
    _show(
        designs.design(spec, best, fit),
        designs.noise(best),
        about_fit,
        designs.gain(spec, best, first) if has_baseline else "",
        designs.bounds(spec, best),
        designs.files([best]),
        f"To see what matters: obverse explain {shlex.quote(study.name)}" if ending else "",
    )


def _show(found: str, *notes: str) -> None:
    print(*filter(None, [found, printable("\n".join(filter(None, notes)))]), sep="\n\n")


def _no_best(study: "Study") -> str:
    status = study.status()
    if not study.spec.objectives and status.completed:
        return f"{study.name!r} has no objective, so no best design; `obverse export` gives all"
    message = f"no trial of {study.name!r} has completed, so there is no best design"
    if status.discarded or (status.completed and status.revision > 1):
        message = (
            f"{study.name!r} has no best design: each completed trial is discarded, lies outside "
            "the study's bounds or rules, or lacks an output"
        )
        if status.pending:
            return f"{message}. Trials are waiting to be simulated, so run it again"
    if status.failures:
        first = study.trial(status.failures[0].trial_id)
        message += f". Trial {first.id} failed: {first.reason}\n{first.detail}"
    return message.strip()


def show_ending(study: "Study", json: bool) -> None:
    """What a run has found."""
    status = study.status()
    if study.spec.objectives or not status.completed:
        show_best(study, json, ending=True)
    elif json:
        as_json.show(list(map(as_json.trial, study.iter_history("completed"))))
    else:
        trials = list(islice(study.iter_history("completed"), _MOST_ROWS))
        _show(
            designs.sweep(study.spec, trials, max(status.completed, len(trials))),
            f"For every result: obverse export {shlex.quote(study.name)} -o results.csv",
        )
