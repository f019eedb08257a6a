"""The findings as a note for people: what matters, what holds the design back, what to try."""

import math
import shlex
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from obverse.errors import counted
from obverse_server.analysis.failures import Gathering
from obverse_server.analysis.importance import GOOD_ENOUGH, MOST_VARIABLES
from obverse_server.api.findings.evidence import Evidence
from obverse_server.api.findings.holding import Hold
from obverse_server.api.findings.influence import Influence, Ranges, too_wide
from obverse_server.api.findings.words import amount, figure, listed, setting

_SLIGHT = 0.01
"""A variable of less importance hardly matters."""
_MOST_REMARKS = 8


@dataclass(frozen=True)
class Note:
    evidence: Evidence
    influences: dict[str, Influence]
    """For the outputs that were modelled."""
    holds: list[Hold]
    gathering: Gathering | None

    def text(self, advice: list[str]) -> str:
        sections = {
            "What matters": list(self._what_matters()),
            f"What holds the {'front' if self.evidence.spec.pareto else 'best design'} back"
            if self.evidence.front
            else "Failures": self.remarks(),
            "What to try": advice,
        }
        parts = [
            "\n".join([title, *(f"- {line}" for line in lines)])
            for title, lines in sections.items()
            if lines
        ]
        return "\n\n".join([self._opening(), *parts])

    def _opening(self) -> str:
        evidence, spec = self.evidence, self.evidence.spec
        results, failed = int((~evidence.failed).sum()), int(evidence.failed.sum())
        basis = counted(results, "result") + (
            f" and {counted(failed, 'failure')}" if failed else ""
        )
        sample = "a sample of " if evidence.sampled else ""
        opening = f"This note on {shlex.quote(spec.name)} is drawn from {sample}{basis}."
        if not (best := evidence.best):
            return opening
        (name,) = spec.objectives
        value = amount(spec, name, evidence.front_values(name)[0])
        about = "estimated at" if best.estimate else "="
        return f"{opening} The best design is trial {best.id}, with {name} {about} {value}."

    # What matters

    def _what_matters(self) -> Iterator[str]:
        if too_wide(self.evidence):
            yield f"Importance needs at most {MOST_VARIABLES} variables, and fewer choices."
            return
        unknown = defaultdict(list)
        for name, influence in self.influences.items():
            if influence.importance:
                yield self._depends(name, influence)
            else:
                unknown[self._why_unknown(name, influence)].append(name)
        yield from (f"No answer for {listed(names)}: {why}." for why, names in unknown.items())
        if left := len(self.evidence.outputs) - len(self.influences):
            yield f"{counted(left, 'other output')} further from their limits are left out."
        if any(influence.importance for influence in self.influences.values()):
            yield (
                "Each figure is the share of the output's variance in which that variable takes "
                "part. R2 says how well a model predicts results that it was not given; 1 is exact."
            )

    def _depends(self, name: str, influence: Influence) -> str:
        shares = [f"{n} ({s:.2f})" for n, s in influence.importance.items() if s >= _SLIGHT]
        slight = [n for n, share in influence.importance.items() if share < _SLIGHT]
        sentence = f"{name} depends on {listed(shares) or 'no single variable'}"
        if len(shares) > 1:
            sentence = f"{name} depends most on {shares[0]}, then on {listed(shares[1:])}"
        if slight:
            sentence += f"; {listed(slight)} hardly matter{'s' if len(slight) == 1 else ''}"
        quality = math.floor(100 * (influence.quality or 0)) / 100
        return f"{sentence}. This holds {self._where(influence.region)} (R2 {quality:.2f})."

    def _where(self, region: Ranges) -> str:
        spec = self.evidence.spec
        parts = [
            f"{name} = {setting(spec, name, low)}"
            if low == high
            else f"{name} from {setting(spec, name, low)} to {setting(spec, name, high)}"
            for name, (low, high) in region.items()
        ]
        near = f"only near the {'front' if spec.pareto else 'best design'}, for {listed(parts)}"
        wherever = ["the rules are kept"] * bool(spec.rules)
        wherever += ["the simulation does not fail"] * bool(self.evidence.failed.any())
        where = near if region else "over the whole ranges"
        return f"{where}, where {listed(wherever)}" if wherever else where

    def _why_unknown(self, name: str, influence: Influence) -> str:
        values = self.evidence.outputs[name]
        values = values[np.isfinite(values)]
        if len(values) > 1 and values.min() == values.max():
            return "every result has the same value"
        if influence.quality is None:
            return "there are too few results at different designs"
        if influence.quality >= GOOD_ENOUGH:
            return "the trials cover too little of the ranges"
        return (
            "a model could not predict the results that it was not given "
            f"(R2 {max(influence.quality, 0):.2f}, and {GOOD_ENOUGH} is needed)"
        )

    # What holds it back

    def remarks(self) -> list[str]:
        evidence, lines = self.evidence, []
        if evidence.front and evidence.front[0].violation > 0:
            lines.append("No design meets every constraint. The best misses them by the least.")
        elif evidence.front and not self.holds:
            lines.append("It rests on no bound and on no limit.")
        lines += map(self._remark, self.holds[:_MOST_REMARKS])
        if rest := self.holds[_MOST_REMARKS:]:
            lines.append(f"So do {listed([f'the {h.side} of {h.name}' for h in rest])}.")
        if found := self.gathering:
            lines.append(
                f"Failures gather where {self.failing()}: {found.failed:,} of the "
                f"{found.trials:,} trials there failed."
            )
        return lines

    def failing(self) -> str:
        """Where failures gather."""
        assert self.gathering
        spec, (j, low, high, *_) = self.evidence.spec, self.gathering
        name = list(spec.variables)[j]
        if low == high:
            return f"{name} is {setting(spec, name, low)}"
        side, code = ("most", high) if math.isinf(low) else ("least", low)
        return f"{name} is at {side} {setting(spec, name, code)}"

    def _remark(self, hold: Hold) -> str:
        evidence, spec = self.evidence, self.evidence.spec
        limit = amount(spec, hold.name, hold.limit)
        demand = {"min": "at least ", "max": "at most ", "equals": ""}[hold.side] + limit
        if spec.pareto:
            what = f"its {hold.side}, {limit}" if hold.is_bound else f"its limit, {limit}"
            verb = "misses" if evidence.front[0].violation > 0 and not hold.is_bound else "is at"
            share = hold.designs / len(evidence.front)
            return f"{hold.name} {verb} {what}, in {share:.0%} of the designs."
        if hold.is_bound:
            return f"{hold.name} is at its {hold.side}, {limit}.{self._price(hold)}"
        value = amount(spec, hold.name, evidence.front_values(hold.name)[0])
        return f"{hold.name} must be {demand}, and is {value}.{self._price(hold)}"

    def _price(self, hold: Hold) -> str:
        spec = self.evidence.spec
        if hold.price is None:
            feasible = self.evidence.front[0].violation == 0
            return " The trials cannot tell its price." if feasible and not hold.is_bound else ""
        (objective,) = spec.objectives
        # A price is a slope, so it is told for a small move: about a hundredth of the limit.
        step = 10.0 ** math.floor(math.log10(abs(hold.limit) or self._scale(hold)) - 1.5)
        change = hold.price * hold.outward * step
        return (
            f" If the {'bound' if hold.is_bound else 'limit'} were {amount(spec, hold.name, step)} "
            f"{'lower' if hold.side == 'min' else 'higher'}, {objective} would be about "
            f"{amount(spec, objective, abs(change), 2)} {'lower' if change < 0 else 'higher'}"
            f" (a price of {figure(hold.price, 3)})."
        )

    def _scale(self, hold: Hold) -> float:
        if hold.is_bound:
            low, high = self.evidence.spec.variables[hold.name].bounds
            return high - low
        return (hold.name in self.evidence.outputs and self.evidence.spread(hold.name)) or 1.0
