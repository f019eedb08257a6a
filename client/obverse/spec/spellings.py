"""The other ways in which people write a word that has one meaning."""

import re
from typing import Any

from pydantic import BeforeValidator


class Spellings(dict[str, str]):
    """Words by their spelling. Capitals do not matter, nor do hyphens, underscores and spaces."""

    def __init__(self, others: dict[str, str]) -> None:
        """`others` has each word's other spellings, with spaces between them."""
        super().__init__(
            (bare(each), word) for word, more in others.items() for each in (word, *more.split())
        )

    def meaning(self, written: Any) -> Any:
        """The word that is meant, or else `written` as it is."""
        return self.get(bare(written), written) if isinstance(written, str) else written


def bare(word: str) -> str:
    """What the spellings of a word have in common."""
    return re.sub(r"[-_ ]", "", word).lower()


def spelled(spellings: Spellings) -> BeforeValidator:
    return BeforeValidator(spellings.meaning)


GOALS = Spellings(
    {
        "minimize": "min minimise minimum",
        "maximize": "max maximise maximum",
        "least_squares": "least_square",
    }
)
TYPES = Spellings({"real": "float double continuous", "int": "integer whole"})
SCALES = Spellings({"linear": "lin", "log": "logarithmic log10"})
MODES = Spellings({"generational": "", "steady": "steady-state"})
ALGORITHMS = Spellings(
    {
        "auto": "",
        "de": "differential-evolution",
        **dict.fromkeys(["ode", "rde", "ode-tvjr1", "ode-tvjr2", "ode-pgj"], ""),
        "ga": "genetic-algorithm",
        "oga": "",
        "pso": "particle-swarm particle-swarm-optimization",
        "opso": "",
        "2pso": "",
        "nsga2": "nsga-ii",
        "onsga2": "onsga-ii",
        "grid": "grid-search full-factorial",
        "lhs": "latin-hypercube latin-hypercube-sampling",
        "sobol": "",
        "random": "random-search monte-carlo",
    }
)
