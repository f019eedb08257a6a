"""`obverse revise`, `discard` and `retry`. None asks first, since none loses anything."""

import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from obverse.cli import as_text
from obverse.cli.connection import AsJson, StudyName, StudyPath, connected
from obverse.cli.words import printable, table
from obverse.errors import InvalidInputError, counted
from obverse.exchange import as_json

if TYPE_CHECKING:
    from obverse.changes import Revision
    from obverse.client import Client
    from obverse.study import Study

_MOST_RUNS = 12

Ids = Annotated[
    list[str] | None, typer.Argument(metavar="IDS...", help="Ids and ranges, such as 3 7-12.")
]
Failed = Annotated[bool, typer.Option("--failed", help="Only failed trials.")]
ByWorker = Annotated[str | None, typer.Option(metavar="NAME", help="Only this worker's results.")]
ByReason = Annotated[
    str | None, typer.Option(metavar="TEXT", help="Only failures whose reason holds this text.")
]
ByModel = Annotated[
    str | None, typer.Option(metavar="ID", help="Only results of this model; `status` lists them.")
]


@connected("change")
def revise(
    client: "Client",
    path: StudyPath,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would happen, and change nothing.")
    ] = False,
    json: AsJson = False,
) -> None:
    """Give a study the definition in its changed file, keeping every trial."""
    from obverse.spec.study_file import read_study_file

    study = client.study(read_study_file(path).spec.name)
    revision = study.revise(path, dry_run=dry_run)
    if json:
        as_json.show({**asdict(revision), "dry_run": dry_run})
    elif not revision.differences:
        print(printable(f"{study.name}: has this definition already"))
    else:
        done = "this revision would change" if dry_run else "revised"
        print(printable("\n  ".join([f"{study.name}: {done}", *revision.differences])))
        if effects := _effects(revision):
            print(f"\nEarlier results{', if it is made' if dry_run else ''}\n{effects}")
        print("\nNothing was changed." if dry_run else f"\n{_standing(study)}")
        cures = any(line.startswith("simulator.") for line in revision.differences)
        if cures and not dry_run and (failed := study.status().failed):
            retrying = f"obverse retry {shlex.quote(study.name)} --failed"
            print(printable(f"If this cures what made {counted(failed, 'trial')} fail: {retrying}"))


def _effects(revision: "Revision") -> str:
    queued = f"; the best {revision.queued:,} are simulated again first" if revision.queued else ""
    rows = [
        (revision.counting, "still count"),
        (revision.outside, "are outside the new bounds or rules, and cannot be best"),
        (revision.incomplete, f"lack an output, and cannot be best until retried{queued}"),
    ]
    return table([(f"{amount:,}", words) for amount, words in rows if amount], indent="  ")


@connected("change")
def discard(
    client: "Client",
    name: StudyName,
    ids: Ids = None,
    failed: Failed = False,
    worker: ByWorker = None,
    reason: ByReason = None,
    model: ByModel = None,
    undo: Annotated[bool, typer.Option("--undo", help="Bring discarded results back.")] = False,
    json: AsJson = False,
) -> None:
    """Set results aside. They stay in the history, and count for nothing but the budget."""
    chosen = _chosen(ids, failed, worker, reason, model)
    study = client.study(name)
    done = study.discard(
        chosen, failed=failed, worker=worker, reason=reason, model=model, undo=undo
    )
    if json:
        as_json.show({"trials": done, "status": as_json.status(study.status())})
        return
    print(printable(f"{name}: {'brought back' if undo else 'discarded'} {_listed(done)}"))
    print(_standing(study))
    if not undo and len(runs := list(_runs(done))) <= _MOST_RUNS:
        print(printable(f"To undo it: obverse discard {shlex.quote(name)} {' '.join(runs)} --undo"))


@connected("change")
def retry(
    client: "Client",
    name: StudyName,
    ids: Ids = None,
    failed: Failed = False,
    worker: ByWorker = None,
    reason: ByReason = None,
    model: ByModel = None,
    json: AsJson = False,
) -> None:
    """Discard results, and have the same points simulated next. Each adds one to the budget."""
    chosen = _chosen(ids, failed, worker, reason, model)
    study = client.study(name)
    new = study.retry(chosen, failed=failed, worker=worker, reason=reason, model=model)
    if json:
        as_json.show({"trials": new, "status": as_json.status(study.status())})
    else:
        print(printable(f"{name}: queued {_listed(new)}"))
        print(_standing(study))


def _chosen(words: list[str] | None, failed: bool, *tests: str | None) -> list[int | range] | None:
    if not (words or failed or any(test is not None for test in tests)):
        raise InvalidInputError(
            "say which trials: give ids such as 3 7-12, --failed, --worker, --reason or --model"
        )
    return [_id_or_range(part) for word in words for part in _parts(word)] if words else None


def _parts(word: str) -> list[str]:
    if re.search(r"[0-9],[0-9]{3}(?![0-9])", word):
        raise InvalidInputError(f"{word!r:.60} could be one id or several; part ids with spaces")
    return word.replace(",", " ").split()


def _id_or_range(word: str) -> int | range:
    if not (found := re.fullmatch(r"([0-9]{1,10})(?:(?:[-\u2013]|\.\.)([0-9]{1,10}))?", word)):
        raise InvalidInputError(f"{word!r:.60} is not a trial's id, or a range such as 7-12")
    if found[2] is None:
        return int(word)
    if int(found[1]) > int(found[2]):
        raise InvalidInputError(f"the range {word} runs backward; write {found[2]}-{found[1]}")
    return range(int(found[1]), int(found[2]) + 1)


def _runs(ids: Iterable[int]) -> Iterator[str]:
    """Ids in order, with consecutive ones as a range."""
    runs: list[list[int]] = []
    for trial in ids:
        if runs and runs[-1][1] == trial - 1:
            runs[-1][1] = trial
        else:
            runs.append([trial, trial])
    return (str(first) if first == last else f"{first}-{last}" for first, last in runs)


def _listed(ids: Sequence[int]) -> str:
    runs = list(_runs(ids))
    shown = " ".join(runs[:_MOST_RUNS]) + (" ..." if len(runs) > _MOST_RUNS else "")
    return counted(len(ids), "trial") + (f": {shown}" if ids else "")


def _standing(study: "Study") -> str:
    status = study.status()
    best = as_text.lead(status) + (f", trial {status.best.id}" if status.best else "")
    more = "; `obverse extend` lets it go on" if status.stop_reason in ("budget", "time") else ""
    return printable(f"best: {best}\n{as_text.progress(status)}{more}")
