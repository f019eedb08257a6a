"""Threads, process pools, Dask and other executors, each made to look the same to a worker."""

import logging
import os
import pickle
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from obverse.errors import InvalidInputError
from obverse.simulator.outcome import Cancelled, Failed, Outcome, Retry
from obverse.worker.function import Function, describe

Task = Callable[[], Outcome]

_log = logging.getLogger(__name__)


class Pool:
    """Any executor, as far as the standard interface goes."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def capacity(self) -> int:
        """How many tasks it can run at once just now. The standard interface does not say."""
        said = (getattr(self._executor, name, None) for name in ("_max_workers", "num_workers"))
        return next(filter(None, said), None) or os.cpu_count() or 1

    def submit(self, task: Task) -> "Future[Outcome]":
        return self._executor.submit(task)

    def explain(self, error: Exception) -> Outcome | None:
        """Why it lost a task. Failed if the design may have crashed it; None to stop the work."""
        passing = isinstance(error, ConnectionError | EOFError | TimeoutError)
        return Retry(describe(error)) if passing else None

    def close(self) -> None:
        """Ends what was started here. The user's executor stays open."""


def pool_for(executor: Any, function: Function) -> Pool:
    if hasattr(executor, "get_executor"):  # A Dask client.
        executor = executor.get_executor()
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InvalidInputError(
            f"executor: must be a concurrent.futures executor or a Dask client, not {executor!r}"
        )
    if type(executor) is ProcessPoolExecutor:
        return _Processes(executor, function)
    if type(executor).__module__.startswith("distributed."):
        return _Dask(executor)
    return Pool(executor)


class Threads(Pool):
    """Unlike a ThreadPoolExecutor's, these do not keep a program alive after Ctrl-C."""

    def __init__(self, count: int) -> None:
        """With a `count` of 0, the caller lends its own thread by `serve`."""
        self._count, self._closed = count, False
        self._queue: SimpleQueue[tuple[Task, Future[Outcome]] | None] = SimpleQueue()
        for _ in range(count):
            threading.Thread(target=self._serve_aside, name="obverse-function", daemon=True).start()

    def capacity(self) -> int:
        return self._count or 1

    def submit(self, task: Task) -> "Future[Outcome]":
        future: Future[Outcome] = Future()
        self._queue.put((task, future))
        return future

    def serve(self) -> None:
        """Runs tasks until `close`."""
        while not self._closed:
            try:
                item = self._queue.get(timeout=1)  # On Windows, an endless wait is deaf to Ctrl-C.
            except Empty:
                continue
            if item is not None:
                _run(*item)

    def _serve_aside(self) -> None:
        with suppress(KeyboardInterrupt):  # The task's future carries it to the caller.
            self.serve()

    def close(self) -> None:
        self._closed = True
        for _ in range(self.capacity()):
            self._queue.put(None)


def _run(task: Task, future: "Future[Outcome]") -> None:
    if not future.set_running_or_notify_cancel():
        return
    try:
        outcome = task()
    except BaseException as error:
        future.set_exception(error)
        if not isinstance(error, Exception):
            raise
    else:
        future.set_result(outcome)


class _Processes(Pool):
    """A ProcessPoolExecutor, which one dead process breaks for good, failing all its tasks.

    Nobody can tell which task was to blame, so none is. From then on each runs in a pool of one
    process, set up as the user's was, where a crash is known to be its own and harms no other.
    """

    def __init__(self, executor: ProcessPoolExecutor, function: Function) -> None:
        super().__init__(executor)
        try:
            pickle.dumps(function)
        except Exception as error:
            raise InvalidInputError(
                "the function cannot be sent to another process; define it at the top level of a "
                f"module, and give it only what can be pickled ({describe(error)})"
            ) from error
        self._function, self._broken = function, False
        self._own: dict[Future[Outcome], ProcessPoolExecutor] = {}

    def submit(self, task: Task) -> "Future[Outcome]":
        if not self._broken:
            with suppress(BrokenExecutor):
                return super().submit(task)
            self._take_over()
        for earlier in [future for future in self._own if future.done()]:
            with suppress(BrokenExecutor):
                return self._submit_to(self._own.pop(earlier), task)
        return self._submit_to(self._single(), task)

    def _submit_to(self, pool: ProcessPoolExecutor, task: Task) -> "Future[Outcome]":
        future = pool.submit(task)
        self._own[future] = pool
        return future

    def _single(self) -> ProcessPoolExecutor:
        model: Any = self._executor
        return ProcessPoolExecutor(
            1,
            model._mp_context,
            model._initializer,
            model._initargs,
            max_tasks_per_child=model._max_tasks_per_child,
        )

    def _take_over(self) -> None:
        self._executor.shutdown()  # It has then failed all its tasks, while none is blamed.
        with self._single() as probe:
            if probe.submit(callable, self._function).exception():
                raise BrokenExecutor(
                    "its processes die before they call it. They must be able to import it, and a "
                    'script that starts them needs `if __name__ == "__main__":`'
                )
        _log.warning("a process died and broke its pool; carrying on with new processes")
        self._broken = True

    def explain(self, error: Exception) -> Outcome | None:
        if not isinstance(error, BrokenExecutor):
            return None
        return Failed("its process died") if self._broken else Cancelled()

    def close(self) -> None:
        for pool in self._own.values():
            pool.shutdown(wait=False, cancel_futures=True)


class _Dask(Pool):
    """A `distributed` client's executor. Workers may come and go at any time."""

    def capacity(self) -> int:
        client = self._executor._client  # type: ignore[attr-defined]
        # With no worker yet, one task waits, which also wakes an adaptive cluster.
        return max(1, sum(client.nthreads().values()))

    def submit(self, task: Task) -> "Future[Outcome]":
        # Under a key that it knows, Dask would answer a second attempt with the first one's fate.
        submit: Any = self._executor.submit
        future: Future[Outcome] = submit(task, key=f"obverse-{os.urandom(16).hex()}")
        return future

    def explain(self, error: Exception) -> Outcome | None:
        if type(error).__name__ == "KilledWorker":
            return Failed("the Dask workers that ran it died", str(error))
        return super().explain(error)
