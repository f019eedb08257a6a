"""Each parser as a function of bytes, with inputs to start from."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import get_args

from obverse.errors import InvalidInputError
from obverse.parsing import numerals
from obverse.parsing.expressions import Expression
from obverse.parsing.tables import Table
from obverse.simulator.dakota import results
from obverse.simulator.inputs.templates import Template
from obverse.simulator.outputs.keys import OutputSpec
from obverse.simulator.outputs.printout import Printout, RunFolder, UnreadableError
from obverse.simulator.outputs.readers import Reader
from obverse.simulator.settings import SimulatorSpec
from obverse.spec import Value
from obverse.spec.study_file import read_study_file

_EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
_FILE = Path("input")
_SAMPLES: dict[str, list[Value]] = {"x": [1e-5, 4e4], "n": [1, 12], "m": ["steel"], "on": [True]}
_OUTPUTS = [
    OutputSpec.model_validate(keys)
    for keys in (
        {},
        {"csv": "v", "reduce": "max", "empty": "skip"},
        {"after": "T", "line": 2, "column": 2, "reduce": "sum"},
        {
            "after": "T",
            "line": 2,
            "chars": [3, 8],
            "reduce": "mean",
            "match": "all",
            "until": "End",
        },
        {"line": -1, "column": 2},
    )
]


def _text(data: bytes) -> str:
    return data.decode(errors="replace")


def _printout(data: bytes) -> Printout:
    _FILE.write_bytes(data)
    return RunFolder(Path.cwd()).open(_FILE.name)


def numbers(data: bytes) -> None:
    for style in get_args(numerals.Style):
        with suppress(ValueError):
            assert math.isfinite(numerals.parse(_text(data), style))
        with suppress(ValueError):
            assert math.isfinite(numerals.column(_text(data), 2, style))


def tables(data: bytes) -> None:
    printout = _printout(data)
    for output in _OUTPUTS:
        with suppress(UnreadableError):
            assert math.isfinite(Reader("v", output, "plain", ()).read(printout).value)
    with suppress(InvalidInputError):
        table = Table(_FILE, ["t", "v"])
        for record in table.records():
            table.number(table.row(record), "v")


def templates(data: bytes) -> None:
    with suppress(ValueError):
        Template(_text(data), _SAMPLES).fill({name: some[-1] for name, some in _SAMPLES.items()})


def expressions(data: bytes) -> None:
    with suppress(ValueError):
        expression = Expression(_text(data), ["x", "n", "v(out)"])
        assert math.isfinite(expression.evaluate(dict.fromkeys(expression.names, 3)))


def dakota(data: bytes) -> None:
    with suppress(UnreadableError):
        results.read(_printout(data), ["mass", "2nd_mode"], "plain")


def study_files(data: bytes) -> None:
    _FILE.write_bytes(data)
    with suppress(InvalidInputError):
        SimulatorSpec.parse(read_study_file(_FILE).simulator)


TARGETS: dict[str, tuple[Callable[[bytes], None], list[str]]] = {
    "numbers": (numbers, ["1.5D+03 -2.5e-3", "1.234-100 2.0+6", "1,5 1.#INF ****", "2.5% (8°)"]),
    "tables": (
        tables,
        [
            "T 1\n t v\n 1 2.50\n 2 3.50\nPage 2\n t v\n 3 1.00\nTotal 7.00\nEnd\nv = 2\n",
            'sep=;\n# note\n"t [s]";"v"\n-;mm\n1;2,5\n2;\n',
            '@ s0 legend "v"\n0.0 -910\n',
        ],
    ),
    "templates": (templates, ['{{x:8}} {{n:02d}} {{x / 2:.3e}} {{m:>8s}} {{on:d}} {{"{{"}}']),
    "expressions": (expressions, ["max(x, 2) ** n / hypot({{v(out)}}, pi) % 3 - round(1e308)"]),
    "dakota": (dakota, ["1.5 mass\n2D3 2nd_mode\n[ 1 2 ]\n[[ 1 2\n3 4 ]]\n", "fail\n"]),
    "study_files": (study_files, [path.read_text() for path in _EXAMPLES.glob("*/study.toml")]),
}
