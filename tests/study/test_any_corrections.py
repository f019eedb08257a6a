"""Whatever is told and corrected, best, the front and the counts follow from the history alone."""

import random
from collections import Counter
from contextlib import ExitStack, suppress

import pytest

from benchmarks.chaos.recompute import leaders
from obverse import Failure, NotFoundError
from obverse_server import embedded
from tests.storage.databases import cluster, db, postgres

__all__ = ["cluster", "db", "postgres"]


def definition(rng):
    goals = rng.choice([["mass"], ["mass", "cost"], ["cost"]])
    names = ["auto", "nsga2", "random"] if len(goals) > 1 else ["auto", "ode", "pso", "lhs"]
    name = rng.choice(names)
    settings = {"population": 4, "mode": rng.choice(["steady", "generational"])}
    return {
        "name": "s",
        "budget": 500,
        "seed": 1,
        "algorithm": {"name": name, **({} if name in ("random", "lhs") else settings)},
        "variables": {
            "x": {"min": rng.choice([-4, -1]), "max": rng.choice([1, 4])},
            "metal": {"choices": rng.sample(["tin", "zinc", "lead"], rng.choice([2, 3]))},
        },
        "objectives": {goal: rng.choice(["minimize", "maximize"]) for goal in goals},
        "constraints": {"stress": {"max": rng.choice([2, 6])}},
    }


@pytest.mark.parametrize("seed", range(3))
def test_best_the_front_and_the_counts_equal_a_plain_recomputation(db, seed):
    rng, held, discarded, told, done = random.Random(seed), [], set(), {}, Counter()
    with ExitStack() as server:
        study = server.enter_context(embedded(db)).create_study(now := definition(rng))
        for _ in range(70):
            action = rng.choice(["tell"] * 5 + ["discard", "undo", "retry", "revise", "restart"])
            some = [trial for trial in told if rng.random() < 0.2]
            with suppress(NotFoundError):
                if action == "tell":
                    held += study.ask(3)
                    rng.shuffle(held)
                    for trial in [held.pop() for _ in held[1:] or held]:
                        outputs = {name: rng.randint(0, 9) for name in ("mass", "cost", "stress")}
                        study.tell_many([(trial, outputs if rng.random() < 0.8 else Failure("no"))])
                        told[trial.id] = trial.params
                elif action == "revise":
                    study.revise(now := definition(rng))
                elif action == "restart":
                    server.close()
                    study = server.enter_context(embedded(db)).study("s")
                elif action == "retry" and (
                    some := [t for t in some if not study.trial(t).outside]
                ):
                    study.retry(some)
                    discarded |= set(some)
                elif action != "retry" and some:
                    study.discard(some, undo=action == "undo")
                    discarded = discarded - set(some) if action == "undo" else discarded | set(some)
                done[action] += 1

            history, status = study.history(), study.status()
            assert {trial.id: trial.params for trial in history if trial.end_time} == told
            assert {trial.id for trial in history if trial.state == "discarded"} == discarded
            assert [trial.id for trial in study.pareto()] == leaders(now, history)
            states = Counter(t.state for t in history if not (t.outside and t.state == "pending"))
            assert {state: getattr(status, state) for state in states} == states
            assert status.evaluations == len(told)
            assert sum(group.trials for group in status.failures) == states["failed"]
    assert len(done) == 6 and len(told) > 40
