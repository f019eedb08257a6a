"""Reading a driver's results file: values, their labels, and any gradients and Hessians."""

import re
from collections.abc import Iterator, Sequence

from obverse.parsing import numerals
from obverse.simulator.outputs.printout import Line, Printout, UnreadableError
from obverse.simulator.outputs.reading import Reading

# A label has a letter that no number has. So NaN, 1.#INF and 1.25E- are values gone wrong.
_NO_LABEL = re.compile(rf"[-+(\[]?(?:[0-9][0-9.]*+#|{numerals.NOT_FINITE}(?:[()\]].*)?$)")
_LETTER = re.compile(r"^[^\W\d]|[^\W\deEdD]")


def read(printout: Printout, responses: Sequence[str], style: numerals.Style) -> dict[str, Reading]:
    readings, labels = _values(printout, responses, style)
    if len(readings) != len(responses):
        count = len(readings) if len(readings) < len(responses) else "more"
        cause = f"{printout.name} should hold {len(responses)} values, and holds {count}"
        raise UnreadableError(cause, f"expected: {', '.join(responses)}"[:500])
    # Dakota goes by position, but a study file may well list its outputs in another order.
    if sorted(labels.values()) == sorted(responses):
        return {label: readings[position] for position, label in labels.items()}
    folded = {name.casefold() for name in responses}
    for position, label in labels.items():
        if label.casefold() in folded and label.casefold() != responses[position].casefold():
            cause = f"{printout.name} has {label} in the place of {responses[position]}"
            raise UnreadableError(cause, "state the driver's order with `responses`")
    return dict(zip(responses, readings, strict=True))


def _values(
    printout: Printout, responses: Sequence[str], style: numerals.Style
) -> tuple[list[Reading], dict[int, str]]:
    """The values, and their labels by position. Reading stops at one value too many."""
    readings: list[Reading] = []
    labels: dict[int, str] = {}
    for line, word in _words(printout, style):
        last = len(readings) - 1
        if not readings and word.lower().startswith("fail"):
            raise UnreadableError("the driver reported a failure", printout.quote(line))
        if readings and last not in labels and (word in responses or _is_label(word)):
            labels[last] = word
            continue
        try:
            readings.append(Reading(numerals.parse(word, style), printout.quote(line)))
        except ValueError as error:
            raise UnreadableError(f"{printout.name}: {error}", printout.quote(line)) from None
        if len(readings) > len(responses):
            break
    return readings, labels


def _is_label(word: str) -> bool:
    return bool(_LETTER.search(word)) and not _NO_LABEL.match(word)


def _words(printout: Printout, style: numerals.Style) -> Iterator[tuple[Line, str]]:
    """The words outside [ gradients ] and [[ Hessians ]].

    A file that begins with a bracket has its values in them, as numpy prints an array.
    """
    depth, bracketed = 0, None
    line = Line(1, "")
    for line in printout.lines():
        for word in line.text.split():
            bracketed = word[0] == "[" if bracketed is None else bracketed
            if depth or (word[0] == "[" and not bracketed):
                depth = max(depth + word.count("[") - word.count("]"), 0)
                continue
            try:
                parts = list(numerals.columns(word, style))
            except ValueError as error:
                raise UnreadableError(f"{printout.name}: {error}", printout.quote(line)) from None
            yield from ((line, part) for part in parts)
    if depth:
        raise UnreadableError(f"{printout.name} ends inside a [ bracket", printout.quote(line))
