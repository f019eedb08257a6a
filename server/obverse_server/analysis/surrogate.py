"""Models that stand in for an output over a region, and can be cross-validated."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from obverse_server.analysis.arrays import Floats
from obverse_server.analysis.gaussian_process import Prior, Process, bell, learn, matern

_PRIORS = Prior(matern, length=2.0), Prior(bell, length=0.4, spread=2.5)
"""One for broad trends with kinks, and one for smooth waves."""
_STRETCH = 12**0.5
"""Makes an even cover of the region spread by 1, as the process expects."""
_SKEWED = 3.0
"""With values this many times apart, the logarithm may be easier to model."""
_FOLDS = 6

Model = Callable[[Floats], Floats]


def held_out(kind: Callable[[Floats, Floats], Model], x: Floats, y: Floats) -> Floats:
    """The prediction of each result by a model that was made without its fold of the results."""
    predicted, folds = np.empty_like(y), np.arange(len(y)) % _FOLDS
    for held in (folds == fold for fold in range(_FOLDS)):
        predicted[held] = kind(x[~held], y[~held])(x[held])
    return predicted


def surrogates(x: Floats, y: Floats) -> Iterator["Surrogate"]:
    """The models worth trying, the likeliest first. The region is a cube of width 1 about 0."""
    skewed = y.min() > 0 and y.max() > _SKEWED * y.min()
    for prior in _PRIORS:
        for logarithmic in (False, True) if skewed else (False,):
            yield Surrogate(x, y, prior, logarithmic)


class Surrogate:
    """A Gaussian process of an output, or of its logarithm."""

    def __init__(self, x: Floats, y: Floats, prior: Prior, logarithmic: bool) -> None:
        self._x, self._y, self._prior, self._logarithmic = x, y, prior, logarithmic
        z, sources = np.log(y) if logarithmic else y, np.ones((len(y), 1))
        self._centre, self._size = float(z.mean()), float(z.std()) or 1.0
        x, z = _STRETCH * x, (z - self._centre) / self._size
        self._process = Process(learn(x, z, sources, prior), x, z, sources)

    def __call__(self, x: Floats) -> Floats:
        return self._output(self._process(_STRETCH * x))

    def doubt(self, x: Floats) -> Floats:
        """The variance of each prediction."""
        variance = self._size**2 * self._process.doubt(_STRETCH * x)
        return variance * self(x) ** 2 if self._logarithmic else variance

    def left_out(self) -> Floats:
        """The prediction of each result from the others."""
        return self._output(self._process.left_out())

    def held_out(self) -> Floats:
        """As `left_out`, with the settings learned anew too. A few results can flatter those."""
        kind = partial(Surrogate, prior=self._prior, logarithmic=self._logarithmic)
        return held_out(kind, self._x, self._y)

    def _output(self, z: Floats) -> Floats:
        z = self._centre + self._size * z
        return np.exp(np.minimum(z, 50)) if self._logarithmic else z
