"""Text with {{placeholders}} in it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from obverse.errors import suggest
from obverse.parsing import text
from obverse.parsing.expressions import Expression
from obverse.simulator.inputs import formats
from obverse.spec import Value, Variable

Values = Mapping[str, Value]
Samples = Mapping[str, Sequence[Value]]
"""For each name that a placeholder may have, the values that are the hardest to write."""

PLACEHOLDER = re.compile(
    r"""\{\{ *(?P<quote>["'])\{\{(?P=quote) *\}\}|\{\{(?P<body>[^{}\r\n]*)\}\}"""
)
_HALF_OPEN = re.compile(r"\{\{ *([^{}:\s]+)")


def as_written(variable: Variable, value: Value) -> Value:
    """A variable's value in the type that it is written in. Among 0.5, 1 and 2, 1 is a real."""
    if variable.choices is None:
        return int(value) if variable.type == "int" else float(value)
    if type(value) is int and any(isinstance(choice, float) for choice in variable.choices):
        return float(value)
    return value


def extremes(variable: Variable) -> list[Value]:
    if variable.choices is not None:
        return [as_written(variable, choice) for choice in variable.choices]
    low, high = variable.bounds
    top = variable.level(variable.levels - 1) if variable.levels else high
    return [variable.value(low), variable.value(top)]


@dataclass(frozen=True)
class Placeholder:
    name: str
    """A name, or the text of its `arithmetic`."""
    form: str
    arithmetic: Expression | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return f"{{{{{self.name}{self.form and ':'}{self.form}}}}}"

    @property
    def names(self) -> list[str]:
        return self.arithmetic.names if self.arithmetic else [self.name]

    def value(self, values: Values) -> Value:
        if self.arithmetic is None:
            return values[self.name]
        return self.arithmetic.value(values)  # type: ignore[arg-type]

    def fill(self, values: Values) -> str:
        try:
            return formats.write(self.value(values), self.form)
        except ValueError as error:
            raise ValueError(f"{self}: {error}") from None


class Template:
    """Text whose placeholders have been checked against every value that they can be given."""

    def __init__(self, source: str, samples: Samples) -> None:
        self.source = source
        self._parts: list[str | Placeholder] = []
        start = 0
        try:
            for found in PLACEHOLDER.finditer(source):
                self._add_text(source[start : found.start()], samples)
                start = found.start()
                self._parts.append("{{" if found["quote"] else _parse(found["body"], samples))
                start = found.end()
            self._add_text(source[start:], samples)
        except ValueError as error:
            start += getattr(error, "offset", 0)
            line = len(re.findall(r"\r\n?|\n", source[:start])) + 1
            several = re.search(r"[\r\n]", source)
            raise ValueError(f"line {line}: {error}" if several else str(error)) from None
        self.placeholders = list(dict.fromkeys(p for p in self._parts if not isinstance(p, str)))
        self.names = {name for placeholder in self.placeholders for name in placeholder.names}

    def _add_text(self, literal: str, samples: Samples) -> None:
        for found in _HALF_OPEN.finditer(literal):
            if found[1] in samples and not literal.startswith("},", found.end()):
                raise _UnclosedError(found)
        self._parts.append(literal)

    def fill(self, values: Values) -> str:
        """The text for one point, or a ValueError if a value cannot be written."""
        return "".join(part if isinstance(part, str) else part.fill(values) for part in self._parts)


class _UnclosedError(ValueError):
    def __init__(self, found: re.Match[str]) -> None:
        super().__init__(f"{found[0]} is not closed by }}}}")
        self.offset = found.start()


def _parse(body: str, samples: Samples) -> Placeholder:
    name, form = body.strip(), ""
    if name not in samples and ":" in name:
        name, _, form = name.rpartition(":")
        name = name.rstrip()
    if name not in samples:
        return Placeholder(name, form, _arithmetic(name, samples))
    placeholder = Placeholder(name, form)
    for value in samples[name] if form else ():
        placeholder.fill({name: value})
    return placeholder


def _arithmetic(source: str, samples: Samples) -> Expression:
    """It must use a name, since {{1}} or {{-2}} is more likely the deck's own text."""
    shown = f"{{{{{text.excerpt(source, 60)}}}}}"
    unknown = ValueError(f"unknown name {shown}; {suggest(source, samples)}")
    if not re.search(r"[-+*/%^(]", source):
        raise unknown
    try:
        expression = Expression(source, samples)
    except ValueError as error:
        raise ValueError(f"{shown}: {error}") from None
    if not expression.names:
        raise unknown
    for name in expression.names:
        if name not in samples:
            raise ValueError(f"{shown}: unknown name {name!r:.60}; {suggest(name, samples)}")
        if any(isinstance(value, str) for value in samples[name]):
            raise ValueError(f"{shown}: {name} can be text, which is no number")
    return expression


class FileTemplate:
    """A template file. All but its placeholders comes out byte for byte as it went in."""

    def __init__(self, data: bytes, samples: Samples, encoding: str | None = None) -> None:
        known = text.evident_encoding(data) or encoding or _utf8(data)
        self._encoding = known or "latin-1"  # It maps every byte to a character and back.
        try:
            source = data.decode(self._encoding, "surrogateescape")
            intact = source.encode(self._encoding, "surrogateescape") == data
        except UnicodeError:
            intact = False
        if not intact:
            raise ValueError(f"is not valid {self._encoding}")
        self.template = Template(source, samples)
        self.has_mark = source.startswith("\ufeff")
        for name in self.template.names:
            for value in samples[name]:
                try:
                    str(value).encode(known or "ascii", "surrogateescape")
                except UnicodeError:
                    cause = f"{value!r} cannot be written in this file's code page"
                    raise ValueError(f"{cause}; save it as UTF-8, or set `encoding`") from None

    def fill(self, values: Values) -> bytes:
        return self.template.fill(values).encode(self._encoding, "surrogateescape")


def _utf8(data: bytes) -> str | None:
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"
