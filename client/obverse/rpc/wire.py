"""A study's description to and from its wire message."""

from collections.abc import Iterable
from typing import Any

from google.protobuf.message import Message
from google.protobuf.struct_pb2 import Struct

from obverse.errors import InvalidInputError
from obverse.spec import StudySpec, Value, Variable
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
        lease_seconds=spec.lease,
        max_attempts=spec.max_attempts,
        noisy=spec.noisy,
        algorithm=pb.Algorithm(name=spec.algorithm.name),
        variables=[_variable_message(name, variable) for name, variable in spec.variables.items()],
        objectives=[
            pb.Objective(name=name, goal=f"GOAL_{goal.upper()}", reference=spec.reference.get(name))
            for name, goal in spec.objectives.items()
        ],
        constraints=[
            pb.Constraint(name=n, min=c.min, max=c.max) for n, c in spec.constraints.items()
        ],
    )
    message.algorithm.settings.update(spec.algorithm.settings)
    return message


def spec_from_message(message: pb.StudySpec) -> StudySpec:
    """Validates the message just as a study file is validated."""
    settings = plain(message.algorithm.settings)
    whole = {key: int(v) for key, v in settings.items() if type(v) is float and v.is_integer()}
    objectives = _by_name("objectives", message.objectives)
    return StudySpec.parse(
        {
            "name": message.name,
            "budget": message.budget,
            "noisy": message.noisy,
            **present(message, seed="seed", target="target", max_time="max_time_seconds"),
            **present(message, lease="lease_seconds", max_attempts="max_attempts"),
            "algorithm": {**settings, **whole, "name": message.algorithm.name or "auto"},
            "variables": {
                name: _variable_table(variable)
                for name, variable in _by_name("variables", message.variables).items()
            },
            "objectives": {
                name: _GOALS.get(o.goal, "unspecified") for name, o in objectives.items()
            },
            "constraints": {
                name: present(constraint, min="min", max="max")
                for name, constraint in _by_name("constraints", message.constraints).items()
            },
            "reference": {n: o.reference for n, o in objectives.items() if o.HasField("reference")},
        }
    )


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
        start=None if variable.start is None else _scalar(variable.start),
    )


def _variable_table(message: pb.Variable) -> dict[str, object]:
    return {
        **present(message, min="min", max="max", step="step"),
        "type": "int" if message.integer else "real",
        "scale": "log" if message.log else "linear",
        "choices": [_value(choice) for choice in message.choices] or None,
        "start": _value(message.start),
    }


def _scalar(value: Value) -> pb.Scalar:
    scalar = pb.Scalar()
    setattr(scalar, next(k for t, k in _SCALAR_KINDS.items() if isinstance(value, t)), value)
    return scalar


def _value(scalar: pb.Scalar) -> Value | None:
    kind = scalar.WhichOneof("kind")
    return getattr(scalar, kind) if kind else None
