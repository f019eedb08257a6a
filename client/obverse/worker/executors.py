"""Optimizing a Python function on threads, a process pool or a Dask cluster."""

import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from functools import partial

from obverse.errors import InvalidInputError, SimulatorError
from obverse.rpc.calls import Definition, WorkCalls
from obverse.simulator.outcome import Cancelled, Failed, Outcome
from obverse.trial import Outputs, Trial
from obverse.worker.function import Function, describe
from obverse.worker.loop import Worker
from obverse.worker.pools import Pool, Threads, pool_for

_RESIZE_SECONDS = 1.0


def optimize(
    calls: WorkCalls,
    fn: Callable[..., Outputs],
    workers: int | None,
    executor: Executor | None,
    max_failures: int,
) -> None:
    if workers is not None and workers < 1:
        raise InvalidInputError(f"workers: must be at least 1, not {workers}")
    # Some libraries work only on the main thread, and only there can Ctrl-C interrupt a function.
    in_place = executor is None and workers in (None, 1)
    function = Function.of(fn, calls.spec, may_exit=in_place)
    threads = Threads(0 if executor is not None or in_place else workers or 0)
    pool = threads if executor is None else pool_for(executor, function)
    worker = _Feeder(calls, function, pool, workers, max_failures)
    # The worker decides on a thread of its own, where Ctrl-C cannot catch it holding a result.
    with closing(pool), ThreadPoolExecutor(1, "obverse-worker") as aside:
        try:
            working = aside.submit(worker.run)
            if in_place:
                working.add_done_callback(lambda _: threads.close())
                threads.serve()
            while not wait([working], _RESIZE_SECONDS).done:
                worker.resize()
        finally:
            worker.stop()
    try:
        working.result()
    except _InterruptedError:
        raise KeyboardInterrupt from None


class _InterruptedError(Exception):
    """Ctrl-C reached the function before it reached us."""


class _Feeder(Worker):
    """A worker that keeps a pool full, or else `workers` evaluations in it."""

    def __init__(
        self,
        calls: WorkCalls,
        function: Function,
        pool: Pool,
        workers: int | None,
        max_failures: int,
    ) -> None:
        super().__init__(calls, self._evaluate, workers or 1, max_failures=max_failures)
        self._function, self._pool, self._elastic = function, pool, workers is None
        self._crashes: Counter[int] = Counter()
        self._first = calls.spec
        self.resize()

    def resize(self) -> None:
        if self._elastic:
            with suppress(Exception):  # The next task meets the same fault, and reports it.
                self._slots = self._health.slots = self._pool.capacity()

    def _follow(self, definition: Definition) -> None:
        if why := self._calls.other_formulas():
            raise InvalidInputError(why)
        self._function = self._function.revised(self._first, definition.spec)

    def _evaluate(self, trial: Trial, cancel: threading.Event) -> "Future[Outcome]":
        try:
            task = self._pool.submit(partial(self._function, trial.id, trial.params))
        except Exception as error:
            raise _cannot_run(error) from error
        return _Evaluation(task, partial(self._explain, trial.id))

    def _explain(self, trial: int, error: Exception) -> Outcome | None:
        # Crashes are counted here, since a Retry has the worker rest, and ever longer in a row.
        if isinstance(outcome := self._pool.explain(error), Failed):
            self._crashes[trial] += 1
            if self._crashes[trial] < self._calls.spec.max_attempts:
                return Cancelled()
        return outcome


class _Evaluation(Future[Outcome]):
    """A task in a pool, with whatever the pool raises turned into an outcome or an error."""

    def __init__(
        self, task: "Future[Outcome]", explain: Callable[[Exception], Outcome | None]
    ) -> None:
        super().__init__()
        self._task, self._explain = task, explain
        task.add_done_callback(self._ended)

    def cancel(self) -> bool:
        return self._task.cancel()

    def _ended(self, task: "Future[Outcome]") -> None:
        if task.cancelled():
            self.set_result(Cancelled())
        elif (error := task.exception()) is None:
            self.set_result(task.result())
        elif not isinstance(error, Exception):
            self.set_exception(_InterruptedError())
        elif isinstance(error, InvalidInputError):
            self.set_exception(error)
        elif outcome := self._explain(error):
            self.set_result(outcome)
        else:
            self.set_exception(_cannot_run(error))


def _cannot_run(cause: Exception) -> SimulatorError:
    error = SimulatorError(f"the executor cannot run the function: {describe(cause)}")
    error.__cause__ = cause
    return error
