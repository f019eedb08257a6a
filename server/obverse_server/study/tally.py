"""A study's running totals: counting an ended trial in, or out again."""

import re

from obverse_server.storage.records import IMPORTED, Progress, State, TrialRecord

MOST_MODELS = 20
_MOST_GROUPS = 30
_OTHERS = "other reasons"
_NUMBER = re.compile(r"(?<![A-Za-z_\d])[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")


def count(progress: Progress, trial: TrialRecord, change: int = 1) -> None:
    """With a `change` of -1, it takes out a trial that was counted in the same state."""
    if trial.origin == IMPORTED:
        progress.imported += change
        progress.discarded_imports += change * trial.discarded
    elif trial.discarded:
        progress.discarded += change
    elif trial.state == State.FAILED:
        count_failure(progress, trial, change)
    else:
        progress.completed += change
    if trial.model:
        _count_model(progress.models, trial, change)


def clear(progress: Progress) -> None:
    progress.completed = progress.failed = progress.imported = 0
    progress.discarded = progress.discarded_imports = 0
    progress.failures, progress.models = {}, {}


def _count_model(models: dict[str, list[int]], trial: TrialRecord, change: int) -> None:
    if trial.model not in models and change > 0:
        if len(models) == MOST_MODELS:
            del models[next(iter(models))]
        models[trial.model] = [0, 0]
    if counts := models.get(trial.model):
        counts[trial.discarded] = max(0, counts[trial.discarded] + change)
        if not any(counts):
            del models[trial.model]


def count_failure(progress: Progress, trial: TrialRecord, change: int = 1) -> None:
    """Failures are grouped by their reason, less its numbers."""
    progress.failed += change
    kind, reason = _NUMBER.sub("#", trial.reason), trial.reason
    if kind not in progress.failures and (change < 0 or len(progress.failures) >= _MOST_GROUPS):
        kind = reason = _OTHERS
    first_reason, size, first = progress.failures.pop(kind, (reason, 0, trial.id))
    if trial.id < first:
        first_reason, first = reason, trial.id
    if size + change > 0:
        progress.failures[kind] = first_reason, size + change, first
