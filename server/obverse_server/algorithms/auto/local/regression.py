"""A trust region whose models are fitted to the results nearby, and whose shape follows them."""

import numpy as np

from obverse_server.algorithms.auto.designs import unseen
from obverse_server.algorithms.auto.local import exact
from obverse_server.algorithms.auto.local.known import Known
from obverse_server.algorithms.auto.local.region import Fit, Sent, TrustRegion
from obverse_server.algorithms.auto.local.step import Subproblem
from obverse_server.algorithms.auto.local.taylor import Taylor
from obverse_server.algorithms.points import Candidates, Floats, Ints

_OPENING, _OPENING_OF_A_FIT, _FIRST_RADIUS = 0.2, 0.1, 0.4
"""Tuned: the opening's steps, and Delta after it. Residuals need no curvature, and so no pairs."""
_SURPLUS, _FEWEST, _MOST_RESULTS = 1.5, 3, 150
"""Tuned: results for each term of a quadratic. Limit: at least so many a variable, and at most."""
_FAR, _FADING = 2.0, 3
"""Theory: beyond so many radii, a result's worth fades as Taylor's remainder grows."""
_PROBE, _LEVERAGE, _NEARLY = 0.5, 25.0, 0.7
"""Tuned: a probe's length in radii; the leverage that calls for one; and the share that will do."""
_BESIDE = 2
"""Tuned: the most points out at once, for each variable. Further workers get samples."""
_RATE, _FLAT = 0.15, 0.01
"""Tuned: how fast the region takes the Hessian's shape, and the share of it that is only error."""
_THIN = 0.3
"""Tuned: an earlier result is passed over if another is within this share of its distance."""
_WIDEST, _CONDITION, _RIDGE = 0.5, 1e-6, 1e-3
"""Limit: the region's reach in the cube, the ratio of its axes, and the least spread."""


class RegressionRegion(TrustRegion):
    @property
    def _capacity(self) -> int:
        d = int((~self.problem.unordered).sum())
        return max(min(int(_SURPLUS * (d + 1) * (d + 2) / 2), _MOST_RESULTS), _FEWEST * (d + 1))

    def begin(self, start: Floats, known: Known, simulate_start: bool) -> None:
        self._clear(_FIRST_RADIUS)
        self.metric, fitting = np.eye(len(start)), self.problem.least_squares
        self.opening.plan(start, _OPENING_OF_A_FIT if fitting else _OPENING, not fitting, self.rng)
        self.opening.with_base = simulate_start
        self.learn(_thinned(known, start, 2 * self._capacity))
        lengths = np.linalg.norm(self.known.x[self.known.whole] - start, axis=1)
        if (lengths < _FAR * _FIRST_RADIUS).sum() > np.count_nonzero(self.opening.offsets):
            self.opening.skip()
            self.doubted = True

    def _remember(self, results: Known) -> None:
        super()._remember(results)
        if len(self.known) > (most := 2 * self._capacity):
            centre = self._centre() or self.known[-1:]
            self.known = self.known[np.sort(self._nearest(self.known, centre)[:most])]

    def _nearest(self, known: Known, centre: Known) -> Ints:
        return np.argsort(np.linalg.norm((known.x - centre.x) @ self.metric, axis=1), kind="stable")

    def _teachers(self, centre: Known) -> tuple[Known, int]:
        """The nearest results, and how many outputs to model: residuals too, if there are any."""
        known = self.known[~self.known.failed & (self.known.x != centre.x).any(axis=1)]
        whole = centre.whole[0] and known.whole.any()
        known, width = (known[known.whole], known.y.shape[1]) if whole else (known, 1 + self._k)
        return known[self._nearest(known, centre)[: self._capacity]], width

    def _fit(self, centre: Known) -> Fit:
        near, width = self._teachers(centre)
        y = Known.modelled(np.vstack([centre.y, near.y])[:, :width], self._k)
        taylor = Taylor(near.x - centre.x, self._scaled_metric(), y)
        return Fit(taylor.model, taylor.errors)

    def _probe(self, centre: Known, step: Sent | None) -> Candidates | None:
        """Goes where the results nearby say least of the slopes. A probe's opposite comes next."""
        problem, metric, x = self.problem, self._scaled_metric(), centre.x[0]
        if len(self.out) > _BESIDE * (problem.dimension + 1):
            return None
        if step is not None:  # It is likely to be the next centre.
            x, metric = step.x[0], metric * max(1, self.radius / step.length[0])
        s = (np.vstack([self._teachers(centre)[0].x, self.out.x]) - x) @ metric
        s /= np.maximum(np.linalg.norm(s, axis=1, keepdims=True) / _FAR, 1) ** _FADING
        spreads, directions = np.linalg.eigh(s.T @ s)
        steps = _PROBE * np.vstack([directions.T, -directions.T]) @ np.linalg.inv(metric)
        points = exact.designs(problem, x + steps * ~problem.unordered)
        leverage = (((points - x) @ metric @ directions) ** 2 / (spreads + _RIDGE)).sum(axis=1)
        leverage *= unseen(problem, points, self._seen())
        if wall := self._wall(centre.x[0]):
            leverage *= wall.holds((points - centre.x) @ self._scaled_metric())
        if leverage.max() <= (0 if self.out else _LEVERAGE):
            return None
        points = points[leverage > _NEARLY * leverage.max()]
        expected = self._subproblem(centre.x[0], self._fit(centre).model).expected(points)
        return Candidates.of(points[[self.merit.best(expected)]], "probe")

    def _adapt(self, sub: Subproblem) -> None:
        """Beside a constraint, the objective's curvature is not the shape of the good region."""
        metric, axes = self.metric, np.linalg.inv(sub.metric)
        if not self._k:
            _, slopes, hessian = sub.expansion(0 * sub.centre, np.zeros(0))
            bends, directions = np.linalg.eigh(axes @ hessian @ axes.T)
            slight = _FLAT * (np.abs(bends).max() + np.linalg.norm(axes @ slopes[:, 0]))
            logs = np.log(np.maximum(np.abs(bends), slight + np.finfo(float).tiny))
            metric = metric @ directions * np.exp(_RATE * (logs - logs.mean()) / 2)
        left, stretch, _ = np.linalg.svd(metric)
        self.metric = left * np.maximum(
            stretch, max(self.radius / _WIDEST, _CONDITION * stretch[0])
        )


def _thinned(known: Known, x: Floats, most: int) -> Known:
    """The nearest to `x`, without those that crowd a nearer one, as an earlier search's do."""
    distances = np.linalg.norm(known.x - x, axis=1)
    kept: list[int] = []
    for row in np.argsort(distances, kind="stable").tolist():
        gaps = np.linalg.norm(known.x[kept] - known.x[row], axis=1)
        if len(kept) < most and (gaps > max(_THIN * distances[row], _RIDGE)).all():
            kept.append(row)
    return known[kept]
