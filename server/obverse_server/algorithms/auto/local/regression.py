"""A trust region whose models are fitted to all the results nearby."""

import numpy as np

from obverse_server.algorithms.auto.designs import unseen
from obverse_server.algorithms.auto.local import exact
from obverse_server.algorithms.auto.local.known import Known
from obverse_server.algorithms.auto.local.region import Fit, Sent, TrustRegion
from obverse_server.algorithms.auto.local.step import Subproblem
from obverse_server.algorithms.auto.local.taylor import Taylor
from obverse_server.algorithms.points import Candidates, Floats

_OPENING, _OPENING_OF_A_FIT = 0.2, 0.1
_FIRST_RADIUS = 0.4
_SURPLUS, _MOST_RESULTS = 1.5, 150
_FAR = 2.0
_PROBE = 0.5
_LEVERAGE = 25.0
_RIDGE = 1e-3
_RATE, _RATE_CON = 0.3, 0.0
_FLAT = 0.01
_WIDEST = 0.5
_THIN = 0.3
_BESIDE = 1.0
_PAIRS_CON = True


class RegressionRegion(TrustRegion):
    @property
    def _capacity(self) -> int:
        d = int((~self.problem.unordered).sum())
        return max(min(int(_SURPLUS * (d + 1) * (d + 2) / 2), _MOST_RESULTS), 3 * d + 3)

    def begin(self, start: Floats, known: Known, simulate_start: bool) -> None:
        self._clear(_FIRST_RADIUS)
        problem, fitting = self.problem, self.problem.least_squares
        self.metric = np.eye(problem.dimension)
        size = _OPENING_OF_A_FIT if fitting else _OPENING
        self.opening.plan(
            start, size, not fitting and (_PAIRS_CON or not problem.constraints), self.rng
        )
        self.opening.with_base = simulate_start
        self.learn(_thinned(known, start, 2 * self._capacity))
        steps = self.known.x[~np.isnan(self.known.y).any(axis=1)] - start
        lengths = np.sort(np.linalg.norm(steps, axis=1))
        needed = np.count_nonzero(self.opening.offsets)
        if len(lengths) > needed and lengths[needed] < _FAR * _FIRST_RADIUS:
            self.opening.axes = self.opening.axes[:0]
            self.doubted = True

    def _keep(self, known: Known) -> Known:
        if len(known) <= 2 * self._capacity or (centre := self.centre()) is None:
            return known[-2 * self._capacity :]
        return known[np.sort(self._nearest(known, centre.x[0])[: 2 * self._capacity])]

    def _nearest(self, known: Known, x: Floats) -> np.ndarray:
        return np.argsort(np.linalg.norm((known.x - x) @ self.metric, axis=1), kind="stable")

    def _teachers(self, centre: Known) -> tuple[Known, int]:
        """The nearest results, and how many of their outputs to model."""
        known, k = self.known, self.problem.constraints
        known = known[~known.failed & (known.x != centre.x).any(axis=1)]
        whole = ~np.isnan(known.y).any(axis=1)
        width = 1 + k if np.isnan(centre.y).any() or not whole.any() else known.y.shape[1]
        known = known[whole] if width > 1 + k else known
        return known[self._nearest(known, centre.x[0])[: self._capacity]], width

    def _fit(self, centre: Known) -> Fit:
        (near, width), n = self._teachers(centre), 1 + self.problem.constraints
        y = np.vstack([centre.y, near.y])[:, :width]
        if width > n:  # What is left of the objective beside the residuals' squares, if anything.
            rest = y[:, 0] - (y[:, n:] ** 2).sum(axis=1)
            y[:, 0] = np.where(np.abs(rest) > 1e-12 * y[:, 0], rest, 0)
        taylor = Taylor(near.x - centre.x, self._metric())
        model, amplitudes = taylor.fit(y[0], y[1:])
        return Fit(
            model, lambda h: amplitudes * np.sqrt(taylor.variance(h[None], taylor.remainder))
        )

    def _inform(self, centre: Known, step: Sent | None, count: int) -> Candidates | None:
        problem, metric, x = self.problem, self._metric(), centre.x[0]
        beside = step is not None or len(self.out) > 0
        if beside and len(self.out) > 2 * problem.dimension + 2:
            return None
        if step is not None:
            x, metric = step.x[0], metric * max(1, self.radius / step.length[0] / _BESIDE)
        s = (np.vstack([self._teachers(centre)[0].x, self.out.x]) - x) @ metric
        s /= np.maximum(np.linalg.norm(s, axis=1, keepdims=True) / _FAR, 1) ** 3
        spreads, directions = np.linalg.eigh(s.T @ s)
        steps = _PROBE * np.vstack([directions.T, -directions.T]) @ np.linalg.inv(metric)
        points = exact.designs(problem, x + steps * ~problem.unordered)
        leverage = (((points - x) @ metric @ directions) ** 2 / (spreads + _RIDGE)).sum(axis=1)
        leverage *= unseen(problem, points, self._seen())
        if wall := self._wall(centre.x[0]):
            leverage *= wall.holds((points - centre.x) @ self._metric())
        if leverage.max() <= (0 if beside else _LEVERAGE):
            return None
        points = points[leverage > 0.7 * leverage.max()]
        expected = self._subproblem(centre.x[0], self._fit(centre).model).expected(points)
        return Candidates.of(points[[np.argmin(self._merit(expected))]], "probe")

    def _adapt(self, sub: Subproblem) -> None:
        rate = _RATE_CON if self.problem.constraints else _RATE
        metric, axes = self.metric, np.linalg.inv(sub.metric)
        _, slopes, hessian = sub.expansion(0 * sub.centre, self.multipliers)
        bends, directions = np.linalg.eigh(axes @ hessian @ axes.T)
        slight = _FLAT * (np.abs(bends).max() + np.linalg.norm(axes @ slopes[:, 0])) + 1e-300
        logs = np.log(np.maximum(np.abs(bends), slight))
        if np.isfinite(logs).all():
            metric = metric @ directions * np.exp(rate * (logs - logs.mean()) / 2)
        left, stretch, _ = np.linalg.svd(metric)
        stretch = np.maximum(stretch, np.maximum(self.radius / _WIDEST, 1e-6 * stretch[0]))
        self.metric = left * stretch


def _thinned(known: Known, x: Floats, most: int) -> Known:
    """The nearest to `x`, without those that lie beside a nearer one, as an earlier search's do."""
    distances = np.linalg.norm(known.x - x, axis=1)
    kept: list[int] = []
    for row in np.argsort(distances, kind="stable").tolist():
        gaps = np.linalg.norm(known.x[kept] - known.x[row], axis=1)
        if (gaps > max(_THIN * distances[row], _RIDGE)).all():
            kept.append(row)
            if len(kept) == most:
                break
    return known[kept]
