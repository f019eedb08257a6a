"""A smooth function through given values: cubic radial basis functions over a quadratic trend.

The quadratic is part of the kernel. So the fit needs no least number of points: with few it takes
the least curvature that explains them, and with enough it finds any quadratic. Cubic
functions over a polynomial are those of Regis, "Constrained optimization by radial basis function
interpolation for high-dimensional expensive black-box problems with infeasible initial points".
The errors of leaving one out are from Rippa, "An algorithm for selecting a good value for the
parameter c in radial basis function interpolation".
"""

from typing import NamedTuple

import numpy as np

from obverse_server.algorithms.points import Floats, Ints

_TREND = 1000.0
"""Tuned: how much readier the fit is to explain values by the quadratic than by the rest."""
_CHOICE_TREND = 10.0
"""Tuned: the same for a constant effect of each choice."""
_CHOICE_DISTANCE = 0.5
"""Tuned: what a differing choice adds to a squared distance."""
_RIDGE, _NEAR, _TINY = 1e-9, 1e-12, 1e-100
"""Limit: floors for the tail, a distance and a divisor."""


class Sites(NamedTuple):
    """Points as the interpolant sees them, one a row, at a distance of about 1 from 0."""

    position: Floats
    """The ordered variables, in coordinates where distance means the same in every direction."""
    along: Floats
    """The same on the variables' own axes, along which curvature is the likeliest."""
    choices: Floats
    """The unordered variables, which are only ever equal or not."""

    def differing(self, other: "Sites") -> Floats:
        return np.asarray((self.choices[:, None] != other.choices).sum(axis=2), float)

    def squared_distances(self, other: "Sites") -> Floats:
        from scipy.spatial.distance import cdist  # A server starts without scipy.

        squares: Floats = cdist(self.position, other.position, "sqeuclidean")
        return squares + _CHOICE_DISTANCE * self.differing(other) if self.choices.size else squares


class Interpolant:
    def __init__(self, sites: Sites, values: Floats, checked: int, smoothing: float) -> None:
        """Fits each column of `values`, and checks the fit on the last `checked` rows."""
        self.sites = sites
        self._squares = _TREND * sites.along.T**2
        basis = self._basis(sites)
        n, terms = basis.shape
        system = np.zeros((terms, terms))
        system[:n], system[n:, :n] = basis, basis[:, n:].T
        # The ridge on the tail lets the sites be fewer than its terms, or lie in a plane.
        system.flat[:: terms + 1] += np.where(np.arange(terms) < n, smoothing, -_RIDGE)

        rows, columns = np.arange(n - checked, n), np.arange(checked)
        sides = np.zeros((terms, checked + values.shape[1]))
        sides[rows, columns], sides[:n, checked:] = 1, values
        solution = np.asarray(np.linalg.solve(system, sides), float)
        self.weights: Floats = solution[:, checked:]
        self.misses = self.weights[rows] / (solution[rows, columns][:, None] + _TINY)
        """By how much each checked value exceeds what the other rows predict for it."""

    def keep(self, columns: Ints) -> None:
        self.weights, self.misses = self.weights[:, columns], self.misses[:, columns]

    def __call__(self, sites: Sites) -> Floats:
        return self._basis(sites) @ self.weights

    def slopes(self, site: Sites) -> tuple[Floats, Floats]:
        """At one site, the derivatives of each column by `position` and by `along`."""
        own, z = self.sites.position, site.position[0]
        kernel, bowl, plane = self._terms()
        radii = np.sqrt(site.squared_distances(self.sites)[0])
        by_site = (z - own).T * (3 * radii) + own.T * (2 * _TREND * (own @ z))
        by_position = by_site @ kernel + 2 * z[:, None] * bowl + plane
        return by_position, 2 * site.along.T * (self._squares @ kernel)

    def curvature(self, site: Sites) -> tuple[Floats, Floats]:
        """The first column's second derivatives: a matrix by `position`, a diagonal by `along`."""
        own, away = self.sites.position, site.position - self.sites.position
        kernel, bowl, _ = (term[..., 0] for term in self._terms())
        radii = np.sqrt(site.squared_distances(self.sites)[0]) + _NEAR
        matrix = (away.T * (3 * kernel / radii)) @ away + 2 * _TREND * (own.T * kernel) @ own
        matrix += (3 * kernel @ radii + 2 * bowl) * np.eye(len(matrix))
        return matrix, 2 * self._squares @ kernel

    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """The weights of the sites, of the squared length of `position`, and of `position`."""
        n = len(self.sites.position)
        return self.weights[:n], self.weights[n + 1], self.weights[n + 2 :]

    def _basis(self, sites: Sites) -> Floats:
        z, own = sites.position, self.sites
        squares = sites.squared_distances(own)
        kernel = squares * np.sqrt(squares) + _TREND * (z @ own.position.T) ** 2
        kernel += sites.along**2 @ self._squares
        if own.choices.size:
            kernel -= _CHOICE_TREND * sites.differing(own)
        tail = np.ones((len(z), 1)), (z * z).sum(axis=1, keepdims=True), z
        return np.concatenate((kernel, *tail), axis=1)
