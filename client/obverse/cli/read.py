"""`obverse list`, `status` and `best`."""

from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer

from obverse.cli import as_text
from obverse.cli.connection import AsJson, StudyName, connected
from obverse.cli.words import table
from obverse.errors import StateError
from obverse.exchange import as_json

if TYPE_CHECKING:
    from obverse.client import Client
    from obverse.study import Study

_FRONT_ROWS = _RUNNING_ROWS = 20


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
    most = None if json else _RUNNING_ROWS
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


@connected("read")
def best(client: "Client", name: StudyName, json: AsJson = False) -> None:
    """Show the best design, or the Pareto front."""
    show_best(client.study(name), json)


def show_best(study: "Study", json: bool, most: int | None = None) -> None:
    trials, pareto = study.pareto(), study.spec.pareto
    if not trials:
        raise StateError(_no_best(study))
    if json:
        as_json.show([as_json.trial(t) for t in trials] if pareto else as_json.trial(trials[0]))
    else:
        print(
            as_text.front(study.spec, trials, most)
            if pareto
            else as_text.design(study.spec, trials[0])
        )


def _no_best(study: "Study") -> str:
    message = f"no trial of {study.name!r} has completed, so there is no best design"
    if failures := study.status().failures:
        first = study.trial(failures[0].trial_id)
        message += f". Trial {first.id} failed: {first.reason}\n{first.detail}"
    return message.strip()


def show_ending(study: "Study", json: bool) -> None:
    """What a run has found."""
    show_best(study, json, _FRONT_ROWS)
