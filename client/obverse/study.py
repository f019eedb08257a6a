"""One study on a server: asking, telling, reading and steering."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from itertools import starmap
from typing import TYPE_CHECKING, Any

from obverse import changes, limits, tabular
from obverse.changes import Change, Revision, Trials, author
from obverse.errors import InvalidInputError, ObverseError, StateError
from obverse.findings import Explanation, Fit
from obverse.residuals import Residuals
from obverse.rpc import intake, wire
from obverse.rpc.calls import LONG_WAIT, WorkCalls, new_request_id
from obverse.rpc.sources import Source, reading
from obverse.rpc.transport import Transport
from obverse.simulator import computed_outputs, formulas_of
from obverse.spec import StudySpec
from obverse.spec.validation import seconds
from obverse.status import Jump, Status, WorkerStatus
from obverse.trial import (
    STATES,
    Failure,
    Outputs,
    Receipt,
    Trial,
    TrialState,
    failure_message,
    moment,
    residuals_from_message,
    result_message,
    trial_id,
)
from obverse.v1 import optimizer_pb2 as pb
from obverse.worker import executors
from obverse.worker.heartbeat import Heartbeat

if TYPE_CHECKING:
    import pandas


def definition(study: pb.Study) -> StudySpec | None:
    """None if the server cannot load it."""
    return wire.spec_from_message(study.spec) if study.spec.variables else None


def pages(transport: Transport, method: str, request: Any) -> Iterator[Any]:
    request.page_size = limits.PAGE
    while True:
        yield (reply := transport.call(method, request))
        if not reply.next_page_token:
            return
        request.page_token = reply.next_page_token


class Study:
    """Get one from `Client.create_study` or `Client.study`. Threads may share it."""

    def __init__(self, transport: Transport, worker: str, message: pb.Study) -> None:
        if (spec := definition(message)) is None:
            raise StateError(message.status.error)
        self.name, self.uid = spec.name, message.uid
        formulas = wire.formulas_in(message)
        self.calls = WorkCalls(transport, spec, message.uid, worker, message.revision, formulas)
        self._transport, self._first_outputs = transport, spec.output_names

    @property
    def spec(self) -> StudySpec:
        """The definition in force when it was last read, with the seed and settings filled in."""
        return self.calls.spec

    @property
    def model(self) -> str:
        """Any label for the simulator's version. Set it, and each result records it."""
        return self.calls.model

    @model.setter
    def model(self, label: str) -> None:
        self.calls.model = label

    def __repr__(self) -> str:
        return f"<Study {self.name!r}>"

    # Asking and telling

    def trials(self) -> Iterator[Trial]:
        """Trials one by one until the study ends. Each stays leased until the next is taken."""
        with Heartbeat(self.calls) as heartbeat:
            while not (leased := self.calls.ask(1, LONG_WAIT)).finished:
                for trial in leased.trials:
                    heartbeat.held = {trial.id}
                    try:
                        yield trial
                    except GeneratorExit:
                        # The server ignores this if the trial was told. If the call fails, the
                        # lease runs out instead.
                        with suppress(ObverseError):
                            self.calls.hand_back([trial], None, patience=0)
                        raise
                    heartbeat.held = set()

    def ask(self, n: int = 1, *, wait: float = 0, lease: float | str | None = None) -> list[Trial]:
        """At most `n` trials, or none if none is free within `wait` seconds (60 at most).

        Their leases are the caller's to keep, by `heartbeat` or by asking for a longer `lease`.
        """
        return self.calls.ask(n, wait, lease=_duration("lease", lease)).trials

    def tell(self, trial: Trial | int, outputs: Outputs) -> Receipt:
        """Returns once the result is on the server's disk. NaN or infinity fails the trial."""
        return self.tell_many([(trial, outputs)])[0]

    def tell_many(self, results: Iterable[tuple[Trial | int, Outputs | Failure]]) -> list[Receipt]:
        """Tells every result that can be told, and then raises an error if any could not."""
        (spec, revision, _), messages, errors = self.calls.definition, [], []
        for trial, outputs in results:
            try:
                messages.append(self._result(trial, outputs, spec, revision))
            except InvalidInputError as error:
                errors.append(str(error))
        receipts = self.calls.tell(messages)
        errors += (f"trial {r.trial_id}: {r.error}" for r in receipts if r.verdict == "refused")
        if errors:
            more = f" (and {len(errors) - 5:,} more)" if len(errors) > 5 else ""
            raise InvalidInputError("; ".join(errors[:5]) + more)
        return receipts

    def _result(
        self, trial: Trial | int, outputs: Outputs | Failure, spec: StudySpec, revision: int
    ) -> pb.Result:
        same = spec.output_names == self._first_outputs
        message = result_message(trial, outputs, spec.output_names if same else ())
        if message.values and not same:
            raise InvalidInputError(
                f"trial {message.trial_id}: a revision has changed the study's outputs, so "
                f"{message.values[:]} could be misread; give them by name"
            )
        message.revision = revision
        if isinstance(trial, Trial) and 0 < trial._revision < revision:
            # It is late, and so is of the point and by the formulas that its trial came with.
            if len(message.values) == len(spec.output_names):
                message.outputs.update(zip(spec.output_names, message.values, strict=True))
                del message.values[:]
            message.revision = trial._revision
        return message

    def fail(self, trial: Trial | int, reason: str, detail: str = "") -> Receipt:
        """Records that the design could not be evaluated. It counts against the budget."""
        return self.tell_many([(trial, Failure(reason, detail))])[0]

    def heartbeat(self, trials: Iterable[Trial | int]) -> list[int]:
        """Renews leases. Returns the ids of the trials whose result is no longer wanted."""
        return self.calls.heartbeat(trials)

    def hand_back(self, trials: Iterable[Trial | int], reason: str | None = None) -> None:
        """Lets trials go out again. With a `reason`, it counts against their `max_attempts`."""
        self.calls.hand_back(list(trials), None if reason is None else failure_message(reason))

    def optimize(
        self,
        fn: Callable[..., Outputs],
        *,
        workers: int | None = None,
        executor: Executor | None = None,
        max_failures: int = limits.MAX_FAILURES,
    ) -> Status:
        """Evaluates `fn` until the study ends, `workers` at once, on threads or on `executor`.

        With neither given, it runs on the caller's thread.
        `fn` takes the variables as keyword arguments, or else one dict of them. An exception fails
        the trial. `max_failures` in a row stop the work, unless a known good design still works.
        """
        executors.optimize(self.calls, fn, workers, executor, max_failures)
        return self.status()

    # Reading

    def status(self) -> Status:
        return self._status("GetStudy")

    def best(self) -> Trial | None:
        """The best trial, or None if none has completed. See its `feasible`."""
        status = self.status()
        if self.spec.pareto:
            raise StateError(f"{self.name!r} has several objectives, so no one best; use pareto()")
        return status.best

    def pareto(self) -> list[Trial]:
        """The trials that no other beats, by id."""
        return [self.calls.trial(each) for each in self._list("ListBestTrials", "trials")]

    def history(self, state: TrialState | None = None) -> list[Trial]:
        """Every trial, or those in one state, by id."""
        return list(self.iter_history(state))

    def iter_history(self, state: TrialState | None = None) -> Iterator[Trial]:
        """`history`, a page at a time, in constant memory."""
        if state is not None and state not in STATES:
            raise InvalidInputError(f"a trial's state is one of {', '.join(STATES)}, not {state!r}")
        on_wire = state and f"TRIAL_STATE_{state.replace('discarded', 'failed').upper()}"
        trials = map(self.calls.trial, self._list("ListTrials", "trials", state=on_wire))
        return (trial for trial in trials if state in (None, trial.state))

    def to_dataframe(self) -> "pandas.DataFrame":
        """Every trial, by id, with the columns of an export. It needs pandas."""
        spec = self.calls.refresh().spec
        front = {trial.id for trial in self.pareto()} if spec.pareto else None
        return tabular.data_frame(spec, self.iter_history(), front)

    def trial(self, id: int) -> Trial:
        return self.calls.trial(self.calls.call("GetTrial", trial_id=trial_id(id)).trial)

    def residuals(self, trial: Trial | int) -> dict[str, Residuals]:
        """A trial's residuals, by least-squares objective."""
        found = self.calls.call("GetTrial", trial_id=trial_id(trial), with_residuals=True).trial
        return {name: residuals_from_message(each) for name, each in found.residuals.items()}

    def jumps(self) -> list[Jump]:
        """How each batch of opposites fared, oldest first."""
        jumps = self._list("ListJumps", "jumps")
        return [Jump(j.number, j.evaluations, j.evaluated, j.survived) for j in jumps]

    def workers(self) -> list[WorkerStatus]:
        """The workers that the server has heard from since it started."""
        seen = self._list("ListWorkers", "workers")
        return [WorkerStatus(w.name, moment(w.last_seen_time), w.running, w.told) for w in seen]

    def changes(self) -> list[Change]:
        """What was changed in the study, when and by whom, oldest first."""
        return list(map(Change.from_message, self._list("ListChanges", "changes")))

    def fit(self) -> Fit:
        """How well the best design fits the measurements, in a least-squares study."""
        return Fit.from_message(self.calls.refresh().spec, self.calls.call("GetFit").fit)

    def explain(self) -> Explanation:
        """Which variables matter, and what holds the best design back. It simulates nothing."""
        return Explanation.from_message(self.calls.call("ExplainStudy"))

    def _list(self, method: str, items: str, **fields: Any) -> Iterator[Any]:
        request = getattr(pb, f"{method}Request")(study=self.name, study_uid=self.uid, **fields)
        for reply in pages(self._transport, method, request):
            yield from getattr(reply, items)

    def _status(self, method: str, **fields: Any) -> Status:
        message = self.calls.call(method, **fields).study
        return Status.from_message(self.calls.follow(message), message)

    # Steering

    def pause(self) -> Status:
        """Stops handing out trials. Results of running ones are still recorded."""
        return self._status("PauseStudy", author=author())

    def stop(self) -> Status:
        """Pauses, and ends each worker once its running simulations are told."""
        return self._status("StopStudy", author=author())

    def resume(self) -> Status:
        return self._status("ResumeStudy", author=author())

    def extend(
        self,
        budget: int | None = None,
        *,
        target: float | None = None,
        max_time: float | str | None = None,
    ) -> Status:
        """Sets new totals. A finished study carries on if they allow it."""
        if budget is not None and not 0 < budget <= limits.BUDGET:
            raise InvalidInputError(f"budget: must be from 1 to {limits.BUDGET:,}, not {budget:,}")
        span = _duration("max_time", max_time)
        return self._status(
            "ExtendStudy", budget=budget, target=target, max_time_seconds=span, author=author()
        )

    def queue(self, params: Mapping[str, object]) -> Trial:
        """Has a chosen point simulated next, unless the study has it already."""
        (receipt,) = intake.queue(self.calls, [params])
        if receipt.verdict == "refused":
            raise StateError(receipt.error)
        return self.trial(receipt.trial_id)

    def import_results(
        self, results: Iterable[tuple[Mapping[str, object], Outputs | Failure]], *, key: str = ""
    ) -> list[Receipt]:
        """Records earlier results at no cost to the budget: params, with outputs or a Failure.

        A noisy study takes the same point many times, but the same results under one `key` once.
        """
        return intake.import_results(self.calls, starmap(intake.Earlier, results), key)

    def delete(self) -> None:
        self.calls.refresh()  # An older server would not notice that the name has a new study.
        self.calls.call("DeleteStudy")

    # Correcting

    def revise(self, spec: Source, *, dry_run: bool = False) -> Revision:
        """Gives the study the definition in a study file or its keys, keeping every trial."""
        with reading(spec) as (revised, simulator, home):
            reply = self._change(
                "ReviseStudy",
                spec=wire.spec_to_message(revised),
                formulas=wire.formulas_to_message(formulas_of(simulator, revised, home)),
                computed_outputs=[  # For a server that knows only these.
                    pb.Derived(name=name, expr=expr)
                    for name, expr in computed_outputs(simulator, revised).items()
                ],
                dry_run=dry_run,
            )
        now = self.calls.refresh()
        if simulator is not None and not dry_run:
            self.calls.own_formulas = now.formulas
        return Revision.from_message(reply)

    def discard(
        self,
        ids: Trials | None = None,
        *,
        failed: bool = False,
        worker: str | None = None,
        reason: str | None = None,
        model: str | None = None,
        undo: bool = False,
    ) -> list[int]:
        """Sets aside the results that pass every test given, or brings them back. Returns ids."""
        chosen = changes.selection(ids, failed, worker, reason, model)
        return changes.ids(self._change("DiscardTrials", selection=chosen, undo=undo).trials)

    def retry(
        self,
        ids: Trials | None = None,
        *,
        failed: bool = False,
        worker: str | None = None,
        reason: str | None = None,
        model: str | None = None,
    ) -> list[int]:
        """Discards results, and has their points simulated next. Returns the new trials' ids."""
        chosen = changes.selection(ids, failed, worker, reason, model)
        return changes.ids(self._change("RetryTrials", selection=chosen).trials)

    def _change(self, method: str, **fields: Any) -> Any:
        return self.calls.call(method, request_id=new_request_id(), author=author(), **fields)


def _duration(what: str, span: float | str | None) -> float | None:
    try:
        return None if span is None else seconds(span)
    except ValueError as error:
        raise InvalidInputError(f"{what}: {error}") from None
