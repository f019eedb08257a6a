"""Keeping a study's rules, whatever the algorithm."""

from dataclasses import replace

from obverse_server.algorithms.interface import Algorithm, Budget, Jump, Problem
from obverse_server.algorithms.points import Candidates, Population
from obverse_server.algorithms.state import Snapshot


class KeepingRules(Algorithm):
    """`search`, with each point that breaks a rule moved to the nearest that breaks none.

    The search is told the moved point, so it goes on from there. To drop such points instead would
    never reach a best design that lies on a rule, nor any design under an `equals`.
    """

    def __init__(self, search: Algorithm, problem: Problem) -> None:
        self.search = search
        self.problem = problem

    @property
    def wants_residuals(self) -> bool:
        return self.search.wants_residuals

    @property
    def finished(self) -> bool:
        return self.search.finished

    def ask(self, count: int, budget: Budget) -> Candidates:
        candidates = self.search.ask(count, budget)
        return replace(candidates, x=self.problem.repair(candidates.x))

    def tell(self, results: Population) -> list[Jump]:
        return self.search.tell(results)

    def adopt(self, results: Population) -> None:
        self.search.adopt(results)

    def inform(self, results: Population) -> None:
        self.search.inform(results)

    def snapshot(self) -> Snapshot:
        return self.search.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.search.restore(snapshot)
