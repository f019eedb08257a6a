"""A quadratic model of each output, as a function of a step h from a centre.

    y(h) = value + h slope + h^2 bend / 2 + (directions h)^2 weights / 2

The last term holds a full Hessian without a matrix for each output, as in Powell, "The NEWUOA
software for unconstrained optimization without derivatives".
"""

from dataclasses import dataclass, replace

import numpy as np

from obverse_server.algorithms.points import Floats


@dataclass(frozen=True)
class Quadratics:
    """For m outputs and d variables. Each array has a column for each output."""

    value: Floats
    """(m,)"""
    slope: Floats
    """(d, m)"""
    bend: Floats
    """(d, m). The second derivatives along the variables' own axes."""
    directions: Floats
    """(n, d)"""
    weights: Floats
    """(n, m). The further second derivatives along `directions`."""

    def __call__(self, h: Floats) -> Floats:
        """The outputs after one step (d,), or after each of several (rows, d)."""
        curved = h**2 @ self.bend + (h @ self.directions.T) ** 2 @ self.weights
        return np.asarray(self.value + h @ self.slope + curved / 2)

    def jacobian(self, h: Floats) -> Floats:
        """(d, m)"""
        along = self.directions.T * (self.directions @ h)
        return np.asarray(self.slope + h[:, None] * self.bend + along @ self.weights)

    def hessian(self, multipliers: Floats) -> Floats:
        """(d, d). Of the sum of the outputs, each times its multiplier."""
        matrix: Floats = (self.directions.T * (self.weights @ multipliers)) @ self.directions
        matrix.flat[:: len(matrix) + 1] += self.bend @ multipliers
        return matrix

    def moved(self, h: Floats) -> "Quadratics":
        """The same models, about the point that lies `h` from the centre."""
        return replace(self, value=self(h), slope=self.jacobian(h))

    def curved(self, directions: Floats, weights: Floats) -> "Quadratics":
        """With further second derivatives."""
        directions = np.vstack([self.directions, directions])
        return replace(self, directions=directions, weights=np.vstack([self.weights, weights]))

    def beside(self, other: "Quadratics", at: int) -> "Quadratics":
        """With the outputs of `other`, which has no `directions`, put in before column `at`."""
        weights = np.zeros((len(self.weights), len(other.value)))
        pairs = zip(
            (self.value, self.slope, self.bend, self.weights),
            (other.value, other.slope, other.bend, weights),
            strict=True,
        )
        value, slope, bend, weights = (
            np.concatenate([own[..., :at], new, own[..., at:]], axis=-1) for own, new in pairs
        )
        return Quadratics(value, slope, bend, self.directions, weights)

    @classmethod
    def separable(cls, value: Floats, slope: Floats, bend: Floats) -> "Quadratics":
        return cls(value, slope, bend, np.empty((0, len(slope))), np.empty((0, len(value))))
