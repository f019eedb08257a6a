"""What a panel's study must say, worked out from what was done to it. It imports no Obverse."""

from dataclasses import dataclass, field
from math import isclose

from tests.study.stateful.panel import Panel


def outputs_of(panel, runs, t):
    """The study's outputs from the runs of its cases, or None if a run or a reading is missing."""
    name = panel.names
    try:
        by_case = {case: runs[case, load] for case, load in panel.cases or [("", 1)]}
        outputs = {name["cost"]: max(panel.cost_of(*each, t) for each in by_case.items())}
    except KeyError:
        return None
    own = by_case.values()
    if panel.drag:
        worst = max if panel.drag == "minimize" else min
        outputs[name["drag"]] = worst(read[name["drag"]] for read in own)
    if panel.stress:
        low, high = panel.stress
        stresses = sorted(read[name["stress"]] for read in own)
        middle = (low + high) / 2 if low else 0
        outputs[name["stress"]] = max(stresses, key=lambda stress: abs(stress - middle))
    return outputs


def meanings(panel):
    """Two definitions mean the same by an output if they have the same entry for it."""
    name, cases = panel.names, frozenset(panel.cases)
    found = {name["cost"]: (cases, panel.cost, panel.case_values.get("b", {}).get("rate"))}
    if panel.drag:
        found[name["drag"]] = cases and (cases, panel.drag)
    if panel.stress:
        low, high = panel.stress
        found[name["stress"]] = cases and (cases, low and low + high)
    return found


def same(one, other):
    """To the last bit, which a variable may lose when it is fixed at that value."""
    return one == other or (
        float in (type(one), type(other)) and isclose(one, other, rel_tol=3e-16)
    )


@dataclass
class Fact:
    """One trial that has ended."""

    params: dict
    """As its worker was given them."""
    panel: Panel
    """The definition that it was handed out or imported under."""
    runs: dict | None = None
    alone: dict | None = None
    """The outputs of an import that came without what they were computed from."""
    given_up: bool = False
    discarded: bool = False
    early: bool = False
    """It was handed out before the study had any formulas."""


@dataclass
class Oracle:
    panel: Panel
    facts: dict = field(default_factory=dict)
    z_in_the_deck: float | None = None
    """The value that z has while the study does not name it."""
    unrecorded: dict | None = None
    """The first cases of a study that was made without them, until some file gives them."""
    has_formulas: bool = True

    def revise(self, new):
        old, self.panel, self.has_formulas = self.panel, new, True
        if self.unrecorded == new.case_values:
            self.unrecorded = None
        if self.z_in_the_deck is None and (old.z is None) != (new.z is None):
            z = old.z or new.z
            self.z_in_the_deck = 1 if isinstance(z, tuple) else z

    def outputs(self, fact):
        """None if it failed, or lacks one."""
        if fact.early and self.unrecorded and self.has_formulas:
            return None
        if fact.alone:
            then, now = meanings(fact.panel), meanings(self.panel)
            same = now.items() <= then.items()
            return {name: fact.alone[name] for name in now} if same else None
        t = fact.params[self.panel.names["t"]]
        return fact.runs and outputs_of(self.panel, fact.runs, t)

    def inside(self, fact):
        panel, params = self.panel, fact.params
        t, ribs = params[panel.names["t"]], params[panel.names["ribs"]]
        counts = range(panel.ribs[0], panel.ribs[1] + 1) if len(panel.ribs) == 2 else panel.ribs
        z, wanted = params.get("z", self.z_in_the_deck), panel.z or self.z_in_the_deck
        used = ribs * (panel.used or 0)
        return (
            panel.t[0] <= t <= panel.t[1]
            and params["kind"] in panel.kinds
            and (ribs in counts or (panel.when and params["kind"] != "ribbed"))
            and (wanted[0] <= z <= wanted[1] if isinstance(wanted, tuple) else same(z, wanted))
            and (not used or params.get("used", used) == used <= (panel.most_used or used))
        )

    def front(self):
        """The ids of the best trial or the Pareto front. Of equal results, the first stands."""
        results = {
            id: outputs
            for id, fact in sorted(self.facts.items())
            if not fact.discarded and self.inside(fact) and (outputs := self.outputs(fact))
        }
        least = min(map(self.violation, results.values()), default=0)
        costs = {id: self._costs(o) for id, o in results.items() if self.violation(o) == least}

        def beats(one, other):
            no_worse = all(a <= b for a, b in zip(costs[one], costs[other], strict=True))
            return no_worse and (costs[one] != costs[other] or one < other)

        return [id for id in costs if not any(beats(other, id) for other in costs)]

    def violation(self, outputs):
        if not self.panel.stress:
            return 0
        (low, high), stress = self.panel.stress, outputs[self.panel.names["stress"]]
        return max((stress - high) / high, (low - stress) / low if low else 0, 0)

    def _costs(self, outputs):
        name, drag = self.panel.names, self.panel.drag
        sign = {"minimize": [1], "maximize": [-1], None: []}[drag]
        return [outputs[name["cost"]], *(each * outputs[name["drag"]] for each in sign)]
