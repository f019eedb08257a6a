"""Running a study file's simulator on one point: its inputs, its processes and its outputs."""

from obverse.simulator.fingerprint import Model, ModelChangedError
from obverse.simulator.formulas import computed_outputs, formulas_of
from obverse.simulator.outcome import Cancelled, Completed, Failed, Outcome, Retry
from obverse.simulator.runner import Simulator
from obverse.simulator.running.slots import Slots

__all__ = [
    "Cancelled",
    "Completed",
    "Failed",
    "Model",
    "ModelChangedError",
    "Outcome",
    "Retry",
    "Simulator",
    "Slots",
    "computed_outputs",
    "formulas_of",
]
