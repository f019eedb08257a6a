"""The description of a study, shared by the client and the server."""

from obverse.spec.constraints import Constraint
from obverse.spec.description import AlgorithmSpec, StudySpec
from obverse.spec.variables import Params, Value, Variable

__all__ = ["AlgorithmSpec", "Constraint", "Params", "StudySpec", "Value", "Variable"]
