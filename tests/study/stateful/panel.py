"""A ribbed panel: the definitions that its study can have, and its simulator.

A definition is plain data, so that the oracle needs nothing of Obverse to read it.
"""

from dataclasses import dataclass, fields, replace

COSTS = {
    "mass + paint": lambda read, t, rate: read["mass"] + read["paint"],
    "2 * mass": lambda read, t, rate: 2 * read["mass"],
    "mass * price - {t}": lambda read, t, rate: read["mass"] * read["price"] - t,
    "{rate} * mass": lambda read, t, rate: rate * read["mass"],
}
NAMES = {
    "t": ["t", "unit", "value"],
    "ribs": ["ribs", "units", "choices"],
    "cost": ["cost", "unit_cost", "seed"],
    "stress": ["stress", "unit_stress", "budget"],
    "drag": ["drag", "unit_drag", "lease"],
}
OPTIONS = {
    "t": [(1, 5), (0.5, 9), (2, 4)],
    "kinds": [("plain", "ribbed"), ("ribbed", "plain", "cored"), ("cored", "ribbed")],
    "ribs": [(2, 8), (2, 20), (6, 9), (3, 7, 11)],
    "when": [True, True, False],
    "used": [None, 2, 2, 3],
    "most_used": [None, 21],
    "z": [None, (0, 2), 1, 2],
    "cost": list(COSTS),
    "cases": [
        (),
        (("a", 1), ("b", 2)),
        (("b", 2), ("a", 1)),
        (("a", 1), ("b", 3)),
        (("a", 1), ("b", 2), ("c", 6)),
    ],
    "rate": [3, 5],
    "stress": [None, (None, 3), (None, 9), (1, 8), (2, 12)],
    "drag": [None, None, "minimize", "maximize"],
    "attempts": [1, 2, 3],
    "algorithm": ["auto", "papers", "small papers", "lhs", "grid"],
}


@dataclass(frozen=True)
class Panel:
    names: dict
    t: tuple
    kinds: tuple
    ribs: tuple
    """A range of whole numbers, or three choices."""
    when: bool
    """Whether the ribs matter only in a ribbed panel."""
    used: int | None
    """The length of each rib, if their total length is derived."""
    most_used: int | None
    z: tuple | int | None
    cost: str
    cases: tuple
    rate: int
    """A value of the case b that only a formula uses. In any other case it is 1."""
    stress: tuple | None
    drag: str | None
    attempts: int
    algorithm: str

    @classmethod
    def draw(cls, rng):
        names = {role: rng.choice(spellings) for role, spellings in NAMES.items()}
        return cls(names, **{key: rng.choice(values) for key, values in OPTIONS.items()})

    def changed(self, rng):
        keys = rng.sample([field.name for field in fields(self)][1:], rng.choice([1, 1, 2, 4]))
        return replace(self, **{key: rng.choice(OPTIONS[key]) for key in keys})

    def with_other_formulas(self, rng):
        keys = rng.sample(["cost", "cases", "rate"], rng.choice([1, 2]))
        return replace(self, **{key: rng.choice(OPTIONS[key]) for key in keys})

    @property
    def case_values(self):
        rated = "rate" in self.cost
        return {
            case: {"load": load} | ({"rate": self._rate(case)} if rated else {})
            for case, load in self.cases
        }

    def cost_of(self, case, read, t):
        return COSTS[self.cost](read, t, self._rate(case))

    def _rate(self, case):
        return self.rate if case == "b" else 1

    def keys(self, simulator=True):
        """As a study file has them."""
        name = self.names
        objectives = {name["cost"]: "minimize"} | ({name["drag"]: self.drag} if self.drag else {})
        constraints = {"used": {"max": self.most_used}} if self.used and self.most_used else {}
        if self.stress:
            limits = zip(("min", "max"), self.stress, strict=True)
            constraints[name["stress"]] = {side: limit for side, limit in limits if limit}
        outputs = {read: {} for read in self.read_names}
        outputs[name["cost"]] = {
            "expr": self.cost.format(t=name["t"], rate="rate" if self.cases else 1)
        }
        table = {"command": "solve {{load}}", "outputs": outputs, "cases": self.case_values}
        return {
            "name": "s",
            "budget": 400,
            "seed": 1,
            "lease": "1h",
            "max_attempts": self.attempts,
            "algorithm": self._algorithm(),
            "variables": self._variables(),
            "objectives": objectives,
            "constraints": constraints,
        } | ({"simulator": table} if simulator else {})

    def _variables(self):
        name, ends = self.names, ("min", "max")
        ribs = {"choices": list(self.ribs)}
        if len(self.ribs) == 2:
            ribs = dict(zip(ends, self.ribs, strict=True)) | {"type": "int"}
        variables = {
            name["t"]: dict(zip(ends, self.t, strict=True)),
            "kind": {"choices": list(self.kinds)},
            name["ribs"]: ribs | ({"when": {"kind": "ribbed"}} if self.when else {}),
        }
        if self.used:
            variables["used"] = {"expr": f"{self.used} * {name['ribs']}"}
        if isinstance(self.z, tuple):
            variables["z"] = dict(zip(ends, self.z, strict=True)) | {"start": 1}
        elif self.z:
            variables["z"] = self.z
        return variables

    def _algorithm(self):
        if not self.algorithm.endswith("papers"):
            return self.algorithm
        settings = {"population": 4, "mode": "generational"} if "small" in self.algorithm else {}
        return {"name": "nsga2" if self.drag else "ode", "mode": "steady", **settings}

    @property
    def read_names(self):
        """What a worker with this file reads from each run."""
        costs = [word for word in ("mass", "paint", "price") if word in self.cost]
        return [*costs, self.names["stress"], self.names["drag"]]

    def simulate(self, params):
        """What it reads in each case. With no cases there is one run, which has no name."""
        name = self.names
        t, ribs = params[name["t"]], params[name["ribs"]] * (params["kind"] == "ribbed")
        runs = {}
        for case, load in self.cases or [("", 1)]:
            printed = {
                "mass": t * (1 + ribs / 8),
                "paint": 9 / t,
                "price": 2 + len(params["kind"]) / t,
                name["stress"]: 10 * load / t / (1 + ribs / 4),
                name["drag"]: (t - load) ** 2,
            }
            runs[case, load] = {read: printed[read] for read in self.read_names}
        return runs
