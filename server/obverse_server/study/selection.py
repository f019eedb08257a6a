"""Finding the results that a user means."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from obverse.errors import InvalidInputError, NotFoundError
from obverse_server.storage.records import State, TrialRecord
from obverse_server.study import id_ranges
from obverse_server.study.history import History
from obverse_server.study.models import short


@dataclass(frozen=True)
class Selection:
    """See `Selection` in the wire contract."""

    ids: Sequence[int] = ()
    ranges: Sequence[tuple[int, int]] = ()
    failed: bool = False
    worker: str | None = None
    reason: str | None = None
    model: str | None = None

    def results(self, history: History) -> Iterator[TrialRecord]:
        """By id, discarded or not. If there are none, an error says why."""
        self._check(history)
        model = self.model and _whole_model(history, self.model)
        reason, found = (self.reason or "").casefold(), False
        for trial in self._among(history):
            failed = trial.state == State.FAILED
            if (
                (failed or (trial.state == State.COMPLETED and not (self.failed or reason)))
                and reason in trial.reason.casefold()
                and self.worker in (None, trial.worker)
                and model in (None, trial.model)
            ):
                found = True
                yield trial
        if not found:
            raise NotFoundError(f"the study {history.record.name!r} has no {self}")

    def __str__(self) -> str:
        ids = id_ranges.words([*([i, i] for i in self.ids), *map(list, self.ranges)])
        words = [
            "failed trial" if self.failed or self.reason else "result",
            f"among {' '.join(ids):.80}" if ids else "",
            f"from the worker {self.worker!r}" if self.worker is not None else "",
            f"whose reason has {self.reason!r}" if self.reason else "",
            f"of the model {self.model!r}" if self.model is not None else "",
        ]
        return " ".join(filter(None, words))

    def _check(self, history: History) -> None:
        if self.reason is not None and not self.reason.strip():
            raise InvalidInputError("reason: is empty; to choose every failure, give `failed`")
        if self == Selection():
            raise InvalidInputError("say which trials: give ids, failed, worker, reason or model")
        for first, last in self.ranges:
            if first > last:
                raise InvalidInputError(f"the range {first}-{last} runs backward")
        last = history.progress.trials
        for trial in (*self.ids, *(end for ends in self.ranges for end in ends)):
            if not 1 <= trial <= last:
                known = f"its trials are 1 to {last}" if last else "it has none yet"
                name = history.record.name
                raise NotFoundError(f"the study {name!r} has no trial {trial}; {known}")

    def _among(self, history: History) -> Iterator[TrialRecord]:
        named = set(self.ids)
        spans = sorted([*self.ranges, *((trial, trial) for trial in named)])
        after = 0
        for first, last in spans or [(1, history.progress.trials)]:
            after = max(after, first - 1)
            while after < last and (
                page := history.after(after, min(history.at_once, last - after))
            ):
                after = min(page[-1].id, last)
                for trial in (trial for trial in page if trial.id <= last):
                    if trial.id in named and trial.state < State.COMPLETED:
                        state = State(trial.state).name.lower()
                        raise InvalidInputError(
                            f"trial {trial.id} has no result yet: it is {state}"
                        )
                    yield trial


def _whole_model(history: History, start: str) -> str:
    known = [model for model in history.store.models(history.key) if model]
    fitting = [start] if start in known else [model for model in known if model.startswith(start)]
    if len(fitting) > 1:
        raise InvalidInputError(f"model: several start with {start!r}: {_listed(fitting)}")
    if not fitting:
        others = f"its models are {_listed(known)}" if known else "none of them has a model"
        name = history.record.name
        raise NotFoundError(f"no result of {name!r} is of the model {start!r:.60}; {others}")
    return fitting[0]


def _listed(models: list[str]) -> str:
    return ", ".join(sorted(map(short, models))[:10])
