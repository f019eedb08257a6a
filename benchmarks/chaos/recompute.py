"""A study's best trials, worked out from its history in the plainest way."""

from benchmarks.chaos.studies import Spec
from obverse import Trial


def leaders(definition: Spec, trials: list[Trial]) -> list[int]:
    """The ids of the best trial or the Pareto front. Of equal results, the first stands."""
    counting = [t for t in trials if t.state == "completed" and inside(definition, t)]
    least = min((_violation(definition, trial) for trial in counting), default=0)
    costs = {t.id: _costs(definition, t) for t in counting if _violation(definition, t) == least}

    def beats(one: int, other: int) -> bool:
        no_worse = all(a <= b for a, b in zip(costs[one], costs[other], strict=True))
        return no_worse and (costs[one] != costs[other] or one < other)

    return [trial for trial in costs if not any(beats(other, trial) for other in costs)]


def inside(definition: Spec, trial: Trial) -> bool:
    return all(
        trial.params[name] in variable["choices"]
        if "choices" in variable
        else variable["min"] <= trial.params[name] <= variable["max"]
        for name, variable in definition["variables"].items()
    )


def _violation(definition: Spec, trial: Trial) -> float:
    """There is one constraint, so its scale does not matter."""
    return float(max(trial.outputs["stress"] - definition["constraints"]["stress"]["max"], 0))


def _costs(definition: Spec, trial: Trial) -> list[float]:
    goals = definition["objectives"].items()
    return [trial.outputs[name] * (1 if goal == "minimize" else -1) for name, goal in goals]
