"""The study file as a JSON Schema, for editors. A test holds it against the models."""

from typing import Any, get_args

from obverse.parsing.numerals import Style
from obverse.simulator.outputs.keys import Reduction
from obverse.spec.spellings import ALGORITHMS, GOALS, MODES, SCALES, TYPES, Spellings

Schema = dict[str, Any]

_TEXT: Schema = {"type": "string"}
_NUMBER: Schema = {"type": "number"}
_WHOLE: Schema = {"type": "integer"}
_COUNT: Schema = {"type": "integer", "minimum": 0}
_POSITIVE: Schema = {"type": "integer", "minimum": 1}
_FLAG: Schema = {"type": "boolean"}
_VALUE: Schema = {"type": ["string", "number", "boolean"]}
_DURATION: Schema = {"type": ["string", "number"], "examples": ["90s", "10m", "2h", "3d"]}
_WORDS: Schema = {"type": ["string", "array"], "items": {"type": ["string", "number"]}}


def _table(required: str = "", /, **keys: tuple[Schema, str]) -> Schema:
    """Each key has its schema and its description. `from_` stands for `from`."""
    properties = {
        k.rstrip("_"): {**kind, "description": about} for k, (kind, about) in keys.items()
    }
    table = {"type": "object", "properties": properties, "additionalProperties": False}
    return table | ({"required": required.split()} if required else {})


def _named(entry: Schema) -> Schema:
    return {"type": "object", "additionalProperties": entry}


def _dotted(entry: Schema) -> Schema:
    """TOML reads the name of a case's output, `cruise.stress`, as a table in a table."""
    return _named(_either(entry, _named(entry)))


def _either(*kinds: Schema) -> Schema:
    return {"anyOf": list(kinds)}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _one_or_more(item: Schema) -> Schema:
    return _either(item, _list(item))


def _among(*words: str) -> Schema:
    return {"enum": list(words)}


def _spelled(spellings: Spellings) -> Schema:
    """An editor offers the usual words, and accepts every other spelling."""
    others = ("[-_ ]*".join(f"[{c}{c.upper()}]" for c in word) for word in spellings)
    pattern = {"type": "string", "pattern": f"^({'|'.join(others)})$"}
    return _either(_among(*dict.fromkeys(spellings.values())), pattern)


_UNIT = _TEXT, "Only shown. Nothing is converted."
_VARIABLE = _table(
    min=(_NUMBER, "The lowest value."),
    max=(_NUMBER, "The highest value."),
    type=(_spelled(TYPES), '"int" for whole numbers.'),
    scale=(_spelled(SCALES), '"log" searches evenly in the logarithm.'),
    step=(_NUMBER, "Take only min, min + step, min + 2 step, ..."),
    choices=(_list(_VALUE), "The values to choose from, instead of a range."),
    start=(_one_or_more(_VALUE), "The baseline design's value. With count, one for each."),
    unit=_UNIT,
    when=(_named(_one_or_more(_VALUE)), "It matters only when other variables have these values."),
    count=(_POSITIVE, "So many variables alike: name1, name2, ..."),
    value=(_VALUE, "A fixed value."),
    expr=(_TEXT, "A value that is derived from others, such as (outer - inner) / 2."),
)
_OBJECTIVE = _table("goal", goal=(_spelled(GOALS), "Which way it improves."), unit=_UNIT)
_CONSTRAINT = _table(
    min=(_NUMBER, "The lowest value that is allowed."),
    max=(_NUMBER, "The highest value that is allowed."),
    equals=(_NUMBER, "The value to hold."),
    tolerance=(_NUMBER, "How closely to hold `equals`. By default 1e-4 of it."),
    unit=_UNIT,
)
_ALGORITHM = _table(
    name=(_spelled(ALGORITHMS), 'By default "auto".'),
    mode=(_spelled(MODES), '"generational" gives the same trials on every run.'),
    population=(_POSITIVE, "The points of one generation."),
    points=(_POSITIVE, "For a grid: the values of each continuous variable."),
) | {"additionalProperties": _VALUE}

_NUMBERS = _among(*get_args(Style)), "How numbers are written."
_MEASURED = _table(
    "file",
    file=(_TEXT, "The measurements, beside the study file."),
    csv=(_TEXT, "The heading of the measured values."),
    against=(_TEXT, "The heading of what they were measured against."),
    sheet=(_TEXT, "The sheet of a workbook."),
    numbers=_NUMBERS,
)
_OUTPUT_AGAIN = {"$ref": "#/definitions/output"}
_OUTPUT = _table(
    file=(_TEXT, 'The file to read, or "stdout" or "stderr".'),
    after=(_TEXT, "Text that stands before the number."),
    line=(_WHOLE, "Lines down from `after`, or up if negative. Without it, a line of the file."),
    until=(_TEXT, "Text of the line that ends the table."),
    column=(_POSITIVE, "Which word of the line, from 1."),
    chars=(_list(_POSITIVE) | {"minItems": 2, "maxItems": 2}, "The first and the last character."),
    regex=(_TEXT, "A regular expression whose group is the number."),
    json=(_TEXT, "A path in a JSON file, such as results.mass."),
    csv=(_TEXT, "A column's heading."),
    expr=(_TEXT, "Arithmetic on other outputs and on variables."),
    match=(_among("first", "last", "all"), "Which to read, if there are several."),
    reduce=(_among(*get_args(Reduction)), "Makes one number of a column."),
    empty=(_among("fail", "skip"), "What to do about a gap in a column."),
    numbers=_NUMBERS,
    against=({"type": ["string", "integer"]}, "For a curve: the column of time, or the like."),
    measured=(_either(_TEXT, _MEASURED), "For a curve: the measurements to compare it with."),
    sigma=({"type": ["string", "number"]}, "The error of each measurement, or its heading."),
    curves=(_list(_OUTPUT_AGAIN), "Several curves in one objective."),
)
_STDIN = _TEXT, "A file of the run's folder to give as input."
_CWD = _TEXT, "A folder within the run's folder to run in."
_EXIT_CODES = _one_or_more(_WHOLE), "The exit codes that mean success."
_STEP = _table(
    "command", command=(_WORDS, "What to run."), stdin=_STDIN, exit_codes=_EXIT_CODES, cwd=_CWD
)
_COMMANDS = _list(_either(_WORDS, _STEP))
_FILE = _table("from", from_=(_TEXT, "Beside the study file."), to=(_TEXT, "In the run's folder."))
_FILES = _one_or_more(_either(_TEXT, _FILE))
_PATTERN = _table(
    "pattern", pattern=(_TEXT, "Text or a regular expression."), file=(_TEXT, "Where to look.")
)
_PATTERNS = _one_or_more(_either(_TEXT, _PATTERN))
_SIMULATOR = _table(
    command=(_WORDS, "What runs one simulation. It may hold {{placeholders}}."),
    commands=(_COMMANDS, "Several commands in a row."),
    drivers=(_either(_TEXT, _STEP, _COMMANDS), "Dakota's analysis drivers. Results are summed."),
    stdin=_STDIN,
    cwd=_CWD,
    env=(_named({"type": ["string", "number"]}), "Environment variables."),
    templates=(_FILES, "Input files with {{placeholders}}."),
    files=(_FILES, "Input files that are copied as they are."),
    encoding=(_TEXT, "Of the simulator's files, if it is not evident."),
    cases=(_named(_named(_VALUE)), "Each design is simulated once for each case."),
    timeout=(_DURATION, "A simulation that takes longer fails."),
    exit_codes=_EXIT_CODES,
    fail_on=(_PATTERNS, "A run that prints this has failed."),
    stop_on=(_PATTERNS, "A run that prints this is ended at once, and has failed."),
    require=(_PATTERNS, "A run that does not print this has failed."),
    retry_on=(_PATTERNS, "A run that prints this met a passing fault, and goes out again."),
    retry_on_timeout=(_FLAG, "A timeout is a passing fault."),
    outputs=(_named(_either(_OUTPUT_AGAIN, _list(_OUTPUT_AGAIN))), "How to read each output."),
    numbers=_NUMBERS,
    format=(_among("dakota", "aprepro"), "Talk to a Dakota driver."),
    parameters_file=(_TEXT, "For a Dakota driver."),
    results_file=(_TEXT, "For a Dakota driver."),
    responses=(_list(_TEXT), "The outputs that a Dakota driver writes, in order."),
    analysis_components=(_list(_TEXT), "For a Dakota driver."),
    work_dir=(_TEXT, "Where the runs' folders are made."),
    keep_best=(_COUNT, "How many folders of the best designs to keep."),
    keep_failed=(_COUNT, "How many folders of failed runs to keep."),
    keep_completed=(_COUNT, "How many folders of other runs to keep."),
)


def study_file_schema() -> Schema:
    study = _table(
        "name budget variables",
        name=(_TEXT, "The study's name."),
        budget=(_POSITIVE, "The most simulations to spend."),
        seed=(_COUNT, "Seeds the algorithm."),
        target=(_NUMBER, "Stop at a feasible result this good."),
        max_time=(_DURATION, "Stop after this long."),
        stall_after=(_POSITIVE, "Stop after this many results with no improvement."),
        lease=(_DURATION, "How long a silent worker keeps its trial."),
        max_attempts=(_POSITIVE, "How often a trial may be lost before it fails."),
        noisy=(_FLAG, "The same design can give another result."),
        algorithm=(_either(_spelled(ALGORITHMS), _ALGORITHM), "How to search."),
        reference=(_dotted(_NUMBER), "The hypervolume's reference point, by objective."),
        variables=(_named(_either(_VALUE, _VARIABLE)), "What to vary, fix and derive."),
        objectives=(_dotted(_either(_spelled(GOALS), _OBJECTIVE)), "The outputs to optimize."),
        constraints=(_dotted(_CONSTRAINT), "Limits on outputs, and rules on variables."),
        simulator=(_SIMULATOR, "How a worker simulates one design."),
    )
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Obverse study file",
        **study,
        "definitions": {"output": _OUTPUT},
    }
