"""What people write in place of a key, often from the habits of another optimizer."""

from collections.abc import Collection
from difflib import get_close_matches

from obverse.spec.spellings import bare

_CLOSE = 0.72
_MISNOMERS = {
    "min": "lower low lo lb minimum lower_bound lower_bounds from min_value xl at_least ge gt",
    "max": "upper high hi ub maximum upper_bound upper_bounds to stop end max_value xu at_most "
    "le lt limit",
    "choices": "values options levels categories list set elements enum",
    "start": "initial init default baseline guess x0 nominal initial_point initial_value",
    "step": "increment resolution step_size delta q",
    "count": "n size length number",
    "expr": "expression formula equation",
    "value": "fixed constant const",
    "when": "if condition only_if active_if depends_on",
    "type": "dtype kind",
    "equals": "eq equal equal_to target value exactly",
    "tolerance": "tol eps epsilon",
    "goal": "direction sense type mode objective",
    "name": "study study_name title method",
    "budget": "trials n_trials max_trials num_trials evaluations max_evaluations max_evals "
    "max_function_evaluations iterations max_iterations maxiter runs samples simulations",
    "seed": "random_seed random_state",
    "max_time": "time_limit walltime max_duration",
    "stall_after": "patience stall early_stopping",
    "variables": "parameters params inputs design_variables vars search_space space bounds",
    "objectives": "goals metrics",
    "constraints": "limits rules",
    "algorithm": "method optimizer optimiser sampler solver",
    "population": "population_size pop_size popsize particles swarm_size",
    "points": "levels samples n size steps partitions num",
    "simulator": "simulation sim model interface",
    "command": "cmd run exec executable program script analysis_driver",
    "templates": "input inputs input_file deck",
    "outputs": "results responses",
    "timeout": "time_limit max_time",
    "env": "environment",
    "cases": "load_cases scenarios",
    "column": "col field",
    "regex": "pattern re regexp",
    "file": "path filename",
    "mean": "average avg",
}
_MEANINGS = {key: set(map(bare, words.split())) for key, words in _MISNOMERS.items()}
_AT_THE_TOP = "at the top of the file, above the first [table]"
PLACES = {
    **dict.fromkeys(["name", "budget", "seed", "target", "max_time", "stall_after"], _AT_THE_TOP),
    **dict.fromkeys(["lease", "max_attempts", "noisy", "algorithm"], _AT_THE_TOP),
    **dict.fromkeys(["command", "commands", "templates", "files", "timeout"], "under [simulator]"),
    **{table: f"in [simulator.{table}]" for table in ("outputs", "cases", "env")},
    **dict.fromkeys(["population", "mode", "points"], "under [algorithm]"),
}
"""Where keys belong that are often put elsewhere."""


def meant(word: str, known: Collection[str]) -> str | None:
    """The one of `known` that a person who wrote `word` most likely meant, if any is likely."""
    word, spelled = bare(word[:100]), {bare(each): each for each in known}
    if word in spelled:
        return spelled[word]
    if named := [each for each in known if word in _MEANINGS.get(each, ())]:
        return named[0]
    return next((spelled[near] for near in get_close_matches(word, spelled, 1, _CLOSE)), None)
