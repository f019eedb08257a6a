from google.protobuf import struct_pb2 as _struct_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Goal(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    GOAL_UNSPECIFIED: _ClassVar[Goal]
    GOAL_MINIMIZE: _ClassVar[Goal]
    GOAL_MAXIMIZE: _ClassVar[Goal]

class StudyState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    STUDY_STATE_UNSPECIFIED: _ClassVar[StudyState]
    STUDY_STATE_ACTIVE: _ClassVar[StudyState]
    STUDY_STATE_PAUSED: _ClassVar[StudyState]
    STUDY_STATE_FINISHED: _ClassVar[StudyState]
    STUDY_STATE_BROKEN: _ClassVar[StudyState]

class StopReason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    STOP_REASON_UNSPECIFIED: _ClassVar[StopReason]
    STOP_REASON_BUDGET: _ClassVar[StopReason]
    STOP_REASON_TARGET: _ClassVar[StopReason]
    STOP_REASON_TIME: _ClassVar[StopReason]
    STOP_REASON_EXHAUSTED: _ClassVar[StopReason]
    STOP_REASON_COLLAPSED: _ClassVar[StopReason]

class TrialState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TRIAL_STATE_UNSPECIFIED: _ClassVar[TrialState]
    TRIAL_STATE_PENDING: _ClassVar[TrialState]
    TRIAL_STATE_RUNNING: _ClassVar[TrialState]
    TRIAL_STATE_COMPLETED: _ClassVar[TrialState]
    TRIAL_STATE_FAILED: _ClassVar[TrialState]

class AskOutcome(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ASK_OUTCOME_UNSPECIFIED: _ClassVar[AskOutcome]
    ASK_OUTCOME_TRIALS: _ClassVar[AskOutcome]
    ASK_OUTCOME_WAIT: _ClassVar[AskOutcome]
    ASK_OUTCOME_FINISHED: _ClassVar[AskOutcome]

class Verdict(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    VERDICT_UNSPECIFIED: _ClassVar[Verdict]
    VERDICT_ACCEPTED: _ClassVar[Verdict]
    VERDICT_REPEATED: _ClassVar[Verdict]
    VERDICT_REFUSED: _ClassVar[Verdict]

class ModelVerdict(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    MODEL_VERDICT_UNSPECIFIED: _ClassVar[ModelVerdict]
    MODEL_VERDICT_ACCEPTED: _ClassVar[ModelVerdict]
    MODEL_VERDICT_CHECK: _ClassVar[ModelVerdict]
    MODEL_VERDICT_AGREES: _ClassVar[ModelVerdict]
    MODEL_VERDICT_REPLACED: _ClassVar[ModelVerdict]
    MODEL_VERDICT_UNCHECKED: _ClassVar[ModelVerdict]
    MODEL_VERDICT_REFUSED: _ClassVar[ModelVerdict]
GOAL_UNSPECIFIED: Goal
GOAL_MINIMIZE: Goal
GOAL_MAXIMIZE: Goal
STUDY_STATE_UNSPECIFIED: StudyState
STUDY_STATE_ACTIVE: StudyState
STUDY_STATE_PAUSED: StudyState
STUDY_STATE_FINISHED: StudyState
STUDY_STATE_BROKEN: StudyState
STOP_REASON_UNSPECIFIED: StopReason
STOP_REASON_BUDGET: StopReason
STOP_REASON_TARGET: StopReason
STOP_REASON_TIME: StopReason
STOP_REASON_EXHAUSTED: StopReason
STOP_REASON_COLLAPSED: StopReason
TRIAL_STATE_UNSPECIFIED: TrialState
TRIAL_STATE_PENDING: TrialState
TRIAL_STATE_RUNNING: TrialState
TRIAL_STATE_COMPLETED: TrialState
TRIAL_STATE_FAILED: TrialState
ASK_OUTCOME_UNSPECIFIED: AskOutcome
ASK_OUTCOME_TRIALS: AskOutcome
ASK_OUTCOME_WAIT: AskOutcome
ASK_OUTCOME_FINISHED: AskOutcome
VERDICT_UNSPECIFIED: Verdict
VERDICT_ACCEPTED: Verdict
VERDICT_REPEATED: Verdict
VERDICT_REFUSED: Verdict
MODEL_VERDICT_UNSPECIFIED: ModelVerdict
MODEL_VERDICT_ACCEPTED: ModelVerdict
MODEL_VERDICT_CHECK: ModelVerdict
MODEL_VERDICT_AGREES: ModelVerdict
MODEL_VERDICT_REPLACED: ModelVerdict
MODEL_VERDICT_UNCHECKED: ModelVerdict
MODEL_VERDICT_REFUSED: ModelVerdict

class StudySpec(_message.Message):
    __slots__ = ("name", "budget", "seed", "target", "max_time_seconds", "lease_seconds", "max_attempts", "noisy", "algorithm", "variables", "objectives", "constraints", "stall_after", "derived", "rules")
    NAME_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    MAX_TIME_SECONDS_FIELD_NUMBER: _ClassVar[int]
    LEASE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    MAX_ATTEMPTS_FIELD_NUMBER: _ClassVar[int]
    NOISY_FIELD_NUMBER: _ClassVar[int]
    ALGORITHM_FIELD_NUMBER: _ClassVar[int]
    VARIABLES_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_FIELD_NUMBER: _ClassVar[int]
    CONSTRAINTS_FIELD_NUMBER: _ClassVar[int]
    STALL_AFTER_FIELD_NUMBER: _ClassVar[int]
    DERIVED_FIELD_NUMBER: _ClassVar[int]
    RULES_FIELD_NUMBER: _ClassVar[int]
    name: str
    budget: int
    seed: int
    target: float
    max_time_seconds: float
    lease_seconds: float
    max_attempts: int
    noisy: bool
    algorithm: Algorithm
    variables: _containers.RepeatedCompositeFieldContainer[Variable]
    objectives: _containers.RepeatedCompositeFieldContainer[Objective]
    constraints: _containers.RepeatedCompositeFieldContainer[Constraint]
    stall_after: int
    derived: _containers.RepeatedCompositeFieldContainer[Derived]
    rules: _containers.RepeatedCompositeFieldContainer[Constraint]
    def __init__(self, name: _Optional[str] = ..., budget: _Optional[int] = ..., seed: _Optional[int] = ..., target: _Optional[float] = ..., max_time_seconds: _Optional[float] = ..., lease_seconds: _Optional[float] = ..., max_attempts: _Optional[int] = ..., noisy: bool = ..., algorithm: _Optional[_Union[Algorithm, _Mapping]] = ..., variables: _Optional[_Iterable[_Union[Variable, _Mapping]]] = ..., objectives: _Optional[_Iterable[_Union[Objective, _Mapping]]] = ..., constraints: _Optional[_Iterable[_Union[Constraint, _Mapping]]] = ..., stall_after: _Optional[int] = ..., derived: _Optional[_Iterable[_Union[Derived, _Mapping]]] = ..., rules: _Optional[_Iterable[_Union[Constraint, _Mapping]]] = ...) -> None: ...

class Algorithm(_message.Message):
    __slots__ = ("name", "settings")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    name: str
    settings: _struct_pb2.Struct
    def __init__(self, name: _Optional[str] = ..., settings: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class Variable(_message.Message):
    __slots__ = ("name", "min", "max", "integer", "log", "step", "choices", "start", "unit", "when")
    NAME_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    INTEGER_FIELD_NUMBER: _ClassVar[int]
    LOG_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    CHOICES_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    WHEN_FIELD_NUMBER: _ClassVar[int]
    name: str
    min: float
    max: float
    integer: bool
    log: bool
    step: float
    choices: _containers.RepeatedCompositeFieldContainer[Scalar]
    start: Scalar
    unit: str
    when: _containers.RepeatedCompositeFieldContainer[Condition]
    def __init__(self, name: _Optional[str] = ..., min: _Optional[float] = ..., max: _Optional[float] = ..., integer: bool = ..., log: bool = ..., step: _Optional[float] = ..., choices: _Optional[_Iterable[_Union[Scalar, _Mapping]]] = ..., start: _Optional[_Union[Scalar, _Mapping]] = ..., unit: _Optional[str] = ..., when: _Optional[_Iterable[_Union[Condition, _Mapping]]] = ...) -> None: ...

class Condition(_message.Message):
    __slots__ = ("variable", "values")
    VARIABLE_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    variable: str
    values: _containers.RepeatedCompositeFieldContainer[Scalar]
    def __init__(self, variable: _Optional[str] = ..., values: _Optional[_Iterable[_Union[Scalar, _Mapping]]] = ...) -> None: ...

class Derived(_message.Message):
    __slots__ = ("name", "value", "expr", "unit")
    NAME_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    EXPR_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    name: str
    value: Scalar
    expr: str
    unit: str
    def __init__(self, name: _Optional[str] = ..., value: _Optional[_Union[Scalar, _Mapping]] = ..., expr: _Optional[str] = ..., unit: _Optional[str] = ...) -> None: ...

class Scalar(_message.Message):
    __slots__ = ("text", "integer", "real", "flag")
    TEXT_FIELD_NUMBER: _ClassVar[int]
    INTEGER_FIELD_NUMBER: _ClassVar[int]
    REAL_FIELD_NUMBER: _ClassVar[int]
    FLAG_FIELD_NUMBER: _ClassVar[int]
    text: str
    integer: int
    real: float
    flag: bool
    def __init__(self, text: _Optional[str] = ..., integer: _Optional[int] = ..., real: _Optional[float] = ..., flag: bool = ...) -> None: ...

class Objective(_message.Message):
    __slots__ = ("name", "goal", "reference", "unit", "least_squares")
    NAME_FIELD_NUMBER: _ClassVar[int]
    GOAL_FIELD_NUMBER: _ClassVar[int]
    REFERENCE_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    LEAST_SQUARES_FIELD_NUMBER: _ClassVar[int]
    name: str
    goal: Goal
    reference: float
    unit: str
    least_squares: bool
    def __init__(self, name: _Optional[str] = ..., goal: _Optional[_Union[Goal, str]] = ..., reference: _Optional[float] = ..., unit: _Optional[str] = ..., least_squares: bool = ...) -> None: ...

class Constraint(_message.Message):
    __slots__ = ("name", "min", "max", "equals", "tolerance", "unit")
    NAME_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    EQUALS_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    name: str
    min: float
    max: float
    equals: float
    tolerance: float
    unit: str
    def __init__(self, name: _Optional[str] = ..., min: _Optional[float] = ..., max: _Optional[float] = ..., equals: _Optional[float] = ..., tolerance: _Optional[float] = ..., unit: _Optional[str] = ...) -> None: ...

class Formulas(_message.Message):
    __slots__ = ("outputs", "cases", "expr_only_values")
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    CASES_FIELD_NUMBER: _ClassVar[int]
    EXPR_ONLY_VALUES_FIELD_NUMBER: _ClassVar[int]
    outputs: _containers.RepeatedCompositeFieldContainer[Derived]
    cases: _containers.RepeatedCompositeFieldContainer[Case]
    expr_only_values: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, outputs: _Optional[_Iterable[_Union[Derived, _Mapping]]] = ..., cases: _Optional[_Iterable[_Union[Case, _Mapping]]] = ..., expr_only_values: _Optional[_Iterable[str]] = ...) -> None: ...

class Case(_message.Message):
    __slots__ = ("name", "values")
    NAME_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    name: str
    values: _containers.RepeatedCompositeFieldContainer[Derived]
    def __init__(self, name: _Optional[str] = ..., values: _Optional[_Iterable[_Union[Derived, _Mapping]]] = ...) -> None: ...

class Study(_message.Message):
    __slots__ = ("spec", "uid", "output_names", "status", "create_time", "revision", "formulas")
    SPEC_FIELD_NUMBER: _ClassVar[int]
    UID_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_NAMES_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    FORMULAS_FIELD_NUMBER: _ClassVar[int]
    spec: StudySpec
    uid: str
    output_names: _containers.RepeatedScalarFieldContainer[str]
    status: StudyStatus
    create_time: _timestamp_pb2.Timestamp
    revision: int
    formulas: Formulas
    def __init__(self, spec: _Optional[_Union[StudySpec, _Mapping]] = ..., uid: _Optional[str] = ..., output_names: _Optional[_Iterable[str]] = ..., status: _Optional[_Union[StudyStatus, _Mapping]] = ..., create_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., revision: _Optional[int] = ..., formulas: _Optional[_Union[Formulas, _Mapping]] = ...) -> None: ...

class StudyStatus(_message.Message):
    __slots__ = ("state", "stop_reason", "pending", "running", "completed", "failed", "imported", "reused", "expired_leases", "elapsed_seconds", "best", "front_size", "hypervolume", "reference", "opposites", "failures", "error", "stopped_by", "discarded", "discarded_imports", "stopped", "models", "changes", "warnings")
    STATE_FIELD_NUMBER: _ClassVar[int]
    STOP_REASON_FIELD_NUMBER: _ClassVar[int]
    PENDING_FIELD_NUMBER: _ClassVar[int]
    RUNNING_FIELD_NUMBER: _ClassVar[int]
    COMPLETED_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    IMPORTED_FIELD_NUMBER: _ClassVar[int]
    REUSED_FIELD_NUMBER: _ClassVar[int]
    EXPIRED_LEASES_FIELD_NUMBER: _ClassVar[int]
    ELAPSED_SECONDS_FIELD_NUMBER: _ClassVar[int]
    BEST_FIELD_NUMBER: _ClassVar[int]
    FRONT_SIZE_FIELD_NUMBER: _ClassVar[int]
    HYPERVOLUME_FIELD_NUMBER: _ClassVar[int]
    REFERENCE_FIELD_NUMBER: _ClassVar[int]
    OPPOSITES_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    STOPPED_BY_FIELD_NUMBER: _ClassVar[int]
    DISCARDED_FIELD_NUMBER: _ClassVar[int]
    DISCARDED_IMPORTS_FIELD_NUMBER: _ClassVar[int]
    STOPPED_FIELD_NUMBER: _ClassVar[int]
    MODELS_FIELD_NUMBER: _ClassVar[int]
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    state: StudyState
    stop_reason: StopReason
    pending: int
    running: int
    completed: int
    failed: int
    imported: int
    reused: int
    expired_leases: int
    elapsed_seconds: float
    best: Trial
    front_size: int
    hypervolume: float
    reference: _containers.RepeatedScalarFieldContainer[float]
    opposites: OppositeTally
    failures: _containers.RepeatedCompositeFieldContainer[FailureGroup]
    error: str
    stopped_by: str
    discarded: int
    discarded_imports: int
    stopped: bool
    models: _containers.RepeatedCompositeFieldContainer[ModelTally]
    changes: _containers.RepeatedCompositeFieldContainer[Change]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, state: _Optional[_Union[StudyState, str]] = ..., stop_reason: _Optional[_Union[StopReason, str]] = ..., pending: _Optional[int] = ..., running: _Optional[int] = ..., completed: _Optional[int] = ..., failed: _Optional[int] = ..., imported: _Optional[int] = ..., reused: _Optional[int] = ..., expired_leases: _Optional[int] = ..., elapsed_seconds: _Optional[float] = ..., best: _Optional[_Union[Trial, _Mapping]] = ..., front_size: _Optional[int] = ..., hypervolume: _Optional[float] = ..., reference: _Optional[_Iterable[float]] = ..., opposites: _Optional[_Union[OppositeTally, _Mapping]] = ..., failures: _Optional[_Iterable[_Union[FailureGroup, _Mapping]]] = ..., error: _Optional[str] = ..., stopped_by: _Optional[str] = ..., discarded: _Optional[int] = ..., discarded_imports: _Optional[int] = ..., stopped: bool = ..., models: _Optional[_Iterable[_Union[ModelTally, _Mapping]]] = ..., changes: _Optional[_Iterable[_Union[Change, _Mapping]]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class OppositeTally(_message.Message):
    __slots__ = ("jumps", "evaluated", "survived")
    JUMPS_FIELD_NUMBER: _ClassVar[int]
    EVALUATED_FIELD_NUMBER: _ClassVar[int]
    SURVIVED_FIELD_NUMBER: _ClassVar[int]
    jumps: int
    evaluated: int
    survived: int
    def __init__(self, jumps: _Optional[int] = ..., evaluated: _Optional[int] = ..., survived: _Optional[int] = ...) -> None: ...

class ModelTally(_message.Message):
    __slots__ = ("id", "trials", "discarded", "current")
    ID_FIELD_NUMBER: _ClassVar[int]
    TRIALS_FIELD_NUMBER: _ClassVar[int]
    DISCARDED_FIELD_NUMBER: _ClassVar[int]
    CURRENT_FIELD_NUMBER: _ClassVar[int]
    id: str
    trials: int
    discarded: int
    current: bool
    def __init__(self, id: _Optional[str] = ..., trials: _Optional[int] = ..., discarded: _Optional[int] = ..., current: bool = ...) -> None: ...

class Change(_message.Message):
    __slots__ = ("number", "time", "kind", "summary", "author")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    AUTHOR_FIELD_NUMBER: _ClassVar[int]
    number: int
    time: _timestamp_pb2.Timestamp
    kind: str
    summary: str
    author: str
    def __init__(self, number: _Optional[int] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., kind: _Optional[str] = ..., summary: _Optional[str] = ..., author: _Optional[str] = ...) -> None: ...

class FailureGroup(_message.Message):
    __slots__ = ("reason", "count", "trial_id")
    REASON_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    TRIAL_ID_FIELD_NUMBER: _ClassVar[int]
    reason: str
    count: int
    trial_id: int
    def __init__(self, reason: _Optional[str] = ..., count: _Optional[int] = ..., trial_id: _Optional[int] = ...) -> None: ...

class Trial(_message.Message):
    __slots__ = ("id", "values", "params", "state", "origin", "opposite_of", "attempt", "outputs", "feasible", "violation", "reason", "detail", "worker", "start_time", "end_time", "discarded", "model", "revision", "outside", "folder", "estimate", "residuals")
    class OutputsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    class EstimateEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Estimate
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Estimate, _Mapping]] = ...) -> None: ...
    class ResidualsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Residuals
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Residuals, _Mapping]] = ...) -> None: ...
    ID_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    PARAMS_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    OPPOSITE_OF_FIELD_NUMBER: _ClassVar[int]
    ATTEMPT_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    FEASIBLE_FIELD_NUMBER: _ClassVar[int]
    VIOLATION_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    DETAIL_FIELD_NUMBER: _ClassVar[int]
    WORKER_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    DISCARDED_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    OUTSIDE_FIELD_NUMBER: _ClassVar[int]
    FOLDER_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    RESIDUALS_FIELD_NUMBER: _ClassVar[int]
    id: int
    values: _containers.RepeatedScalarFieldContainer[float]
    params: _struct_pb2.Struct
    state: TrialState
    origin: str
    opposite_of: int
    attempt: int
    outputs: _containers.ScalarMap[str, float]
    feasible: bool
    violation: float
    reason: str
    detail: str
    worker: str
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    discarded: bool
    model: str
    revision: int
    outside: bool
    folder: str
    estimate: _containers.MessageMap[str, Estimate]
    residuals: _containers.MessageMap[str, Residuals]
    def __init__(self, id: _Optional[int] = ..., values: _Optional[_Iterable[float]] = ..., params: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., state: _Optional[_Union[TrialState, str]] = ..., origin: _Optional[str] = ..., opposite_of: _Optional[int] = ..., attempt: _Optional[int] = ..., outputs: _Optional[_Mapping[str, float]] = ..., feasible: bool = ..., violation: _Optional[float] = ..., reason: _Optional[str] = ..., detail: _Optional[str] = ..., worker: _Optional[str] = ..., start_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., discarded: bool = ..., model: _Optional[str] = ..., revision: _Optional[int] = ..., outside: bool = ..., folder: _Optional[str] = ..., estimate: _Optional[_Mapping[str, Estimate]] = ..., residuals: _Optional[_Mapping[str, Residuals]] = ...) -> None: ...

class Estimate(_message.Message):
    __slots__ = ("mean", "standard_error", "repeats")
    MEAN_FIELD_NUMBER: _ClassVar[int]
    STANDARD_ERROR_FIELD_NUMBER: _ClassVar[int]
    REPEATS_FIELD_NUMBER: _ClassVar[int]
    mean: float
    standard_error: float
    repeats: int
    def __init__(self, mean: _Optional[float] = ..., standard_error: _Optional[float] = ..., repeats: _Optional[int] = ...) -> None: ...

class Residuals(_message.Message):
    __slots__ = ("values", "curves")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    CURVES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    curves: _containers.RepeatedCompositeFieldContainer[Curve]
    def __init__(self, values: _Optional[_Iterable[float]] = ..., curves: _Optional[_Iterable[_Union[Curve, _Mapping]]] = ...) -> None: ...

class Curve(_message.Message):
    __slots__ = ("name", "against", "x", "measured", "sigma")
    NAME_FIELD_NUMBER: _ClassVar[int]
    AGAINST_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    MEASURED_FIELD_NUMBER: _ClassVar[int]
    SIGMA_FIELD_NUMBER: _ClassVar[int]
    name: str
    against: str
    x: _containers.RepeatedScalarFieldContainer[float]
    measured: _containers.RepeatedScalarFieldContainer[float]
    sigma: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, name: _Optional[str] = ..., against: _Optional[str] = ..., x: _Optional[_Iterable[float]] = ..., measured: _Optional[_Iterable[float]] = ..., sigma: _Optional[_Iterable[float]] = ...) -> None: ...

class CreateStudyRequest(_message.Message):
    __slots__ = ("spec", "formulas")
    SPEC_FIELD_NUMBER: _ClassVar[int]
    FORMULAS_FIELD_NUMBER: _ClassVar[int]
    spec: StudySpec
    formulas: Formulas
    def __init__(self, spec: _Optional[_Union[StudySpec, _Mapping]] = ..., formulas: _Optional[_Union[Formulas, _Mapping]] = ...) -> None: ...

class CreateStudyResponse(_message.Message):
    __slots__ = ("study", "created")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    CREATED_FIELD_NUMBER: _ClassVar[int]
    study: Study
    created: bool
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ..., created: bool = ...) -> None: ...

class AskRequest(_message.Message):
    __slots__ = ("study", "count", "request_id", "worker", "wait_seconds", "by_name", "lease_seconds", "study_uid", "revision", "model")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    WORKER_FIELD_NUMBER: _ClassVar[int]
    WAIT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    BY_NAME_FIELD_NUMBER: _ClassVar[int]
    LEASE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    study: str
    count: int
    request_id: str
    worker: str
    wait_seconds: float
    by_name: bool
    lease_seconds: float
    study_uid: str
    revision: int
    model: str
    def __init__(self, study: _Optional[str] = ..., count: _Optional[int] = ..., request_id: _Optional[str] = ..., worker: _Optional[str] = ..., wait_seconds: _Optional[float] = ..., by_name: bool = ..., lease_seconds: _Optional[float] = ..., study_uid: _Optional[str] = ..., revision: _Optional[int] = ..., model: _Optional[str] = ...) -> None: ...

class AskResponse(_message.Message):
    __slots__ = ("outcome", "trials", "lease_seconds", "revision", "stopped")
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    TRIALS_FIELD_NUMBER: _ClassVar[int]
    LEASE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    STOPPED_FIELD_NUMBER: _ClassVar[int]
    outcome: AskOutcome
    trials: _containers.RepeatedCompositeFieldContainer[Trial]
    lease_seconds: float
    revision: int
    stopped: bool
    def __init__(self, outcome: _Optional[_Union[AskOutcome, str]] = ..., trials: _Optional[_Iterable[_Union[Trial, _Mapping]]] = ..., lease_seconds: _Optional[float] = ..., revision: _Optional[int] = ..., stopped: bool = ...) -> None: ...

class Result(_message.Message):
    __slots__ = ("trial_id", "values", "outputs", "failure", "point", "residuals", "model", "folder", "revision")
    class OutputsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    class ResidualsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Residuals
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Residuals, _Mapping]] = ...) -> None: ...
    TRIAL_ID_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    FAILURE_FIELD_NUMBER: _ClassVar[int]
    POINT_FIELD_NUMBER: _ClassVar[int]
    RESIDUALS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    FOLDER_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    trial_id: int
    values: _containers.RepeatedScalarFieldContainer[float]
    outputs: _containers.ScalarMap[str, float]
    failure: Failure
    point: _containers.RepeatedScalarFieldContainer[float]
    residuals: _containers.MessageMap[str, Residuals]
    model: str
    folder: str
    revision: int
    def __init__(self, trial_id: _Optional[int] = ..., values: _Optional[_Iterable[float]] = ..., outputs: _Optional[_Mapping[str, float]] = ..., failure: _Optional[_Union[Failure, _Mapping]] = ..., point: _Optional[_Iterable[float]] = ..., residuals: _Optional[_Mapping[str, Residuals]] = ..., model: _Optional[str] = ..., folder: _Optional[str] = ..., revision: _Optional[int] = ...) -> None: ...

class Failure(_message.Message):
    __slots__ = ("reason", "detail")
    REASON_FIELD_NUMBER: _ClassVar[int]
    DETAIL_FIELD_NUMBER: _ClassVar[int]
    reason: str
    detail: str
    def __init__(self, reason: _Optional[str] = ..., detail: _Optional[str] = ...) -> None: ...

class TellRequest(_message.Message):
    __slots__ = ("study", "results", "worker", "study_uid")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    WORKER_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    study: str
    results: _containers.RepeatedCompositeFieldContainer[Result]
    worker: str
    study_uid: str
    def __init__(self, study: _Optional[str] = ..., results: _Optional[_Iterable[_Union[Result, _Mapping]]] = ..., worker: _Optional[str] = ..., study_uid: _Optional[str] = ...) -> None: ...

class Receipt(_message.Message):
    __slots__ = ("trial_id", "verdict", "error", "leads")
    TRIAL_ID_FIELD_NUMBER: _ClassVar[int]
    VERDICT_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    LEADS_FIELD_NUMBER: _ClassVar[int]
    trial_id: int
    verdict: Verdict
    error: str
    leads: bool
    def __init__(self, trial_id: _Optional[int] = ..., verdict: _Optional[_Union[Verdict, str]] = ..., error: _Optional[str] = ..., leads: bool = ...) -> None: ...

class TellResponse(_message.Message):
    __slots__ = ("receipts", "finished")
    RECEIPTS_FIELD_NUMBER: _ClassVar[int]
    FINISHED_FIELD_NUMBER: _ClassVar[int]
    receipts: _containers.RepeatedCompositeFieldContainer[Receipt]
    finished: bool
    def __init__(self, receipts: _Optional[_Iterable[_Union[Receipt, _Mapping]]] = ..., finished: bool = ...) -> None: ...

class HeartbeatRequest(_message.Message):
    __slots__ = ("study", "trial_ids", "worker", "study_uid", "folders")
    class FoldersEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: str
        def __init__(self, key: _Optional[int] = ..., value: _Optional[str] = ...) -> None: ...
    STUDY_FIELD_NUMBER: _ClassVar[int]
    TRIAL_IDS_FIELD_NUMBER: _ClassVar[int]
    WORKER_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    FOLDERS_FIELD_NUMBER: _ClassVar[int]
    study: str
    trial_ids: _containers.RepeatedScalarFieldContainer[int]
    worker: str
    study_uid: str
    folders: _containers.ScalarMap[int, str]
    def __init__(self, study: _Optional[str] = ..., trial_ids: _Optional[_Iterable[int]] = ..., worker: _Optional[str] = ..., study_uid: _Optional[str] = ..., folders: _Optional[_Mapping[int, str]] = ...) -> None: ...

class HeartbeatResponse(_message.Message):
    __slots__ = ("unwanted_trial_ids", "finished")
    UNWANTED_TRIAL_IDS_FIELD_NUMBER: _ClassVar[int]
    FINISHED_FIELD_NUMBER: _ClassVar[int]
    unwanted_trial_ids: _containers.RepeatedScalarFieldContainer[int]
    finished: bool
    def __init__(self, unwanted_trial_ids: _Optional[_Iterable[int]] = ..., finished: bool = ...) -> None: ...

class Lease(_message.Message):
    __slots__ = ("trial_id", "attempt")
    TRIAL_ID_FIELD_NUMBER: _ClassVar[int]
    ATTEMPT_FIELD_NUMBER: _ClassVar[int]
    trial_id: int
    attempt: int
    def __init__(self, trial_id: _Optional[int] = ..., attempt: _Optional[int] = ...) -> None: ...

class HandBackRequest(_message.Message):
    __slots__ = ("study", "leases", "failure", "interrupted", "study_uid")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    LEASES_FIELD_NUMBER: _ClassVar[int]
    FAILURE_FIELD_NUMBER: _ClassVar[int]
    INTERRUPTED_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    study: str
    leases: _containers.RepeatedCompositeFieldContainer[Lease]
    failure: Failure
    interrupted: bool
    study_uid: str
    def __init__(self, study: _Optional[str] = ..., leases: _Optional[_Iterable[_Union[Lease, _Mapping]]] = ..., failure: _Optional[_Union[Failure, _Mapping]] = ..., interrupted: bool = ..., study_uid: _Optional[str] = ...) -> None: ...

class HandBackResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GetStudyRequest(_message.Message):
    __slots__ = ("study", "by_name", "study_uid")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    BY_NAME_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    study: str
    by_name: bool
    study_uid: str
    def __init__(self, study: _Optional[str] = ..., by_name: bool = ..., study_uid: _Optional[str] = ...) -> None: ...

class GetStudyResponse(_message.Message):
    __slots__ = ("study",)
    STUDY_FIELD_NUMBER: _ClassVar[int]
    study: Study
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ...) -> None: ...

class ListStudiesRequest(_message.Message):
    __slots__ = ("page_size", "page_token", "whole_specs")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    WHOLE_SPECS_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    whole_specs: bool
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., whole_specs: bool = ...) -> None: ...

class ListStudiesResponse(_message.Message):
    __slots__ = ("studies", "next_page_token")
    STUDIES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    studies: _containers.RepeatedCompositeFieldContainer[Study]
    next_page_token: str
    def __init__(self, studies: _Optional[_Iterable[_Union[Study, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class GetTrialRequest(_message.Message):
    __slots__ = ("study", "trial_id", "by_name", "study_uid", "with_residuals")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    TRIAL_ID_FIELD_NUMBER: _ClassVar[int]
    BY_NAME_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    WITH_RESIDUALS_FIELD_NUMBER: _ClassVar[int]
    study: str
    trial_id: int
    by_name: bool
    study_uid: str
    with_residuals: bool
    def __init__(self, study: _Optional[str] = ..., trial_id: _Optional[int] = ..., by_name: bool = ..., study_uid: _Optional[str] = ..., with_residuals: bool = ...) -> None: ...

class GetTrialResponse(_message.Message):
    __slots__ = ("trial",)
    TRIAL_FIELD_NUMBER: _ClassVar[int]
    trial: Trial
    def __init__(self, trial: _Optional[_Union[Trial, _Mapping]] = ...) -> None: ...

class ListTrialsRequest(_message.Message):
    __slots__ = ("study", "page_size", "page_token", "by_name", "state", "study_uid")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    BY_NAME_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    study: str
    page_size: int
    page_token: str
    by_name: bool
    state: TrialState
    study_uid: str
    def __init__(self, study: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., by_name: bool = ..., state: _Optional[_Union[TrialState, str]] = ..., study_uid: _Optional[str] = ...) -> None: ...

class ListTrialsResponse(_message.Message):
    __slots__ = ("trials", "next_page_token")
    TRIALS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    trials: _containers.RepeatedCompositeFieldContainer[Trial]
    next_page_token: str
    def __init__(self, trials: _Optional[_Iterable[_Union[Trial, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class ListBestTrialsRequest(_message.Message):
    __slots__ = ("study", "page_size", "page_token", "by_name", "study_uid")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    BY_NAME_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    study: str
    page_size: int
    page_token: str
    by_name: bool
    study_uid: str
    def __init__(self, study: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., by_name: bool = ..., study_uid: _Optional[str] = ...) -> None: ...

class ListBestTrialsResponse(_message.Message):
    __slots__ = ("trials", "next_page_token")
    TRIALS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    trials: _containers.RepeatedCompositeFieldContainer[Trial]
    next_page_token: str
    def __init__(self, trials: _Optional[_Iterable[_Union[Trial, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class Jump(_message.Message):
    __slots__ = ("number", "evaluations", "evaluated", "survived")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    EVALUATED_FIELD_NUMBER: _ClassVar[int]
    SURVIVED_FIELD_NUMBER: _ClassVar[int]
    number: int
    evaluations: int
    evaluated: int
    survived: int
    def __init__(self, number: _Optional[int] = ..., evaluations: _Optional[int] = ..., evaluated: _Optional[int] = ..., survived: _Optional[int] = ...) -> None: ...

class ListJumpsRequest(_message.Message):
    __slots__ = ("study", "page_size", "page_token", "study_uid")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    study: str
    page_size: int
    page_token: str
    study_uid: str
    def __init__(self, study: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., study_uid: _Optional[str] = ...) -> None: ...

class ListJumpsResponse(_message.Message):
    __slots__ = ("jumps", "next_page_token")
    JUMPS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    jumps: _containers.RepeatedCompositeFieldContainer[Jump]
    next_page_token: str
    def __init__(self, jumps: _Optional[_Iterable[_Union[Jump, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class Worker(_message.Message):
    __slots__ = ("name", "last_seen_time", "running", "told")
    NAME_FIELD_NUMBER: _ClassVar[int]
    LAST_SEEN_TIME_FIELD_NUMBER: _ClassVar[int]
    RUNNING_FIELD_NUMBER: _ClassVar[int]
    TOLD_FIELD_NUMBER: _ClassVar[int]
    name: str
    last_seen_time: _timestamp_pb2.Timestamp
    running: int
    told: int
    def __init__(self, name: _Optional[str] = ..., last_seen_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., running: _Optional[int] = ..., told: _Optional[int] = ...) -> None: ...

class ListWorkersRequest(_message.Message):
    __slots__ = ("study", "page_size", "page_token", "study_uid")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    study: str
    page_size: int
    page_token: str
    study_uid: str
    def __init__(self, study: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., study_uid: _Optional[str] = ...) -> None: ...

class ListWorkersResponse(_message.Message):
    __slots__ = ("workers", "next_page_token")
    WORKERS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    workers: _containers.RepeatedCompositeFieldContainer[Worker]
    next_page_token: str
    def __init__(self, workers: _Optional[_Iterable[_Union[Worker, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class PauseStudyRequest(_message.Message):
    __slots__ = ("study", "study_uid", "author")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    AUTHOR_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    author: str
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ..., author: _Optional[str] = ...) -> None: ...

class PauseStudyResponse(_message.Message):
    __slots__ = ("study",)
    STUDY_FIELD_NUMBER: _ClassVar[int]
    study: Study
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ...) -> None: ...

class ResumeStudyRequest(_message.Message):
    __slots__ = ("study", "study_uid", "author")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    AUTHOR_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    author: str
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ..., author: _Optional[str] = ...) -> None: ...

class ResumeStudyResponse(_message.Message):
    __slots__ = ("study",)
    STUDY_FIELD_NUMBER: _ClassVar[int]
    study: Study
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ...) -> None: ...

class ExtendStudyRequest(_message.Message):
    __slots__ = ("study", "budget", "target", "max_time_seconds", "study_uid", "author")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    MAX_TIME_SECONDS_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    AUTHOR_FIELD_NUMBER: _ClassVar[int]
    study: str
    budget: int
    target: float
    max_time_seconds: float
    study_uid: str
    author: str
    def __init__(self, study: _Optional[str] = ..., budget: _Optional[int] = ..., target: _Optional[float] = ..., max_time_seconds: _Optional[float] = ..., study_uid: _Optional[str] = ..., author: _Optional[str] = ...) -> None: ...

class ExtendStudyResponse(_message.Message):
    __slots__ = ("study",)
    STUDY_FIELD_NUMBER: _ClassVar[int]
    study: Study
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ...) -> None: ...

class Point(_message.Message):
    __slots__ = ("values", "params")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    PARAMS_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    params: _struct_pb2.Struct
    def __init__(self, values: _Optional[_Iterable[float]] = ..., params: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class QueueTrialsRequest(_message.Message):
    __slots__ = ("study", "points", "request_id", "study_uid", "revision")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    study: str
    points: _containers.RepeatedCompositeFieldContainer[Point]
    request_id: str
    study_uid: str
    revision: int
    def __init__(self, study: _Optional[str] = ..., points: _Optional[_Iterable[_Union[Point, _Mapping]]] = ..., request_id: _Optional[str] = ..., study_uid: _Optional[str] = ..., revision: _Optional[int] = ...) -> None: ...

class QueueTrialsResponse(_message.Message):
    __slots__ = ("receipts",)
    RECEIPTS_FIELD_NUMBER: _ClassVar[int]
    receipts: _containers.RepeatedCompositeFieldContainer[Receipt]
    def __init__(self, receipts: _Optional[_Iterable[_Union[Receipt, _Mapping]]] = ...) -> None: ...

class Evaluation(_message.Message):
    __slots__ = ("point", "result", "discarded")
    POINT_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    DISCARDED_FIELD_NUMBER: _ClassVar[int]
    point: Point
    result: Result
    discarded: bool
    def __init__(self, point: _Optional[_Union[Point, _Mapping]] = ..., result: _Optional[_Union[Result, _Mapping]] = ..., discarded: bool = ...) -> None: ...

class ImportTrialsRequest(_message.Message):
    __slots__ = ("study", "evaluations", "request_id", "study_uid", "revision")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    study: str
    evaluations: _containers.RepeatedCompositeFieldContainer[Evaluation]
    request_id: str
    study_uid: str
    revision: int
    def __init__(self, study: _Optional[str] = ..., evaluations: _Optional[_Iterable[_Union[Evaluation, _Mapping]]] = ..., request_id: _Optional[str] = ..., study_uid: _Optional[str] = ..., revision: _Optional[int] = ...) -> None: ...

class ImportTrialsResponse(_message.Message):
    __slots__ = ("receipts",)
    RECEIPTS_FIELD_NUMBER: _ClassVar[int]
    receipts: _containers.RepeatedCompositeFieldContainer[Receipt]
    def __init__(self, receipts: _Optional[_Iterable[_Union[Receipt, _Mapping]]] = ...) -> None: ...

class DeleteStudyRequest(_message.Message):
    __slots__ = ("study", "study_uid")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ...) -> None: ...

class DeleteStudyResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class StopStudyRequest(_message.Message):
    __slots__ = ("study", "study_uid", "author")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    AUTHOR_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    author: str
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ..., author: _Optional[str] = ...) -> None: ...

class StopStudyResponse(_message.Message):
    __slots__ = ("study",)
    STUDY_FIELD_NUMBER: _ClassVar[int]
    study: Study
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ...) -> None: ...

class ReviseStudyRequest(_message.Message):
    __slots__ = ("study", "study_uid", "spec", "computed_outputs", "dry_run", "request_id", "author", "formulas")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    SPEC_FIELD_NUMBER: _ClassVar[int]
    COMPUTED_OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    AUTHOR_FIELD_NUMBER: _ClassVar[int]
    FORMULAS_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    spec: StudySpec
    computed_outputs: _containers.RepeatedCompositeFieldContainer[Derived]
    dry_run: bool
    request_id: str
    author: str
    formulas: Formulas
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ..., spec: _Optional[_Union[StudySpec, _Mapping]] = ..., computed_outputs: _Optional[_Iterable[_Union[Derived, _Mapping]]] = ..., dry_run: bool = ..., request_id: _Optional[str] = ..., author: _Optional[str] = ..., formulas: _Optional[_Union[Formulas, _Mapping]] = ...) -> None: ...

class ReviseStudyResponse(_message.Message):
    __slots__ = ("study", "differences", "counting", "outside", "incomplete", "queued")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    DIFFERENCES_FIELD_NUMBER: _ClassVar[int]
    COUNTING_FIELD_NUMBER: _ClassVar[int]
    OUTSIDE_FIELD_NUMBER: _ClassVar[int]
    INCOMPLETE_FIELD_NUMBER: _ClassVar[int]
    QUEUED_FIELD_NUMBER: _ClassVar[int]
    study: Study
    differences: _containers.RepeatedScalarFieldContainer[str]
    counting: int
    outside: int
    incomplete: int
    queued: int
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ..., differences: _Optional[_Iterable[str]] = ..., counting: _Optional[int] = ..., outside: _Optional[int] = ..., incomplete: _Optional[int] = ..., queued: _Optional[int] = ...) -> None: ...

class Selection(_message.Message):
    __slots__ = ("trial_ids", "ranges", "failed", "worker", "reason", "model")
    TRIAL_IDS_FIELD_NUMBER: _ClassVar[int]
    RANGES_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    WORKER_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    trial_ids: _containers.RepeatedScalarFieldContainer[int]
    ranges: _containers.RepeatedCompositeFieldContainer[IdRange]
    failed: bool
    worker: str
    reason: str
    model: str
    def __init__(self, trial_ids: _Optional[_Iterable[int]] = ..., ranges: _Optional[_Iterable[_Union[IdRange, _Mapping]]] = ..., failed: bool = ..., worker: _Optional[str] = ..., reason: _Optional[str] = ..., model: _Optional[str] = ...) -> None: ...

class IdRange(_message.Message):
    __slots__ = ("first", "last")
    FIRST_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    first: int
    last: int
    def __init__(self, first: _Optional[int] = ..., last: _Optional[int] = ...) -> None: ...

class DiscardTrialsRequest(_message.Message):
    __slots__ = ("study", "study_uid", "selection", "undo", "request_id", "author")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    SELECTION_FIELD_NUMBER: _ClassVar[int]
    UNDO_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    AUTHOR_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    selection: Selection
    undo: bool
    request_id: str
    author: str
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ..., selection: _Optional[_Union[Selection, _Mapping]] = ..., undo: bool = ..., request_id: _Optional[str] = ..., author: _Optional[str] = ...) -> None: ...

class DiscardTrialsResponse(_message.Message):
    __slots__ = ("study", "trials")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    TRIALS_FIELD_NUMBER: _ClassVar[int]
    study: Study
    trials: _containers.RepeatedCompositeFieldContainer[IdRange]
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ..., trials: _Optional[_Iterable[_Union[IdRange, _Mapping]]] = ...) -> None: ...

class RetryTrialsRequest(_message.Message):
    __slots__ = ("study", "study_uid", "selection", "request_id", "author")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    SELECTION_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    AUTHOR_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    selection: Selection
    request_id: str
    author: str
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ..., selection: _Optional[_Union[Selection, _Mapping]] = ..., request_id: _Optional[str] = ..., author: _Optional[str] = ...) -> None: ...

class RetryTrialsResponse(_message.Message):
    __slots__ = ("study", "trials")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    TRIALS_FIELD_NUMBER: _ClassVar[int]
    study: Study
    trials: _containers.RepeatedCompositeFieldContainer[IdRange]
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ..., trials: _Optional[_Iterable[_Union[IdRange, _Mapping]]] = ...) -> None: ...

class Model(_message.Message):
    __slots__ = ("id", "parts", "formulas", "id_without_formulas")
    class PartsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    ID_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    FORMULAS_FIELD_NUMBER: _ClassVar[int]
    ID_WITHOUT_FORMULAS_FIELD_NUMBER: _ClassVar[int]
    id: str
    parts: _containers.ScalarMap[str, str]
    formulas: Formulas
    id_without_formulas: str
    def __init__(self, id: _Optional[str] = ..., parts: _Optional[_Mapping[str, str]] = ..., formulas: _Optional[_Union[Formulas, _Mapping]] = ..., id_without_formulas: _Optional[str] = ...) -> None: ...

class IntroduceModelRequest(_message.Message):
    __slots__ = ("study", "study_uid", "worker", "model", "check")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    WORKER_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    CHECK_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    worker: str
    model: Model
    check: Result
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ..., worker: _Optional[str] = ..., model: _Optional[_Union[Model, _Mapping]] = ..., check: _Optional[_Union[Result, _Mapping]] = ...) -> None: ...

class IntroduceModelResponse(_message.Message):
    __slots__ = ("verdict", "differences", "message", "trial")
    VERDICT_FIELD_NUMBER: _ClassVar[int]
    DIFFERENCES_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    TRIAL_FIELD_NUMBER: _ClassVar[int]
    verdict: ModelVerdict
    differences: _containers.RepeatedScalarFieldContainer[str]
    message: str
    trial: Trial
    def __init__(self, verdict: _Optional[_Union[ModelVerdict, str]] = ..., differences: _Optional[_Iterable[str]] = ..., message: _Optional[str] = ..., trial: _Optional[_Union[Trial, _Mapping]] = ...) -> None: ...

class SettleModelRequest(_message.Message):
    __slots__ = ("study", "study_uid", "model", "discard_results", "author")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    DISCARD_RESULTS_FIELD_NUMBER: _ClassVar[int]
    AUTHOR_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    model: Model
    discard_results: bool
    author: str
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ..., model: _Optional[_Union[Model, _Mapping]] = ..., discard_results: bool = ..., author: _Optional[str] = ...) -> None: ...

class SettleModelResponse(_message.Message):
    __slots__ = ("differences", "message")
    DIFFERENCES_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    differences: _containers.RepeatedScalarFieldContainer[str]
    message: str
    def __init__(self, differences: _Optional[_Iterable[str]] = ..., message: _Optional[str] = ...) -> None: ...

class WithdrawFailuresRequest(_message.Message):
    __slots__ = ("study", "study_uid", "worker", "trial_ids")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    WORKER_FIELD_NUMBER: _ClassVar[int]
    TRIAL_IDS_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    worker: str
    trial_ids: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ..., worker: _Optional[str] = ..., trial_ids: _Optional[_Iterable[int]] = ...) -> None: ...

class WithdrawFailuresResponse(_message.Message):
    __slots__ = ("withdrawn",)
    WITHDRAWN_FIELD_NUMBER: _ClassVar[int]
    withdrawn: int
    def __init__(self, withdrawn: _Optional[int] = ...) -> None: ...

class ListChangesRequest(_message.Message):
    __slots__ = ("study", "study_uid", "page_size", "page_token")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    page_size: int
    page_token: str
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListChangesResponse(_message.Message):
    __slots__ = ("changes", "next_page_token")
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    changes: _containers.RepeatedCompositeFieldContainer[Change]
    next_page_token: str
    def __init__(self, changes: _Optional[_Iterable[_Union[Change, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class GetFitRequest(_message.Message):
    __slots__ = ("study", "study_uid")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ...) -> None: ...

class GetFitResponse(_message.Message):
    __slots__ = ("fit",)
    FIT_FIELD_NUMBER: _ClassVar[int]
    fit: Fit
    def __init__(self, fit: _Optional[_Union[Fit, _Mapping]] = ...) -> None: ...

class Fit(_message.Message):
    __slots__ = ("trial_id", "rms", "points", "standard_errors", "correlations", "undetermined")
    class StandardErrorsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    class UndeterminedEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    TRIAL_ID_FIELD_NUMBER: _ClassVar[int]
    RMS_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    STANDARD_ERRORS_FIELD_NUMBER: _ClassVar[int]
    CORRELATIONS_FIELD_NUMBER: _ClassVar[int]
    UNDETERMINED_FIELD_NUMBER: _ClassVar[int]
    trial_id: int
    rms: float
    points: int
    standard_errors: _containers.ScalarMap[str, float]
    correlations: _containers.RepeatedCompositeFieldContainer[Correlation]
    undetermined: _containers.ScalarMap[str, str]
    def __init__(self, trial_id: _Optional[int] = ..., rms: _Optional[float] = ..., points: _Optional[int] = ..., standard_errors: _Optional[_Mapping[str, float]] = ..., correlations: _Optional[_Iterable[_Union[Correlation, _Mapping]]] = ..., undetermined: _Optional[_Mapping[str, str]] = ...) -> None: ...

class Correlation(_message.Message):
    __slots__ = ("first", "second", "value")
    FIRST_FIELD_NUMBER: _ClassVar[int]
    SECOND_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    first: str
    second: str
    value: float
    def __init__(self, first: _Optional[str] = ..., second: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...

class ExplainStudyRequest(_message.Message):
    __slots__ = ("study", "study_uid")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    STUDY_UID_FIELD_NUMBER: _ClassVar[int]
    study: str
    study_uid: str
    def __init__(self, study: _Optional[str] = ..., study_uid: _Optional[str] = ...) -> None: ...

class ExplainStudyResponse(_message.Message):
    __slots__ = ("outputs", "bounds", "limits", "text", "remarks", "advice")
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    BOUNDS_FIELD_NUMBER: _ClassVar[int]
    LIMITS_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    REMARKS_FIELD_NUMBER: _ClassVar[int]
    ADVICE_FIELD_NUMBER: _ClassVar[int]
    outputs: _containers.RepeatedCompositeFieldContainer[OutputFindings]
    bounds: _containers.RepeatedCompositeFieldContainer[ActiveBound]
    limits: _containers.RepeatedCompositeFieldContainer[ActiveLimit]
    text: str
    remarks: _containers.RepeatedScalarFieldContainer[str]
    advice: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, outputs: _Optional[_Iterable[_Union[OutputFindings, _Mapping]]] = ..., bounds: _Optional[_Iterable[_Union[ActiveBound, _Mapping]]] = ..., limits: _Optional[_Iterable[_Union[ActiveLimit, _Mapping]]] = ..., text: _Optional[str] = ..., remarks: _Optional[_Iterable[str]] = ..., advice: _Optional[_Iterable[str]] = ...) -> None: ...

class OutputFindings(_message.Message):
    __slots__ = ("name", "quality", "importance", "region")
    class ImportanceEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    QUALITY_FIELD_NUMBER: _ClassVar[int]
    IMPORTANCE_FIELD_NUMBER: _ClassVar[int]
    REGION_FIELD_NUMBER: _ClassVar[int]
    name: str
    quality: float
    importance: _containers.ScalarMap[str, float]
    region: _containers.RepeatedCompositeFieldContainer[VariableRange]
    def __init__(self, name: _Optional[str] = ..., quality: _Optional[float] = ..., importance: _Optional[_Mapping[str, float]] = ..., region: _Optional[_Iterable[_Union[VariableRange, _Mapping]]] = ...) -> None: ...

class VariableRange(_message.Message):
    __slots__ = ("variable", "min", "max")
    VARIABLE_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    variable: str
    min: float
    max: float
    def __init__(self, variable: _Optional[str] = ..., min: _Optional[float] = ..., max: _Optional[float] = ...) -> None: ...

class ActiveBound(_message.Message):
    __slots__ = ("variable", "side", "price")
    VARIABLE_FIELD_NUMBER: _ClassVar[int]
    SIDE_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    variable: str
    side: str
    price: float
    def __init__(self, variable: _Optional[str] = ..., side: _Optional[str] = ..., price: _Optional[float] = ...) -> None: ...

class ActiveLimit(_message.Message):
    __slots__ = ("constraint", "side", "price")
    CONSTRAINT_FIELD_NUMBER: _ClassVar[int]
    SIDE_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    constraint: str
    side: str
    price: float
    def __init__(self, constraint: _Optional[str] = ..., side: _Optional[str] = ..., price: _Optional[float] = ...) -> None: ...
