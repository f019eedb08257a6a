"""The study rules against a simple model, over random sequences of calls and restarts."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from obverse.spec import StudySpec
from obverse_server.storage import locate
from obverse_server.storage.records import Progress, State, StudyRecord, spec_to_json
from obverse_server.storage.store import Store
from obverse_server.study import definition
from obverse_server.study.proposer import Proposer
from obverse_server.study.results import Failure, Told
from obverse_server.study.search import Search
from obverse_server.study.study import Request, Study
from obverse_server.study.telling import tell
from tests.studies import spec

LEASE, ATTEMPTS, BUDGET = 10, 2, 14
picks = st.integers(0, 99)


class Clock:
    time = 0.0

    def now(self):
        return self.time

    wall = now
    latest = property(now)


@dataclass
class Expected:
    point: bytes
    state: State = State.PENDING
    attempt: int = 0
    lost: int = 0
    deadline: float = 0
    request: str = ""
    value: float | None = None
    told: bool = False


class Rules(RuleBasedStateMachine):
    @initialize(mode=st.sampled_from(["generational", "steady"]))
    def create(self, mode):
        self.folder = tempfile.TemporaryDirectory()
        self.database, self.clock = locate(Path(self.folder.name, "db")), Clock()
        self.store = Store(self.database.writer())
        algorithm = {"name": "ode", "population": 4, "mode": mode}
        given = spec(
            budget=BUDGET, lease=LEASE, max_attempts=ATTEMPTS, algorithm=algorithm, noisy=True
        )
        text = spec_to_json(definition.complete(StudySpec.parse(given)))
        self.store.add_study(StudyRecord(1, "s", "uid", 0, text, text, Progress().to_json()))
        self.model, self.paused, self.mode = {}, False, mode
        self.restart(0)

    def teardown(self):
        if hasattr(self, "store"):
            self.store.connection.close()
            self.folder.cleanup()

    def ids(self, *states):
        return [number for number, trial in self.model.items() if trial.state in states]

    def pick(self, position):
        return list(self.model)[position % len(self.model)] if self.model else 1

    def lose(self, trial):
        trial.lost += 1
        trial.state = State.FAILED if trial.lost >= ATTEMPTS else State.PENDING

    @rule(downtime=st.sampled_from([0, 1000]))
    def restart(self, downtime):
        self.store.connection.commit()
        self.clock.time += downtime
        self.study = Study(self.store.study("s"), self.store, self.clock, self.clock.time)
        self.proposer = Proposer(self.study, Search(self.study.history))
        for trial in self.model.values():
            trial.deadline = self.clock.time + LEASE

    @rule(count=st.integers(1, 6), request=st.sampled_from("abcdef"))
    def ask(self, count, request):
        barrier = self.mode == "generational" and self.ids(State.PENDING, State.RUNNING)
        while step := self.proposer.plan(count - self.study.open.pending):
            self.proposer.apply(step, step.take())
        for trial in self.store.trials_after(1, len(self.model), 99):
            assert not (barrier or self.paused)
            self.model[trial.id] = Expected(trial.codes)
        held = [n for n in self.ids(State.RUNNING) if self.model[n].request == request]
        expected = held or ([] if self.paused else self.ids(State.PENDING)[:count])
        assert [trial.id for trial in self.study.lease(Request(count, request))] == expected
        assert expected or barrier or self.paused or len(self.model) == BUDGET
        for trial in map(self.model.get, expected):
            trial.attempt += not held
            trial.state, trial.request = State.RUNNING, request
            trial.deadline = self.clock.time + LEASE

    @rule(results=st.lists(st.tuples(picks, st.none() | st.integers(0, 5)), max_size=8))
    def tell(self, results):
        batch, verdicts = [], []
        for position, value in results:
            number = self.pick(position)
            failure = Failure("no") if value is None else None
            batch.append(Told(number, [] if failure else [float(value)], {}, failure))
            trial = self.model.get(number)
            trial = trial if trial and trial.attempt else None
            verdicts.append("refused" if not trial else "repeated" if trial.told else "accepted")
            if trial and not trial.told:
                trial.told, trial.value = True, value
                trial.state = State.FAILED if failure else State.COMPLETED
        assert [receipt.verdict for receipt in tell(self.study, batch, "")] == verdicts

    @rule(seconds=st.sampled_from([3, 6, 11]))
    def let_time_pass(self, seconds):
        self.clock.time += seconds
        self.study.tick()
        for trial in map(self.model.get, self.ids(State.RUNNING)):
            if trial.deadline <= self.clock.time:
                self.lose(trial)

    @rule(position=picks)
    def heartbeat(self, position):
        number = self.pick(position)
        trial = self.model.get(number)
        unwanted = not trial or trial.told or self.study.finished
        assert self.study.heartbeat([number], "") == [number] * unwanted
        if trial:
            trial.deadline = self.clock.time + LEASE

    @rule(position=picks, attempt=st.integers(0, 2), interrupted=st.booleans())
    def hand_back(self, position, attempt, interrupted):
        number = self.pick(position)
        self.study.hand_back({number: attempt}, None if interrupted else Failure("away"))
        trial = self.model.get(number)
        if trial and trial.state == State.RUNNING and attempt in (0, trial.attempt):
            trial.state = State.PENDING
            if not interrupted:
                self.lose(trial)

    @rule(paused=st.sampled_from([False, False, True]))
    def pause(self, paused):
        self.paused = paused
        self.study.pause(paused)

    @invariant()
    def the_store_agrees_with_the_model(self):
        stored = self.store.trials_after(1, 0, 99)
        assert [(t.codes, t.state, t.attempt, t.outputs.get("f")) for t in stored] == [
            (t.point, t.state, t.attempt, t.value) for t in self.model.values()
        ]
        progress = self.store.study("s").progress
        counts = [len(self.ids(state)) for state in (State.RUNNING, State.COMPLETED, State.FAILED)]
        assert [progress.running, progress.completed, progress.failed] == counts
        assert sum(count for _, count, _ in progress.failures.values()) == progress.failed
        assert progress.trials == len(self.model) <= BUDGET
        assert (progress.stop_reason == "budget") == (progress.spent == BUDGET)
        ranked = sorted((self.model[number].value, number) for number in self.ids(State.COMPLETED))
        assert self.store.front(1) == [number for _, number in ranked[:1]]


TestRules = Rules.TestCase
TestRules.settings = settings(
    max_examples=40,
    stateful_step_count=80,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
