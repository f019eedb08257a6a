"""Text with {{placeholders}} in it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from obverse.errors import suggest
from obverse.parsing import text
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
class _Slot:
    name: str
    form: str

    def write(self, value: Value) -> str:
        try:
            return formats.write(value, self.form)
        except ValueError as error:
            raise ValueError(f"{{{{{self.name}:{self.form}}}}}: {error}") from None


class Template:
    """Text whose placeholders have been checked against every value that they can be given."""

    def __init__(self, source: str, samples: Samples) -> None:
        self._parts: list[str | _Slot] = []
        start = 0
        try:
            for found in PLACEHOLDER.finditer(source):
                self._add_text(source[start : found.start()], samples)
                start = found.start()
                self._parts.append("{{" if found["quote"] else _slot(found["body"], samples))
                start = found.end()
            self._add_text(source[start:], samples)
        except ValueError as error:
            start += getattr(error, "offset", 0)
            line = len(re.findall(r"\r\n?|\n", source[:start])) + 1
            several = re.search(r"[\r\n]", source)
            raise ValueError(f"line {line}: {error}" if several else str(error)) from None
        self.names = {part.name for part in self._parts if isinstance(part, _Slot)}

    def _add_text(self, literal: str, samples: Samples) -> None:
        for found in _HALF_OPEN.finditer(literal):
            if found[1] in samples and not literal.startswith("},", found.end()):
                raise _UnclosedError(found)
        self._parts.append(literal)

    def fill(self, values: Values) -> str:
        """The text for one point, or a ValueError if a value overflows its width."""
        return "".join(
            part if isinstance(part, str) else part.write(values[part.name]) for part in self._parts
        )


class _UnclosedError(ValueError):
    def __init__(self, found: re.Match[str]) -> None:
        super().__init__(f"{found[0]} is not closed by }}}}")
        self.offset = found.start()


def _slot(body: str, samples: Samples) -> _Slot:
    name, form = body.strip(), ""
    if name not in samples and ":" in name:
        name, _, form = name.rpartition(":")
        name = name.rstrip()
    if name not in samples:
        raise ValueError(f"unknown name {{{{{text.excerpt(name, 60)}}}}}; {suggest(name, samples)}")
    slot = _Slot(name, form)
    for value in samples[name] if form else ():
        slot.write(value)
    return slot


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
        self._template = Template(source, samples)
        self.names = self._template.names
        self.has_mark = source.startswith("\ufeff")
        for name in self.names:
            for value in samples[name]:
                try:
                    str(value).encode(known or "ascii", "surrogateescape")
                except UnicodeError:
                    cause = f"{value!r} cannot be written in this file's code page"
                    raise ValueError(f"{cause}; save it as UTF-8, or set `encoding`") from None

    def fill(self, values: Values) -> bytes:
        return self._template.fill(values).encode(self._encoding, "surrogateescape")


def _utf8(data: bytes) -> str | None:
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"
