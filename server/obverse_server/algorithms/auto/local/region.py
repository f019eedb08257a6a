"""A trust region: Conn, Scheinberg and Vicente, "Introduction to Derivative-Free Optimization".

Each step goes to the best point that the models expect within the radius Delta of the centre, which
is the result of least merit. The ratio rho of the step's gain to the expected gain moves Delta.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from obverse_server.algorithms.auto.designs import unseen
from obverse_server.algorithms.auto.local import exact
from obverse_server.algorithms.auto.local.known import Known
from obverse_server.algorithms.auto.local.merit import Merit
from obverse_server.algorithms.auto.local.opening import Opening
from obverse_server.algorithms.auto.local.quadratics import Quadratics
from obverse_server.algorithms.auto.local.step import Subproblem
from obverse_server.algorithms.auto.wall import Wall
from obverse_server.algorithms.discrete import slice_widths
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Bools, Candidates, Floats, Ints, Rows
from obverse_server.algorithms.state import Stateful

_POOR, _GOOD, _GROW = 0.1, 0.7, 2.0
"""Theory: eta_1 and eta_2 of rho, and gamma_inc of Delta, as in Powell's BOBYQA."""
_SHRINK, _MOST_SHRINK, _OVERSHOOT = 0.6, 0.1, 1.5
"""Tuned: gamma_dec. After a short step it applies to so many lengths of that, within the limit."""
NULL_SHRINK, _NULLS = 0.2, 3
"""Tuned: Delta's factor when the models see no gain, and how often in a row before it ends."""
_CRASH_SHRINK = 0.9
"""Tuned: the same after a failed simulation, which moves the wall and so needs little."""
_SETTLING, _BEHIND = 0.5, 0.1
"""Tuned: it gives up at a step below this share of Delta that gains so little of its lag."""
_APART, _NEWS = 0.1, 0.25
"""Tuned: a step beside others must differ by this share, and follow so many results for each."""
_STRAYING, _DWINDLED, _CLOSES = 3, 10.0, 0.25
"""Tuned: after so many steps, when the best feasible result lags by so many gains, a point is
aimed inside the constraints, if it leaves at most this share of the lag."""
_KINK, _HEADWAY = 12, 1e-4
"""Tuned: so many poor steps show a kink, if no step between gained this share of the objective."""
_SMALLEST, _DONE, _ROUNDING = 1e-9, 1e-10, 1e-14
"""Limit: the least Delta, and the least relative gain with constraints and without."""


@dataclass(frozen=True, eq=False)
class Sent(Rows):
    """Points that are being simulated."""

    tag: Ints
    gain: Floats
    """What a step is expected to gain. 0 for a point that only informs the models."""
    before: Floats
    """The centre's objective and constraints."""
    length: Floats
    radius: Floats


class Fit(NamedTuple):
    model: Quadratics
    """Of each output, about the centre."""
    errors: Callable[[Floats], Floats]
    """Their standard errors after a step h."""


class TrustRegion(Stateful, ABC):
    """Call `begin`, and then `propose`, `record` and `learn` in any order, until it is `over`."""

    saved: ClassVar[tuple[str, ...]] = (
        *("known", "out", "opening", "merit", "radius", "metric", "issued", "opened"),
        *("spent", "news", "nulls", "straying", "poor", "doubted", "over"),
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, opposites: bool) -> None:
        self.problem, self.rng, self._k = problem, rng, problem.constraints
        self.opening, self.issued = Opening(problem, opposites), 0
        self._clear(radius=1.0)
        self.over = True

    def _clear(self, radius: float) -> None:
        self.radius, self.merit, self.known = radius, Merit(self.problem), Known.empty(self.problem)
        self.out = self._sent(self.known.x)
        self.metric = np.eye(0)
        """The region is |h @ metric| <= radius. Empty if it is a ball."""
        self.opened = self.issued
        """The tag that follows those of the opening."""
        self.spent = self.news = self.nulls = self.straying = 0
        """Its results; any since the last step; null steps in a row; steps since restoring."""
        self.poor = 0
        """The poor steps since it last made headway."""
        self.doubted = self.over = False

    @property
    def at_kink(self) -> bool:
        """A limit on the largest of several values has edges, which no quadratic can follow."""
        return self._k > 0 and self.poor >= _KINK

    @abstractmethod
    def begin(self, start: Floats, known: Known, simulate_start: bool) -> None:
        """Starts afresh. `known` are earlier results, which may save it the opening."""

    @abstractmethod
    def _fit(self, centre: Known) -> Fit: ...

    def _probe(self, centre: Known, step: Sent | None) -> Candidates | None:
        """A point that the models need after a poor step, or that can go beside a `step`."""
        return None

    def _adapt(self, sub: Subproblem) -> None:
        """May reshape the region to the models."""

    # Proposing

    def propose(self, count: int, rival: float) -> Candidates | None:
        """None if it must wait for results. `rival` is the best objective of earlier descents."""
        while not self.over:
            if batch := self.opening.take(count, self._seen()):
                self.opened = self.issued + len(batch)
                return self._issue(batch)
            if self._waiting():
                return None
            if (centre := self._centre()) is None:
                self.over = not self.out
                return None
            steps = self.out[self.out.gain > 0]
            if not steps or self.news > _NEWS * len(self.out):
                doubted, self.doubted = self.doubted, False
                if doubted and (batch := self._probe(centre, None)):
                    return self._issue(batch)
                if step := self._step(centre, rival):
                    return self._issue(Candidates.of(step.x, "model"), step)
                if not self.out:
                    self._resize(NULL_SHRINK * self.radius, doubt=True)
                    self.nulls += not self.opening
                    self.over |= self.nulls > _NULLS
                    continue
            batch = self._probe(centre, steps[-1:] or None)
            return self._issue(batch) if batch else None
        return None

    def _waiting(self) -> bool:
        return bool((self.out.tag < self.opened).sum() > _NEWS * len(self.known))

    def _centre(self) -> Known | None:
        usable = self.known[self.known.usable]
        return usable[[self.merit.best(usable.y)]] if usable else None

    def _step(self, centre: Known, rival: float) -> Sent | None:
        x, y, k, merit = centre.x[0], centre.y[0], self._k, self.merit
        fit, margins, self.news = self._fit(centre), np.zeros(k), 0
        sub = self._subproblem(x, fit.model)
        # Once a variable's steps are too coarse for it, the evolution strategy does better.
        free, ordered = self._free(sub), ~self.problem.unordered
        if not free.any() or (not k and (ordered & ~free).any()):
            self.over = True
            return None
        if k:
            bold = sub.solve(margins, x, free)
            merit.follow(bold.multipliers, sub, y, self.known.y[self.known.usable])
            errors, gain = fit.errors(bold.x - x)[1 : 1 + k], self._gain(sub, y, bold.x)
            if restoring := self._restore(sub, merit.safe_margins(sub, errors, y), y, gain):
                return restoring
            margins = merit.margins(sub, errors, y, gain)
        new = exact.solve_on_steps(self.problem, sub, margins, free, self.rng)
        gain, length = self._gain(sub, y, new), self._length(new - x)
        settling = self.spent > 0 and length < _SETTLING * self.radius
        self.over = bool(settling and gain < _BEHIND * (merit(y) - rival))
        if self.over or not (gain > (_DONE if k else _ROUNDING) * abs(y[0]) and length > _ROUNDING):
            return None
        near = any(self._length(new - other) < _APART * length for other in self.out.x)
        if near or not unseen(self.problem, new[None], self._seen())[0]:
            return None
        self._adapt(sub)
        self.nulls = 0
        return self._sent(new[None], gain, y, length)

    def _restore(self, sub: Subproblem, margins: Floats, y: Floats, gain: float) -> Sent | None:
        """Steps may close in from outside the constraints. This point is meant to meet them."""
        k, known, self.straying = self._k, self.known, self.straying + 1
        feasible = known.y[known.inside & (known.y[:, 1 : 1 + k] <= 0).all(axis=1), 0]
        lag = feasible.min(initial=np.inf) - y[0]
        if self.straying < _STRAYING or not lag > max(_DWINDLED * gain, _DONE * abs(y[0])):
            return None
        x = exact.solve_on_steps(self.problem, sub, margins, self._free(sub), self.rng)[None]
        expected = sub.expected(x[0])
        if (expected[1 : 1 + k] > 0).any() or not expected[0] - y[0] < _CLOSES * lag:
            return None
        self.straying = 0
        return self._sent(x) if unseen(self.problem, x, self._seen())[0] else None

    def _subproblem(self, x: Floats, model: Quadratics) -> Subproblem:
        metric, firm = self._scaled_metric(), exact.rule_models(self.problem, x)
        if wall := self._wall(x):
            slopes, values = metric @ wall.slopes, np.minimum(wall.values, 0)
            firm = firm.beside(Quadratics.separable(values, slopes, 0 * slopes), 0)
        return Subproblem(x, model.beside(firm, 1 + self._k), self._k, len(firm.value), metric)

    def _wall(self, x: Floats) -> Wall | None:
        if not (failed := self.known.failed).any():
            return None
        return Wall.between((self.known.x - x) @ self._scaled_metric(), failed)

    def _gain(self, sub: Subproblem, y: Floats, x: Floats) -> float:
        return float(self.merit(y) - self.merit(sub.expected(x)))

    def _free(self, sub: Subproblem) -> Bools:
        return np.asarray(~self.problem.unordered & (2 * sub.extent >= slice_widths(self.problem)))

    def _scaled_metric(self) -> Floats:
        """M, for which the region is |h M| <= 1."""
        return (self.metric if len(self.metric) else np.eye(self.problem.dimension)) / self.radius

    def _length(self, h: Floats) -> float:
        return float(np.linalg.norm(h @ self.metric if len(self.metric) else h))

    def _seen(self) -> Floats:
        return np.vstack([self.known.x, self.out.x])

    def _sent(self, x: Floats, gain: float = 0, y: Floats | None = None, length: float = 0) -> Sent:
        ones, tags = np.ones(len(x)), self.issued + np.arange(len(x))
        before = np.outer(ones, np.zeros(1 + self._k) if y is None else y[: 1 + self._k])
        return Sent(x, tags, gain * ones, before, length * ones, self.radius * ones)

    def _issue(self, batch: Candidates, step: Sent | None = None) -> Candidates:
        self.out += (sent := step or self._sent(batch.x))
        self.issued += len(batch)
        return replace(batch, tag=sent.tag)

    # Learning

    def record(self, results: Known, tags: Ints) -> None:
        """Learns the results of its own points. Those from before `begin` are like any others."""
        own = np.isin(tags, self.out.tag)
        for row in np.flatnonzero(np.isin(tags, self.out.tag[self.out.gain > 0])):
            self._judge(self.out[self.out.tag == tags[row]], results.y[row])
        self.spent += int(own.sum())
        self.out = self.out[~np.isin(self.out.tag, tags)]
        self._remember(results[own])
        self.learn(results[~own])

    def learn(self, results: Known) -> None:
        """Learns other results. One with other choices is of another function."""
        unordered = self.problem.unordered
        alike = (results.x[:, unordered] == self.opening.base[unordered]).all(axis=1)
        self._remember(results[alike])

    def _remember(self, results: Known) -> None:
        if results and not self.over:
            self.known, self.news = self.known.joined(results), self.news + len(results)

    def _judge(self, step: Sent, y: Floats) -> None:
        radius, length = float(step.radius[0]), float(step.length[0])
        rho = (self.merit(step.before[0]) - self.merit(y)) / step.gain[0]
        headway = rho * step.gain[0] > _HEADWAY * abs(step.before[0, 0])
        self.poor = 0 if headway else self.poor + int(rho < _POOR)
        if np.isnan(rho):
            self._resize(_CRASH_SHRINK * radius, doubt=False)
        elif rho < _POOR:
            shrunk = _SHRINK * min(radius, _OVERSHOOT * length)
            self._resize(max(shrunk, _MOST_SHRINK * radius), doubt=True)
        else:
            self._resize(
                max(_SHRINK * radius, length * (_GROW if rho >= _GOOD else 1)), doubt=False
            )

    def _resize(self, radius: float, doubt: bool) -> None:
        self.radius, self.doubted = radius, doubt
        self.over |= radius < _SMALLEST
