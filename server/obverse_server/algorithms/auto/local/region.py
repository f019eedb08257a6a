"""A trust region, as in Conn, Scheinberg and Vicente, "Introduction to Derivative-Free Optimization".

It opens with a pair of opposites along each axis, which give a slope and a curvature for two
simulations (Powell, "The BOBYQA algorithm for bound constrained optimization without derivatives").
Each step then goes to the best point that the models expect within the radius Delta. The ratio rho
of the gain that it makes to the gain that was expected moves Delta. Gains are those of the merit

    phi = f + sum(mu * max(g, 0))

whose penalties mu follow the multipliers (Nocedal and Wright, "Numerical Optimization", 18.3).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from obverse_server.algorithms.auto.designs import unseen
from obverse_server.algorithms.auto.local import exact
from obverse_server.algorithms.auto.local.known import Known
from obverse_server.algorithms.auto.local.opening import Opening
from obverse_server.algorithms.auto.local.quadratics import Quadratics
from obverse_server.algorithms.auto.local.step import Step, Subproblem
from obverse_server.algorithms.auto.wall import Wall
from obverse_server.algorithms.discrete import slice_widths
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Bools, Candidates, Floats, Ints, Rows
from obverse_server.algorithms.state import Stateful

_POOR, _GOOD = 0.1, 0.7
_SHRINK, _GROW, _MOST_SHRINK = 0.5, 2.0, 0.1
_NULL_SHRINK = 0.2
_CRASH_SHRINK = 0.9
_SMALLEST = 1e-9
_FIRST_PENALTY, _LEAST_PENALTY, _STALE_PENALTY = 10.0, 0.01, 100.0
_CAUTION, _SPARED = 1.0, 0.3
_BEHIND = 0.003
_DONE = 1e-10
_APART = 0.1
_DOUBLINGS = 30
_NULLS = 3
_CLOSES = 0.25
_RESTORE_EVERY = 3
_RESTORE_GAIN = 10.0
_BAND = 0.25
_COARSE = True
_TINY = 1e-150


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

    saved = (
        *("known", "out", "opening", "radius", "metric", "penalties", "multipliers"),
        *("issued", "judged", "spent", "news", "doubted", "over", "nulls", "straying", "caution"),
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, opposites: bool) -> None:
        self.problem, self.rng = problem, rng
        self.opening = Opening(problem, opposites)
        self.issued = 0
        self._clear(1.0)
        self.over = True

    def _clear(self, radius: float) -> None:
        self.known, self.out = (
            Known.empty(self.problem),
            self._sent(np.empty((0, self.problem.dimension))),
        )
        self.radius, self.metric = radius, np.eye(0)
        self.penalties = self.multipliers = np.zeros(0)
        self.judged = self.issued
        """The tag after that of the latest step whose result has moved the radius."""
        self.spent = self.news = 0
        """Its own results, and all results since the last step."""
        self.doubted = self.over = False
        self.nulls = self.straying = 0
        self.caution = 2.0

    @abstractmethod
    def begin(self, start: Floats, known: Known, simulate_start: bool) -> None:
        """Starts afresh. `known` are earlier results, which may save it the opening."""

    @abstractmethod
    def _keep(self, known: Known) -> Known:
        """Those worth remembering."""

    @abstractmethod
    def _fit(self, centre: Known) -> Fit: ...

    @abstractmethod
    def _inform(self, centre: Known, step: Sent | None, count: int) -> Candidates | None:
        """Points that the models need before a step, or that can go beside those that are out."""

    def _adapt(self, sub: Subproblem) -> None:
        """May reshape the region to the models."""

    # Proposing

    def propose(self, count: int, rival: float) -> Candidates | None:
        """None if it must wait for results. `rival` is the best feasible objective found elsewhere."""
        while not self.over:
            if batch := self.opening.take(count, self._seen()):
                return self._issue(batch)
            if self._waiting():
                return None
            if (centre := self.centre()) is None:
                self.over = not len(self.out)
                return None
            stepping = self.out.gain > 0
            if not stepping.any() or self.news:
                if self.doubted and (batch := self._inform(centre, None, count)):
                    self.doubted = False
                    return self._issue(batch)
                self.doubted = False
                if len(self.opening):
                    continue
                if step := self._step(centre, rival):
                    return self._issue(Candidates.of(step.x, "model"), step)
                if not len(self.out):
                    self._resize(_NULL_SHRINK * self.radius, doubt=True)
                    self.nulls += not len(self.opening)
                    self.over |= self.nulls > _NULLS
                    continue
            batch = self._inform(centre, self.out[stepping][-1:] or None, count)
            return self._issue(batch) if batch else None
        return None

    def _waiting(self) -> bool:
        return bool((self.out.tag < self.judged).sum() > len(self.known) // 4)

    def centre(self) -> Known | None:
        known = self.known
        if not (usable := known.inside & ~known.failed).any():
            return None
        if len(self.penalties) < self.problem.constraints:
            spreads = np.ptp(known.y[~known.failed, : 1 + self.problem.constraints], axis=0)
            penalties = _FIRST_PENALTY * (spreads[0] + _TINY) / (spreads[1:] + _TINY)
        else:
            penalties = self.penalties
        return known[[int(np.argmin(np.where(usable, self._merit(known.y, penalties), np.inf)))]]

    def _merit(self, y: Floats, penalties: Floats | None = None) -> Floats:
        mu = self.penalties if penalties is None else penalties
        return np.asarray(y[..., 0] + np.maximum(y[..., 1 : 1 + len(mu)], 0) @ mu)

    def _step(self, centre: Known, rival: float) -> Sent | None:
        x, y, k = centre.x[0], centre.y[0], self.problem.constraints
        fit, self.news = self._fit(centre), 0
        sub = self._subproblem(x, fit.model)
        free = self._free(sub.extent)
        if not free.any() or (_COARSE and not k and (~free & ~self.problem.unordered).any()):
            self.over = True
            return None
        step = sub.solve(np.zeros(k), x, free) if k else Step(x, np.zeros(0))
        margins = self._price(sub, fit, y, step) if k else np.zeros(0)
        if k and (restoring := self._restoring(sub, fit, y, step)):
            return restoring
        step = exact.solve_on_steps(self.problem, sub, margins, free, self.rng)
        gain = float(self._merit(y) - self._merit(sub.expected(step.x)))
        length = self._length(step.x - x)
        settling = length < _SHRINK * self.radius and self.spent > 0
        if settling and gain < _BEHIND * (self._merit(y) - rival):
            self.over = True
        if (
            not (gain > (_DONE if k else 1e-14) * abs(y[0]) and length > _SMALLEST**1.5)
            or self.over
        ):
            return None
        near = any(self._length(step.x - other) < _APART * length for other in self.out.x)
        if near or not unseen(self.problem, step.x[None], self._seen())[0]:
            return None
        sent = self._sent(step.x[None], gain, y, length)
        self._adapt(sub)
        self.nulls = 0
        return sent

    def _restoring(self, sub: Subproblem, fit: Fit, y: Floats, step: Step) -> Sent | None:
        """Steps may close in from outside the constraints. This point is meant to meet them."""
        k, known = self.problem.constraints, self.known
        self.straying += 1
        gain = self._merit(y) - self._merit(sub.expected(step.x))
        feasible = known.y[known.inside & (known.y[:, 1 : 1 + k] <= 0).all(axis=1), 0]
        gap = feasible.min(initial=np.inf) - y[0]
        if self.straying < _RESTORE_EVERY or not gap > max(_RESTORE_GAIN * gain, _DONE * abs(y[0])):
            return None
        errors = fit.errors(step.x - sub.centre)[1 : 1 + k] + np.maximum(y[1 : 1 + k], 0)
        margins = self._within_equalities(
            self.caution * (errors + _SMALLEST * self._sizes(sub)[1:] / self.radius), y
        )
        x = exact.solve_on_steps(self.problem, sub, margins, self._free(sub.extent), self.rng).x
        expected = sub.expected(x)
        if (expected[1 : 1 + k] > 0).any() or not expected[0] - y[0] < _CLOSES * gap:
            return None
        self.straying, self.news = 0, 1
        return self._sent(x[None]) if unseen(self.problem, x[None], self._seen())[0] else None

    def _sizes(self, sub: Subproblem) -> Floats:
        slopes = sub.expansion(0 * sub.centre, np.zeros(0))[1][:, : 1 + sub.soft]
        return np.asarray(np.linalg.norm(sub.extent[:, None] * slopes, axis=0) + _TINY)

    def _within_equalities(self, margins: Floats, y: Floats) -> Floats:
        for low, high in self.problem.equalities:
            width = -(y[1 + low] + y[1 + high])
            margins[[low, high]] = np.minimum(margins[[low, high]], _BAND * width)
        return margins

    def _subproblem(self, x: Floats, model: Quadratics) -> Subproblem:
        k, metric = self.problem.constraints, self._metric()
        firm = exact.rule_models(self.problem, x)
        if wall := self._wall(x):
            slopes, values = metric @ wall.slopes, np.minimum(wall.values, 0)
            firm = firm.beside(Quadratics.separable(values, slopes, 0 * slopes), 0)
        extent = np.linalg.norm(np.linalg.inv(metric), axis=0)
        return Subproblem(x, model.beside(firm, 1 + k), k, len(firm.value), metric, extent)

    def _wall(self, x: Floats) -> Wall | None:
        failed = self.known.failed
        return Wall.between((self.known.x - x) @ self._metric(), failed) if failed.any() else None

    def _price(self, sub: Subproblem, fit: Fit, y: Floats, step: Step) -> Floats:
        """Moves the penalties. Returns the margin by which to keep inside each constraint."""
        k, self.multipliers = self.problem.constraints, step.multipliers
        sizes = self._sizes(sub)
        mu = 2 * step.multipliers
        if len(self.penalties) and self.penalties.max() < _STALE_PENALTY * mu.max():
            mu = np.maximum(mu, (self.penalties + mu) / 2)
        mu = np.maximum(mu, _LEAST_PENALTY * sizes[0] / sizes[1:])
        # Lower penalties must not make a worse point the centre, or the two could take turns.
        usable = self.known.y[self.known.inside & ~self.known.failed]
        for _ in range(_DOUBLINGS):
            rivals = usable[self._merit(usable, mu) < self._merit(y, mu)]
            if not (
                np.maximum(rivals[:, 1 : 1 + k], 0) @ mu > np.maximum(y[1 : 1 + k], 0) @ mu
            ).any():
                break
            mu = 2 * mu
        self.penalties = mu
        margins = _CAUTION * fit.errors(step.x - sub.centre)[1 : 1 + k] + _SMALLEST * sizes[1:]
        margins = self._within_equalities(margins, y)
        # The margins may cost only a share of what the step gains.
        gain = max(self._merit(y) - self._merit(sub.expected(step.x)), 0)
        margins *= min(1, _SPARED * gain / (step.multipliers @ margins + _TINY))
        return np.asarray(margins + 1e-12 * sizes[1:] / self.radius)

    def _free(self, extent: Floats) -> Bools:
        return np.asarray(~self.problem.unordered & (2 * extent >= slice_widths(self.problem)))

    def _metric(self) -> Floats:
        """M, for which the region is |h M| <= 1."""
        return (self.metric if len(self.metric) else np.eye(self.problem.dimension)) / self.radius

    def _length(self, h: Floats) -> float:
        return float(np.linalg.norm(h @ self.metric if len(self.metric) else h))

    def _seen(self) -> Floats:
        return np.vstack([self.known.x, self.out.x])

    def _sent(self, x: Floats, gain: float = 0, y: Floats | None = None, length: float = 0) -> Sent:
        width, ones = 1 + self.problem.constraints, np.ones(len(x))
        before = np.outer(ones, np.zeros(width) if y is None else y[:width])
        tags = self.issued + np.arange(len(x))
        return Sent(x, tags, gain * ones, before, length * ones, getattr(self, "radius", 1) * ones)

    def _issue(self, batch: Candidates, step: Sent | None = None) -> Candidates:
        sent = step or self._sent(batch.x)
        self.out += sent
        self.issued += len(batch)
        if batch.origin[0] == "initial":
            self.judged = self.issued
        return replace(batch, tag=sent.tag)

    # Learning

    def record(self, results: Known, tags: Ints) -> None:
        """Learns results of its own points. Those from before `begin` are like any others."""
        for row in np.flatnonzero(np.isin(tags, self.out.tag[self.out.gain > 0])):
            if tags[row] >= self.judged:
                self._judge(self.out[self.out.tag == tags[row]], results.y[row])
        self.spent += int(np.isin(tags, self.out.tag).sum())
        self.out = self.out[~np.isin(self.out.tag, tags)]
        self.learn(results)

    def learn(self, results: Known) -> None:
        """A result with other choices is of another function."""
        unordered = self.problem.unordered
        alike = (results.x[:, unordered] == self.opening.base[unordered]).all(axis=1)
        if alike.any() and not self.over:
            self.known = self.known.joined(results[alike])
            self.known = self._keep(self.known)
            self.news += int(alike.sum())

    def _judge(self, step: Sent, y: Floats) -> None:
        radius, length = float(step.radius[0]), float(step.length[0])
        rho = (self._merit(step.before[0]) - self._merit(y)) / step.gain[0]
        if np.isnan(rho):
            self._resize(_CRASH_SHRINK * radius, doubt=False)
        elif rho < _POOR:
            self._resize(
                max(_SHRINK * min(radius, 1.5 * length), _MOST_SHRINK * radius), doubt=True
            )
        else:
            self._resize(
                max(_SHRINK * radius, length * (_GROW if rho >= _GOOD else 1)), doubt=False
            )

    def _resize(self, radius: float, doubt: bool) -> None:
        self.radius, self.doubted = radius, doubt
        self.over |= radius < _SMALLEST
