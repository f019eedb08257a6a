"""Getting results to the server, and saying what became of those that did not arrive."""

import json
import logging
import math
import shlex
from collections.abc import Callable, Iterable
from pathlib import Path

from obverse.residuals import Residuals
from obverse.rpc.calls import Assignment, WorkCalls
from obverse.simulator.outcome import Completed, Failed
from obverse.trial import Failure, result_message
from obverse.v1 import optimizer_pb2 as pb
from obverse.worker.mailbox import Mailbox
from obverse.worker.outbox import Outbox

_log = logging.getLogger(__name__)
_LINGER_SECONDS = 0.2


def as_result(work: Assignment, outcome: Completed | Failed, curves: bool = True) -> pb.Result:
    """With its point and revision, so that it cannot be misread however late it arrives."""
    if isinstance(outcome, Failed):
        result = result_message(work.trial, Failure(outcome.reason, outcome.detail))
    else:
        fitted = {n: r if curves else Residuals(r.values) for n, r in outcome.residuals.items()}
        outputs: dict[str, float | Residuals] = {**outcome.outputs, **fitted}
        result = result_message(work.trial, outputs)
    result.point.extend(work.point)
    result.revision = work.definition.revision
    return result


class Delivery:
    """Tells results in the background. `on_receipt` hears of each, on the deciding thread."""

    def __init__(
        self,
        calls: WorkCalls,
        mail: Mailbox,
        keep_in: Path | None,
        on_receipt: Callable[[pb.Receipt], None],
    ) -> None:
        self._calls, self._mail, self._on_receipt = calls, mail, on_receipt
        self._outbox = Outbox(keep_in and keep_in / calls.uid)
        self.pending = self._outbox.results.keys()
        """The trials whose results the server has not acknowledged."""
        self._telling = False
        self._curves_told_under: int | None = None

    def send(self, work: Assignment, outcome: Completed | Failed, folder: str = "") -> None:
        # The measurements are thrice the size of the residuals, and the same each time.
        result = as_result(work, outcome, self._curves_told_under != work.definition.revision)
        result.model, result.folder = self._calls.model, folder
        self._outbox.add(result)

    def turn(self) -> None:
        if self.pending and not self._telling:
            self._telling, results = True, list(self._outbox.results.values())
            self._mail.in_background(lambda: self._calls.deliver(results), self._delivered)
        self._outbox.keep(older_than=_LINGER_SECONDS)

    def save(self) -> None:
        self._outbox.keep(older_than=0)

    def drop(self, trials: Iterable[int]) -> None:
        for trial in trials:
            self._outbox.remove(trial)

    def _delivered(self, receipts: list[pb.Receipt]) -> None:
        self._telling = False
        for receipt in receipts:
            if (result := self._outbox.remove(receipt.trial_id)) is None:
                continue
            if receipt.verdict == pb.VERDICT_REFUSED:
                what = " ".join(_arguments(result))
                _log.warning(
                    "the server refused the result of trial %d: %s. It was: %.2000s",
                    *(receipt.trial_id, receipt.error, what),
                )
            elif receipt.verdict == pb.VERDICT_ACCEPTED and _has_curves(result):
                self._curves_told_under = result.revision
            self._on_receipt(receipt)

    def report(self) -> None:
        """Says where the results are that the server never acknowledged."""
        files, results = self._outbox.files, self._outbox.results
        for folder in sorted({path.parent for path in files.values()}):
            trials = ", ".join(str(trial) for trial, path in files.items() if path.parent == folder)
            _log.warning(
                "some results did not reach the server (trial %s). They are saved in %s, and the "
                "next worker that starts here sends them",
                *(trials, folder),
            )
        if unsaved := [result for trial, result in results.items() if trial not in files]:
            words = "obverse", "tell", self._calls.spec.name
            commands = (shlex.join([*words, str(r.trial_id), *_arguments(r)]) for r in unsaved)
            _log.error(
                "these results did not reach the server, and are NOT SAVED%s. When the server is "
                "back, record them with:\n  %s",
                f" ({self._outbox.fault})" if self._outbox.fault else "",
                "\n  ".join(commands),
            )


def _has_curves(result: pb.Result) -> bool:
    """One with a residual that is no number fails, and its curves may not be stored."""
    fitted = result.residuals.values()
    return any(r.curves for r in fitted) and all(math.isfinite(sum(r.values)) for r in fitted)


def _arguments(result: pb.Result) -> list[str]:
    """The result as `obverse tell` takes it."""
    if result.HasField("failure"):
        return ["--fail", result.failure.reason]
    outputs = sorted(result.outputs.items())
    if result.residuals:
        return [json.dumps(dict(outputs) | {n: r.values[:] for n, r in result.residuals.items()})]
    return [f"{name}={value!r}" for name, value in outputs] or list(map(repr, result.values))
