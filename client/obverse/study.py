"""One study on a server: asking, telling, reading and steering."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from obverse import limits
from obverse.errors import InvalidInputError, NotFoundError, ObverseError, StateError
from obverse.rpc import wire
from obverse.rpc.calls import LONG_WAIT, WorkCalls, batches, new_request_id
from obverse.rpc.transport import Transport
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
    result_message,
    trial_id,
)
from obverse.v1 import optimizer_pb2 as pb
from obverse.worker import executors
from obverse.worker.heartbeat import Heartbeat

_IMPORT_BATCH = 1_000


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
        self.spec = spec
        """The definition in force when it was last read, with the seed and settings filled in."""
        self.calls = WorkCalls(transport, spec, message.uid, worker)
        self._transport = transport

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
        names, messages, errors = self.spec.output_names, [], []
        for trial, outputs in results:
            try:
                messages.append(result_message(trial, outputs, names))
            except InvalidInputError as error:
                errors.append(str(error))
        receipts = self.calls.tell(messages)
        errors += (f"trial {r.trial_id}: {r.error}" for r in receipts if r.verdict == "refused")
        if errors:
            more = f" (and {len(errors) - 5:,} more)" if len(errors) > 5 else ""
            raise InvalidInputError("; ".join(errors[:5]) + more)
        return receipts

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
        return self._status("GetStudy", pb.GetStudyRequest(study=self.name))

    def best(self) -> Trial | None:
        """The best trial, or None if none has completed. See its `feasible`."""
        if self.spec.pareto:
            raise StateError(f"{self.name!r} has several objectives, so no one best; use pareto()")
        return self.status().best

    def pareto(self) -> list[Trial]:
        """The trials that no other beats, by id."""
        return list(self._trials("ListBestTrials", pb.ListBestTrialsRequest(study=self.name)))

    def history(self, state: TrialState | None = None) -> list[Trial]:
        """Every trial, or those in one state, by id."""
        return list(self.iter_history(state))

    def iter_history(self, state: TrialState | None = None) -> Iterator[Trial]:
        """`history`, a page at a time, in constant memory."""
        if state is not None and state not in STATES:
            raise InvalidInputError(f"a trial's state is one of {', '.join(STATES)}, not {state!r}")
        wanted = state and f"TRIAL_STATE_{state.upper()}"
        return self._trials("ListTrials", pb.ListTrialsRequest(study=self.name, state=wanted))

    def trial(self, id: int) -> Trial:
        request = pb.GetTrialRequest(study=self.name, trial_id=trial_id(id))
        return Trial.from_message(self.spec, self._transport.call("GetTrial", request).trial)

    def jumps(self) -> list[Jump]:
        """How each batch of opposites fared, oldest first."""
        replies = pages(self._transport, "ListJumps", pb.ListJumpsRequest(study=self.name))
        jumps = (jump for reply in replies for jump in reply.jumps)
        return [Jump(j.number, j.evaluations, j.evaluated, j.survived) for j in jumps]

    def workers(self) -> list[WorkerStatus]:
        """The workers that the server has heard from since it started."""
        replies = pages(self._transport, "ListWorkers", pb.ListWorkersRequest(study=self.name))
        seen = (worker for reply in replies for worker in reply.workers)
        return [WorkerStatus(w.name, moment(w.last_seen_time), w.running, w.told) for w in seen]

    def _trials(self, method: str, request: Any) -> Iterator[Trial]:
        for reply in pages(self._transport, method, request):
            yield from (Trial.from_message(self.spec, trial) for trial in reply.trials)

    def _status(self, method: str, request: Any) -> Status:
        message = self._transport.call(method, request).study
        if message.uid != self.uid:
            raise NotFoundError(f"the study {self.name!r} was deleted, and a new one has its name")
        self.spec = definition(message) or self.spec
        return Status.from_message(self.spec, message)

    # Steering

    def pause(self) -> Status:
        """Stops handing out trials. Results of running ones are still recorded."""
        return self._status("PauseStudy", pb.PauseStudyRequest(study=self.name))

    def resume(self) -> Status:
        return self._status("ResumeStudy", pb.ResumeStudyRequest(study=self.name))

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
        request = pb.ExtendStudyRequest(
            study=self.name, budget=budget, target=target, max_time_seconds=span
        )
        return self._status("ExtendStudy", request)

    def queue(self, params: Mapping[str, object]) -> Trial:
        """Has a chosen point simulated next, unless the study has it already."""
        points = [self._point(params)]
        request = pb.QueueTrialsRequest(study=self.name, points=points, request_id=new_request_id())
        (receipt,) = self._transport.call("QueueTrials", request).receipts
        if receipt.verdict == pb.VERDICT_REFUSED:
            raise StateError(receipt.error)
        return self.trial(receipt.trial_id)

    def import_results(
        self, results: Iterable[tuple[Mapping[str, object], Outputs | Failure]], *, key: str = ""
    ) -> list[Receipt]:
        """Records earlier results at no cost to the budget: params, with outputs or a Failure.

        A noisy study takes the same point many times, but the same results under one `key` once.
        """
        evaluations = [
            pb.Evaluation(point=self._point(params), result=result_message(0, outputs))
            for params, outputs in results
        ]
        receipts: list[Receipt] = []
        key = key or new_request_id()
        for number, batch in enumerate(batches(evaluations, _IMPORT_BATCH)):
            request = pb.ImportTrialsRequest(
                study=self.name, evaluations=batch, request_id=f"{key}-{number}"
            )
            receipts += map(
                Receipt.from_message, self._transport.call("ImportTrials", request).receipts
            )
        return receipts

    def delete(self) -> None:
        self._transport.call("DeleteStudy", pb.DeleteStudyRequest(study=self.name))

    def _point(self, params: Mapping[str, object]) -> pb.Point:
        try:
            return pb.Point(values=self.spec.codes(params))
        except ValueError as error:
            raise InvalidInputError(str(error)) from None


def _duration(what: str, span: float | str | None) -> float | None:
    try:
        return None if span is None else seconds(span)
    except ValueError as error:
        raise InvalidInputError(f"{what}: {error}") from None
