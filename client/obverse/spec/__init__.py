"""The description of a study, shared by the client and the server."""

from obverse.spec.algorithm import AlgorithmSpec
from obverse.spec.constraints import Constraint
from obverse.spec.derived import Derived
from obverse.spec.description import StudySpec
from obverse.spec.variables import Params, Value, Variable

__all__ = ["AlgorithmSpec", "Constraint", "Derived", "Params", "StudySpec", "Value", "Variable"]
