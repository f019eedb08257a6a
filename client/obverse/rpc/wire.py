"""A study's description to and from its wire message."""

from collections.abc import Iterable
from typing import Any, overload

from google.protobuf.message import Message
from google.protobuf.struct_pb2 import Struct

from obverse.errors import InvalidInputError, suggest
from obverse.spec import Params, StudySpec, Value, Variable
from obverse.spec.formulas import Formulas
from obverse.v1 import optimizer_pb2 as pb

_GOALS = {pb.GOAL_MINIMIZE: "minimize", pb.GOAL_MAXIMIZE: "maximize"}
_SCALAR_KINDS = {bool: "flag", int: "integer", float: "real", str: "text"}  # A bool is an int too.


def spec_to_message(spec: StudySpec) -> pb.StudySpec:
    message = pb.StudySpec(
        name=spec.name,
        budget=spec.budget,
        seed=spec.seed,
        target=spec.target,
        max_time_seconds=spec.max_time,
        stall_after=spec.stall_after,
        lease_seconds=spec.lease,
        max_attempts=spec.max_attempts,
        noisy=spec.noisy,
        algorithm=pb.Algorithm(name=spec.algorithm.name),
        variables=[_variable_message(name, variable) for name, variable in spec.variables.items()],
        derived=[
            pb.Derived(name=name, value=_scalar(d.value), expr=d.expr, unit=d.unit)
            for name, d in spec.derived.items()
        ],
        objectives=[
            pb.Objective(
                name=name,
                goal=f"GOAL_{goal.upper()}",
                reference=spec.reference.get(name),
                unit=spec.units.get(name),
                least_squares=name in spec.least_squares,
            )
            for name, goal in spec.objectives.items()
        ],
        constraints=[pb.Constraint(name=n, **c.model_dump()) for n, c in spec.constraints.items()],
        rules=[pb.Constraint(name=name, **rule.model_dump()) for name, rule in spec.rules.items()],
    )
    message.algorithm.settings.update(spec.algorithm.settings)
    return message


def spec_from_message(message: pb.StudySpec) -> StudySpec:
    """Validates the message just as a study file is validated."""
    settings = plain(message.algorithm.settings)
    whole = {key: int(v) for key, v in settings.items() if type(v) is float and v.is_integer()}
    inputs = _by_name("variables", [*message.variables, *message.derived])
    objectives = _by_name("objectives", message.objectives)
    constraints = _by_name("constraints", [*message.constraints, *message.rules])
    for rule in message.rules:
        if rule.name not in inputs:
            hint = suggest(rule.name, inputs)
            raise InvalidInputError(f"rules: unknown variable {rule.name!r:.60}; {hint}")
    return StudySpec.parse(
        {
            "name": message.name,
            "budget": message.budget,
            "noisy": message.noisy,
            **present(message, seed="seed", target="target", max_time="max_time_seconds"),
            **present(message, lease="lease_seconds", max_attempts="max_attempts"),
            **present(message, stall_after="stall_after"),
            "algorithm": {**settings, **whole, "name": message.algorithm.name or "auto"},
            "variables": {name: _input_table(entry) for name, entry in inputs.items()},
            "objectives": {name: _objective_table(o) for name, o in objectives.items()},
            "constraints": {name: _constraint_table(c) for name, c in constraints.items()},
            "reference": {n: o.reference for n, o in objectives.items() if o.HasField("reference")},
        }
    )


def formulas_to_message(formulas: Formulas | None) -> pb.Formulas | None:
    if formulas is None:
        return None
    return pb.Formulas(
        outputs=[pb.Derived(name=name, expr=expr) for name, expr in formulas.outputs.items()],
        cases=[
            pb.Case(
                name=case, values=[pb.Derived(name=n, value=_scalar(v)) for n, v in its.items()]
            )
            for case, its in formulas.cases.items()
        ],
        expr_only_values=formulas.expr_only_values,
    )


def formulas_in(
    holder: pb.Study | pb.Model | pb.CreateStudyRequest | pb.ReviseStudyRequest,
) -> Formulas | None:
    if not holder.HasField("formulas"):
        return None
    message = holder.formulas
    outputs = {name: each.expr for name, each in _by_name("outputs", message.outputs).items()}
    cases = {name: _case_values(case) for name, case in _by_name("cases", message.cases).items()}
    return Formulas(outputs, cases, message.expr_only_values[:])


def _case_values(case: pb.Case) -> Params:
    values = {}
    for name, entry in _by_name(f"cases.{case.name:.60}", case.values).items():
        if (value := _value(entry.value)) is None:
            raise InvalidInputError(f"cases.{case.name:.60}.{name:.60}: needs a value")
        values[name] = value
    return values


def present(message: Message, **fields: str) -> dict[str, Any]:
    """Those of the optional fields that are set, each under its keyword."""
    return {key: getattr(message, name) for key, name in fields.items() if message.HasField(name)}


def plain(struct: Struct) -> dict[str, Any]:
    """A struct's numbers, texts and flags. Anything else becomes None, which no check accepts."""
    kinds = "number_value", "string_value", "bool_value"
    return {
        key: getattr(value, kind) if (kind := value.WhichOneof("kind") or "") in kinds else None
        for key, value in sorted(struct.fields.items())
    }


def _by_name(what: str, entries: Iterable[Any]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for entry in entries:
        if entry.name in table:
            raise InvalidInputError(f"{what}: {entry.name!r:.60} is listed twice")
        table[entry.name] = entry
    return table


def _variable_message(name: str, variable: Variable) -> pb.Variable:
    return pb.Variable(
        name=name,
        min=variable.min,
        max=variable.max,
        integer=variable.type == "int",
        log=variable.scale == "log",
        step=variable.step,
        choices=map(_scalar, variable.choices or ()),
        start=_scalar(variable.start),
        unit=variable.unit,
        when=[
            pb.Condition(variable=other, values=map(_scalar, values))
            for other, values in (variable.when or {}).items()
        ],
    )


def _input_table(message: pb.Variable | pb.Derived) -> dict[str, object]:
    unit = message.unit or None
    if isinstance(message, pb.Derived):
        return {"value": _value(message.value), "expr": message.expr or None, "unit": unit}
    when = {condition.variable: list(map(_value, condition.values)) for condition in message.when}
    if len(when) < len(message.when):
        raise InvalidInputError(f"variables.{message.name:.60}.when: a variable is listed twice")
    return {
        **present(message, min="min", max="max", step="step"),
        "type": "int" if message.integer else "real",
        "scale": "log" if message.log else "linear",
        "choices": [_value(choice) for choice in message.choices] or None,
        "start": _value(message.start),
        "unit": unit,
        "when": when or None,
    }


def _objective_table(message: pb.Objective) -> dict[str, object]:
    goal = _GOALS.get(message.goal, "unspecified")
    if message.least_squares:
        if message.goal == pb.GOAL_MAXIMIZE:
            raise InvalidInputError(f"objectives.{message.name:.60}: least squares are minimized")
        goal = "least_squares"
    return {"goal": goal, "unit": message.unit or None}


def _constraint_table(message: pb.Constraint) -> dict[str, object]:
    return {
        **present(message, min="min", max="max", equals="equals", tolerance="tolerance"),
        "unit": message.unit or None,
    }


@overload
def _scalar(value: Value) -> pb.Scalar: ...
@overload
def _scalar(value: None) -> None: ...
def _scalar(value: Value | None) -> pb.Scalar | None:
    if value is None:
        return None
    scalar = pb.Scalar()
    setattr(scalar, next(k for t, k in _SCALAR_KINDS.items() if isinstance(value, t)), value)
    return scalar


def _value(scalar: pb.Scalar) -> Value | None:
    kind = scalar.WhichOneof("kind")
    return getattr(scalar, kind) if kind else None
