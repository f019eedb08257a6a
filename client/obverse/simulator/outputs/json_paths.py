"""Finding a number in JSON."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice

from obverse.errors import suggest
from obverse.parsing import numerals, text
from obverse.simulator.outputs.printout import Printout, UnreadableError

_LARGEST = 32 << 20
"""Characters in a document, which has to be held whole."""
_OPENING = re.compile(r"\s*[{\[]")
_FIRST_IN_LINE = re.compile(r"\{(?<![^\n]\{)", re.MULTILINE)  # Much faster than ^{.
_TWICE = object()


def _table(pairs: list[tuple[str, object]]) -> dict[str, object]:
    table: dict[str, object] = {}
    for key, value in pairs:
        table[key] = _TWICE if key in table else value
    return table


# Numbers stay text until one is asked for, so they meet the same rules as in any other file.
_DECODER = json.JSONDecoder(
    object_pairs_hook=_table, parse_float=str, parse_int=str, parse_constant=str, strict=False
)


def documents(printout: Printout, match: str) -> Iterator[object]:
    """The one that `load` gives, or with "all", each line of JSON Lines."""
    if match != "all":
        yield load(printout, match)
        return
    starts = (line for line, _ in printout.matches(_FIRST_IN_LINE))
    if len(first := list(islice(starts, 2))) < 2:
        yield load(printout, "last")
        return
    for line in chain(first, starts):
        try:
            document = _DECODER.raw_decode(line.text)[0]
        except (ValueError, RecursionError):
            cause = 'match = "all" needs each JSON document whole in one line'
            raise UnreadableError(cause, printout.quote(line)) from None
        yield document


def load(printout: Printout, match: str) -> object:
    """The file's document. In a log or in JSON Lines, the first or last that begins a line."""
    if _OPENING.match(printout.read(1, 1)):
        source = printout.read(1, _LARGEST)
        try:
            return _DECODER.decode(source)
        except (ValueError, RecursionError) as error:
            # It may yet be JSON Lines, or a log that begins with "[INFO]".
            if "Extra data" not in str(error) and re.match(r'\s*(\{|\[\s*[{\["])', source):
                raise _broken(printout, 1, source, error) from None
    if (chosen := printout.match(_FIRST_IN_LINE, match)) is None:
        raise UnreadableError(f"{printout.name} holds no JSON")
    source = printout.read(chosen[0].number, _LARGEST)
    try:
        return _DECODER.raw_decode(source)[0]
    except (ValueError, RecursionError) as error:
        raise _broken(printout, chosen[0].number, source, error) from None


def _broken(printout: Printout, start: int, source: str, error: Exception) -> UnreadableError:
    if len(source) >= _LARGEST:
        return UnreadableError(f"{printout.name} has JSON over the limit of {_LARGEST >> 20} MiB")
    part = f" from line {start}" if start > 1 else ""
    return UnreadableError(f"{printout.name}{part} is not JSON: {error}")


def follow(node: object, path: str, file: str) -> object:
    """What stands at a path like "modes[0].frequency" or "modes.-1.frequency"."""
    rest = path
    while rest:
        index = re.match(r"\[(-?[0-9]{1,18})\]\.?|(-?[0-9]{1,18})(?:\.|$|(?=\[))", rest)
        if isinstance(node, list) and index:
            position = int(index[1] or index[2])
            if not -len(node) <= position < len(node):
                raise UnreadableError(f"no {path} in {file}: the list has {len(node)} items")
            node, rest = node[position], rest[index.end() :]
        elif isinstance(node, dict):
            # A key may itself hold dots.
            keys = [key for key in node if rest == key or rest.startswith((key + ".", key + "["))]
            if not keys:
                hint = suggest(re.split(r"[.\[]", rest)[0], node)
                raise UnreadableError(f"no {path} in {file}; {text.excerpt(hint)}")
            key = max(keys, key=len)
            node, rest = node[key], rest[len(key) :].removeprefix(".")
        else:
            raise UnreadableError(f"no {path} in {file}: {_describe(node)} stands before {rest}")
    return node


def number(node: object) -> float:
    if not isinstance(node, str):
        hint = "; choose an item, or give `reduce`" if isinstance(node, list) else ""
        raise ValueError(f"{_describe(node)} is not a number{hint}")
    return numerals.parse(node)


def _describe(node: object) -> str:
    if node is _TWICE:
        return "a key that is given twice"
    if isinstance(node, list | dict):
        return "a list" if isinstance(node, list) else "an object"
    return text.excerpt(json.dumps(node), 60)
