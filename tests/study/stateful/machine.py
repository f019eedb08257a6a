"""Does one thing after another to a real study, and tells the oracle the same.

For a new feature, add its options to `Panel`, its rule to `Oracle`, and any action here.
"""

from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass

import pytest

from obverse import Failure, InvalidInputError, NotFoundError, StateError, Trial
from obverse_server import Server
from tests.study.stateful import file_worker
from tests.study.stateful.file_worker import with_formulas
from tests.study.stateful.oracle import Fact, Oracle, outputs_of, same
from tests.study.stateful.panel import Panel

ACTIONS = {
    "ask": 5,
    "ask_with_an_old_file": 2,
    "start_a_worker": 3,
    "ask_with_its_own_file": 3,
    "tell": 8,
    "lose": 3,
    "import_results": 2,
    "discard": 1,
    "retry": 1,
    "revise": 3,
    "revise_formulas": 2,
    "revise_and_go_back": 2,
    "restart": 1,
}


@dataclass
class Lease:
    trial: Trial
    worker: str
    under: Panel
    file: Panel
    """The definition whose formulas and cases the worker has."""
    early: bool
    lost: bool = False


class Machine(ExitStack):
    def __init__(self, db, rng):
        super().__init__()
        self.db, self.rng = db, rng
        self.oracle = Oracle(Panel.draw(rng))
        self.earlier, self.leases, self.losses = [self.panel], [], Counter()
        self.seen = Counter()
        """How often each thing has happened, so that a test can tell that it did."""
        self.files = {}
        """By worker, the definition that it was started with."""
        self.revises_formulas = rng.random() < 0.6
        """Otherwise only workers bring new ones."""
        released = rng.random() < 0.3
        self._start(lambda client: client.create_study(self.panel.keys(simulator=not released)))
        if released:  # Such a client gives a new study no formulas.
            self.oracle.unrecorded, self.oracle.has_formulas = self.panel.case_values, False
            self._introduce("released", self.panel)
            self.ask_with_its_own_file()

    @property
    def panel(self):
        return self.oracle.panel

    def step(self):
        (action,) = self.rng.choices(list(ACTIONS), ACTIONS.values())
        getattr(self, action)()
        self.check()

    def check(self):
        trials, status = self.study.history(), self.study.status()
        assert {trial.id for trial in trials if trial.end_time} == self.oracle.facts.keys()
        for trial in trials:
            if fact := self.oracle.facts.get(trial.id):
                self._check(trial, fact)
        assert [trial.id for trial in self.study.pareto()] == self.oracle.front()
        spent = [trial for trial in trials if trial.end_time and trial.origin != "imported"]
        waiting = [trial for trial in trials if trial.state == "pending" and not trial.outside]
        assert (status.evaluations, status.pending) == (len(spent), len(waiting))

    def _check(self, trial, fact):
        names = {*self.study.spec.param_names, *trial.params} & fact.params.keys()
        assert all(same(trial.params[name], fact.params[name]) for name in names), trial.id
        completed, outputs = bool(fact.runs or fact.alone), self.oracle.outputs(fact)
        state = "discarded" if fact.discarded else "completed" if completed else "failed"
        assert (trial.state, trial.outside) == (state, not self.oracle.inside(fact)), trial.id
        if state == "completed":
            assert trial.incomplete == (outputs is None), trial.id
            self.seen["incomplete"] += trial.incomplete
            self.seen["outside"] += trial.outside
        if outputs:
            assert {name: trial.outputs[name] for name in outputs} == pytest.approx(outputs)
            meets = not (fact.discarded or trial.outside or self.oracle.violation(outputs))
            assert trial.feasible == meets, trial.id

    # Workers

    def ask(self):
        self._lease("new", self.panel)

    def ask_with_an_old_file(self):
        """A worker that does not compare formulas. The server can tell if its cases are wrong."""
        cases = set(self.panel.cases)
        files = [with_formulas(self.panel, old) for old in self.earlier]
        files = [f for f in files if set(f.cases) <= cases and bool(f.cases) == bool(cases)]
        try:
            self._lease("old", self.rng.choice([f for f in files if f != self.panel] or files))
        except StateError as error:
            assert "lacks what" in str(error)
            self.seen["turned away"] += 1

    def start_a_worker(self):
        """With an earlier file, or one that was just edited, which the study may take."""
        worker, file = self.rng.choice(["today's", "released"]), self.rng.choice(self.earlier[-3:])
        if self.rng.random() < (0.2 if self.revises_formulas else 0.7):
            worker, file = "today's", self.panel.with_other_formulas(self.rng)
        if self.rng.random() < 0.8:
            self.restart()  # Then no other worker is known to be at work.
        self._introduce(worker, with_formulas(self.panel, file))

    def _introduce(self, worker, file):
        revision, released = self.study.status().revision, worker == "released"
        if admitted := file_worker.introduce(self.workers[worker], file, released):
            self.files[worker] = file
        revised = self.study.status().revision > revision
        assert admitted or not revised
        if admitted and not released:
            self.seen["revised by a worker"] += revised
            self.oracle.revise(file)
            self.earlier.append(file)
        self.seen["not admitted"] += not admitted

    def ask_with_its_own_file(self):
        """It compares nothing by itself, so the server alone keeps its results apart."""
        for worker, own in list(self.files.items()):
            file = with_formulas(self.panel, own)
            try:
                self._lease(worker, file)
            except StateError as error:
                other_cases = file.case_values != self.panel.case_values
                assert ("has other cases" if other_cases else "lacks what") in str(error)
                self.seen["turned away for its cases"] += other_cases
                del self.files[worker]

    def _lease(self, worker, file):
        for trial in self.workers[worker].ask(self.rng.randint(1, 3)):
            fact = Fact(trial.params, self.panel)
            assert self.oracle.inside(fact)
            self.leases.append(Lease(trial, worker, self.panel, file, not self.oracle.has_formulas))

    def tell(self):
        for lease in self._take(self.leases):
            id, file, params = lease.trial.id, lease.file, lease.trial.params
            runs = file.simulate(params) if self.rng.random() < 0.85 else None
            told = file_worker.told(file, runs, params) if runs else Failure("diverged")
            (receipt,) = self.workers[lease.worker].tell_many([(lease.trial, told)])
            fact = self.oracle.facts.get(id)
            welcome = fact is None or (fact.given_up and not fact.discarded)
            assert receipt.verdict == ("accepted" if welcome else "repeated")
            if welcome:
                self.oracle.facts[id] = Fact(params, lease.under, runs, early=lease.early)
                self.seen["after it was given up"] += fact is not None
                self.seen["after a revision"] += lease.under != self.panel
                self.seen["by an old file"] += file != lease.under

    def lose(self):
        """The worker's trial goes out again, and it may still tell a result."""
        for lease in self.rng.sample(self.leases, min(2, len(self.leases))):
            id = lease.trial.id
            if not (lease.lost or id in self.oracle.facts):
                self.workers[lease.worker].hand_back([lease.trial], "its node went down")
                lease.lost, self.losses[id] = True, self.losses[id] + 1
                if self.losses[id] >= self.panel.attempts:
                    self.oracle.facts[id] = Fact(lease.trial.params, lease.under, given_up=True)

    def _take(self, items):
        self.rng.shuffle(items)
        return [items.pop() for _ in items[: self.rng.randint(1, 3)]]

    # The engineer

    def import_results(self):
        panel, name = self.panel, self.panel.names
        params = {name["t"]: self.rng.uniform(*panel.t), "kind": "ribbed"}
        params |= {name["ribs"]: panel.ribs[0]} | ({"z": 1} if isinstance(panel.z, tuple) else {})
        params |= {"z": panel.z} if isinstance(panel.z, int) else {}
        params |= {"used": panel.used * panel.ribs[0]} if panel.used else {}
        runs = panel.simulate(params)
        fact = Fact(params, panel, runs, early=not self.oracle.has_formulas)
        if self.rng.random() < 0.6 and not fact.early:
            fact.runs, fact.alone = None, outputs_of(panel, runs, params[name["t"]])
        told = fact.alone or file_worker.told(panel, runs, params)
        (receipt,) = self.study.import_results([(params, told)])
        assert receipt.verdict == "accepted", receipt.error
        self.oracle.facts[receipt.trial_id] = fact

    def discard(self):
        undo = self.rng.random() < 0.4
        chosen = [id for id, fact in self.oracle.facts.items() if fact.discarded == undo]
        if ids := self._take(chosen):
            assert self.study.discard(ids, undo=undo) == sorted(ids)
            for id in ids:
                self.oracle.facts[id].discarded = not undo

    def retry(self):
        inside = [id for id, fact in self.oracle.facts.items() if self.oracle.inside(fact)]
        for id in self._take(inside)[:1]:
            try:
                self.study.retry(id)
            except NotFoundError as error:
                assert "retried already" in str(error)
            except InvalidInputError:  # At today's baseline, its idle ribs would break the rule.
                assert self.panel.when and self.panel.most_used
            else:
                self.oracle.facts[id].discarded = True

    def revise(self):
        self._revise(self.panel.changed(self.rng))

    def revise_formulas(self):
        self._revise(self.panel.with_other_formulas(self.rng))

    def revise_and_go_back(self):
        first, before, unrecorded = self.panel, self._reading(), self.oracle.unrecorded
        for _ in range(self.rng.randint(1, 2)):
            self._revise(self.panel.changed(self.rng))
            self.check()
        self._revise(first)
        learned = unrecorded != self.oracle.unrecorded and first.case_values != unrecorded
        assert learned or self._reading() == before
        assert self.study.revise(first.keys()).differences == []

    def _revise(self, new):
        """Where it changes no formula, it may come from a program that has no `[simulator]`."""
        new = new if self.revises_formulas else with_formulas(new, self.panel)
        same = (new.cost, new.case_values) == (self.panel.cost, self.panel.case_values)
        keys = new.keys(not (same and self.oracle.has_formulas) or self.rng.random() < 0.5)
        try:
            self.study.revise(keys)
        except InvalidInputError as error:  # The idle ribs' baseline may break the rule.
            assert "baseline" in str(error) or "keeps the rules" in str(error)
            return
        self.oracle.revise(new)
        self.earlier.append(new)

    def _reading(self):
        ended = [trial for trial in self.study.history() if trial.end_time]
        spec = self.study.spec.model_dump(exclude={"budget"})  # A new output adds retries to it.
        return spec, ended, self.study.pareto()

    def restart(self):
        self.close()
        self._start(lambda client: client.study("s"))

    def _start(self, study):
        server = self.enter_context(Server(self.db))
        self.study = study(server.client())
        names = "new", "old", "today's", "released"
        self.workers = {name: server.client(worker=name).study("s") for name in names}
        for worker in self.workers.values():
            worker.calls.compares_formulas = False  # Only the server's guards are under test.
        self.workers["old"].model = "an old file"
        for name, file in self.files.items():
            self.workers[name].model = file_worker.model_of(file, released=True).id
