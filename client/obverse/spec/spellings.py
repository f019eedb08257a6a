"""The other ways in which people write a word that has one meaning."""

import re
from typing import Any

from pydantic import BeforeValidator


class Spellings(dict[str, str]):
    """Words by their spelling. Capitals do not matter, nor do hyphens, underscores and spaces."""

    def __init__(self, others: dict[str, str]) -> None:
        """`others` has each word's other spellings, with spaces between them."""
        super().__init__(
            (_bare(each), word) for word, more in others.items() for each in (word, *more.split())
        )

    def meaning(self, written: Any) -> Any:
        """The word that is meant, or else `written` as it is."""
        return self.get(_bare(written), written) if isinstance(written, str) else written


def _bare(word: str) -> str:
    return re.sub(r"[-_ ]", "", word).lower()


def spelled(spellings: Spellings) -> BeforeValidator:
    return BeforeValidator(spellings.meaning)


GOALS = Spellings(
    {"minimize": "min minimise minimum", "maximize": "max maximise maximum", "least_squares": ""}
)
TYPES = Spellings({"real": "float double continuous", "int": "integer"})
SCALES = Spellings({"linear": "lin", "log": "logarithmic log10"})
MODES = Spellings({"generational": "", "steady": "steady-state"})
ALGORITHMS = Spellings(
    {
        "auto": "",
        "de": "differential-evolution",
        **dict.fromkeys(["ode", "rde", "ode-tvjr1", "ode-tvjr2", "ode-pgj"], ""),
        "ga": "genetic-algorithm",
        "oga": "",
        "pso": "particle-swarm",
        "opso": "",
        "2pso": "",
        "nsga2": "nsga-ii",
        "onsga2": "onsga-ii",
        "grid": "",
        "lhs": "latin-hypercube",
        "sobol": "",
        "random": "",
    }
)
