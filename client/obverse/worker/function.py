"""A Python function as a study's simulator."""

import inspect
import traceback
from collections.abc import Callable, Collection
from dataclasses import dataclass

from obverse.errors import InvalidInputError
from obverse.simulator.outcome import Completed, Failed, Outcome
from obverse.spec import Params
from obverse.trial import Outputs, result_message


@dataclass(frozen=True)
class Function:
    """Travels to wherever an executor runs it, and turns the function's faults into outcomes."""

    fn: Callable[..., Outputs]
    keywords: bool
    output_names: tuple[str, ...]
    may_exit: bool
    """Whether `sys.exit` ends the program, as on the caller's thread, or only fails the trial."""

    def __call__(self, trial: int, params: Params) -> Outcome:
        try:
            outputs = self.fn(**params) if self.keywords else self.fn(dict(params))
        except (Exception, SystemExit) as error:
            if self.may_exit and isinstance(error, SystemExit):
                raise
            return Failed(describe(error), traceback.format_exc())
        result = result_message(trial, outputs)
        if result.HasField("failure"):
            return Failed(result.failure.reason, result.failure.detail)
        if all(name in result.outputs for name in self.output_names):
            return Completed(dict(result.outputs))
        if len(result.values) != len(self.output_names):
            raise InvalidInputError(
                f"trial {trial}: the function must return {', '.join(self.output_names)}, "
                f"by name or in that order, and it returned {outputs!r:.200}"
            )
        return Completed(dict(zip(self.output_names, result.values, strict=True)))


def describe(error: BaseException) -> str:
    """One line: the kind of error, and how its message begins."""
    return ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])


def takes_keywords(fn: Callable[..., Outputs], variables: Collection[str]) -> bool:
    """Whether `fn` takes the variables by name. If not, it takes one dict of them."""
    if not callable(fn):
        raise InvalidInputError(f"optimize needs a function to call, not {fn!r:.60}")
    try:
        signature = inspect.signature(fn)
    except ValueError:  # Compiled functions need not say what they take.
        return True
    if (fault := _mismatch(signature, [], variables)) is None:
        return True
    # A variable's name after the first parameter means keywords with a slip, not a dict.
    meant_keywords = any(name in variables for name in list(signature.parameters)[1:])
    if meant_keywords or _mismatch(signature, [{}], []):
        raise InvalidInputError(
            f"the function must take the variables by name, or one dict of them: {fault}"
        )
    return False


def _mismatch(
    signature: inspect.Signature, args: list[object], names: Collection[str]
) -> str | None:
    try:
        signature.bind(*args, **dict.fromkeys(names))
    except TypeError as error:
        return str(error)
    return None
