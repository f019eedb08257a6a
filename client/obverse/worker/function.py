"""A Python function as a study's simulator."""

import inspect
import traceback
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from obverse.errors import InvalidInputError
from obverse.residuals import Residuals
from obverse.simulator.outcome import Completed, Failed, Outcome
from obverse.spec import Params, StudySpec
from obverse.trial import Outputs, residuals_from_message, result_message


@dataclass(frozen=True)
class Function:
    """Travels to wherever an executor runs it, and turns the function's faults into outcomes."""

    fn: Callable[..., Outputs]
    keywords: bool
    output_names: tuple[str, ...]
    may_exit: bool
    """Whether `sys.exit` ends the program, as on the caller's thread, or only fails the trial."""
    least_squares: tuple[str, ...] = ()
    left_out: frozenset[str] = frozenset()
    """The fixed and derived values that `fn` has no keyword for."""
    by_position: bool = True
    """False once a revision has changed the outputs, and so what a position means."""

    @classmethod
    def of(cls, fn: Callable[..., Outputs], spec: StudySpec, may_exit: bool) -> Self:
        left_out = frozenset(name for name in spec.derived if not _has_keyword(fn, name))
        keywords = takes_keywords(fn, [name for name in spec.param_names if name not in left_out])
        return cls(fn, keywords, spec.output_names, may_exit, spec.least_squares, left_out)

    def revised(self, first: StudySpec, spec: StudySpec) -> Self:
        """For a revision of the study `first`. Raises InvalidInputError if `fn` cannot serve it."""
        named = _parameters(self.fn) if self.keywords else {}
        for name in spec.variables:
            if name not in first.param_names and name not in named:
                raise _cannot_follow(f"it has the new variable {name}, which may go unused")
        try:
            function = self.of(self.fn, spec, self.may_exit)
        except InvalidInputError as error:
            raise _cannot_follow(str(error)) from None
        if function.keywords != self.keywords:
            raise _cannot_follow(f"its variables are {', '.join(spec.variables):.200}")
        for name, value in spec.fixed.items():
            if (
                self.keywords
                and name in function.left_out
                and first.fixed.get(name, value) != value
            ):
                raise _cannot_follow(f"it changes {name}, which the function does not take")
        return replace(function, by_position=spec.output_names == first.output_names)

    def __call__(self, trial: int, params: Params) -> Outcome:
        try:
            if self.keywords:
                outputs = self.fn(**{k: v for k, v in params.items() if k not in self.left_out})
            else:
                outputs = self.fn(dict(params))
        except (Exception, SystemExit) as error:
            if self.may_exit and isinstance(error, SystemExit):
                raise
            return Failed(describe(error), traceback.format_exc())
        result = result_message(trial, self._named(outputs))
        if result.HasField("failure"):
            return Failed(result.failure.reason, result.failure.detail)
        if not result.values:
            fitted = {name: residuals_from_message(r) for name, r in result.residuals.items()}
            named = {**result.outputs, **{name: r.sum_of_squares for name, r in fitted.items()}}
            if named.keys() >= set(self.output_names) and fitted.keys() == set(self.least_squares):
                return Completed(named, fitted)
        elif self._positions_count and len(result.values) == len(self.output_names):
            return Completed(dict(zip(self.output_names, result.values, strict=True)))
        raise InvalidInputError(
            f"trial {trial}: the function must return {self._wanted}, and it returned "
            f"{outputs!r:.200}"
        )

    @property
    def _positions_count(self) -> bool:
        return self.by_position and bool(self.output_names) and not self.least_squares

    def _named(self, outputs: Any) -> Any:
        """If a study's only output is a least-squares objective, a bare list is its residuals."""
        alone = len(self.output_names) == 1 and self.least_squares and self.by_position
        named = hasattr(outputs, "keys") or hasattr(outputs, "_asdict")
        if alone and not named and isinstance(outputs, Iterable | Residuals):
            return {self.output_names[0]: outputs}
        return outputs

    @property
    def _wanted(self) -> str:
        names = (
            f"{n} (its residuals)" if n in self.least_squares else n for n in self.output_names
        )
        order = " or in that order" if self._positions_count else ""
        cause = "" if self.by_position else " (a revision has changed the study's outputs)"
        return f"{', '.join(names) or 'its outputs'}, by name{order}{cause}"


def _cannot_follow(why: str) -> InvalidInputError:
    return InvalidInputError(
        f"the study was revised, and this function may not fit it: {why}. Call optimize again "
        "with a function for the revised study"
    )


def _parameters(fn: Callable[..., Outputs]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(fn).parameters
    except (TypeError, ValueError):
        return {}


def _has_keyword(fn: Callable[..., Outputs], name: str) -> bool:
    """A function that does not say what it takes is given everything."""
    known = _parameters(fn)
    return not known or name in known or any(p.kind is p.VAR_KEYWORD for p in known.values())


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
